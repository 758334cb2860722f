/** Finds the least of what is drained that a session cannot do without. */
import type { Definition, Meter } from '../contract.js';
import { directionOf, startOf } from '../graph/directions.js';
import { findNode, type Graph, nodeId } from '../graph/graph.js';
import { Obstacles } from '../obstacles.js';
import { Dominators } from '../protected/dominators.js';
import { disjointPaths, hopsOf } from '../search/disjoint-paths.js';
import { RootPaths } from '../search/root-paths.js';
import { fewestFull } from '../search/shortfall.js';
import type { Overlay } from '../view/overlay.js';
import { pathLimitOf } from '../view/path-limit.js';
import { type Exceptions, isDirected } from '../view/policy.js';
import { View } from '../view/view.js';

/** For a protected session: how many members may turn out to have no pair with room, before the search gives up. */
const MOST_FAILED_PAIRS = 32;

export const NO_EXCEPTIONS: Exceptions = { links: [], nodes: [] };

const sorted = (items: Iterable<number>): number[] => [...new Set(items)].sort((a, b) => a - b);

export const union = (one: Exceptions, other: Exceptions): Exceptions => ({
  links: sorted([...one.links, ...other.links]),
  nodes: sorted([...one.nodes, ...other.nodes]),
});

/** The view without what is drained, but for the exceptions. A drained node that is a member stays, as a host. */
export function drainedView(
  { graph, policy }: View,
  definition: Definition,
  drainedMembers: readonly number[],
  exceptions: Exceptions,
): View {
  const hosts = sorted(drainedMembers).filter((node) => !exceptions.nodes.includes(node));
  const isUndirected = policy.isUndirected ?? ((hosts.length > 0 && !isDirected(definition)) || undefined);
  return View.under(graph, { ...policy, isUndirected, drained: { ...exceptions, hosts } });
}

/** What a tree or some paths with these directions need. A path may start at an end without crossing it. */
export function exceptionsFor(
  graph: Graph,
  directions: readonly number[],
  isEnd: (node: number) => boolean,
): Exceptions {
  const { linkDrain, nodeDrain } = graph.attributes;
  const { linkFrom, linkTo } = graph.shape;
  const starts = directions.map((direction) => startOf(graph, direction));
  const nodes = new Set(starts.filter((node) => nodeDrain?.[node] && !isEnd(node)));
  const links = directions
    .map((direction) => direction >> 1)
    .filter((link) => linkDrain?.[link] || nodes.has(linkFrom[link]) || nodes.has(linkTo[link]));
  return { links: sorted(links), nodes: sorted(nodes) };
}

export interface Need {
  /** With all that is drained. */
  view: View;
  definition: Definition;
  overlay?: Overlay;

  members: readonly number[];
  /** The members whose nodes are drained. */
  drainedMembers: readonly number[];
  /** What the tree crosses now. A path that must cross something stays on that, if it can. */
  crossed(): Exceptions;
  meter: Meter;
}

/** The lowest part of the view in which a tree with no direction reaches all the members. */
export function commonPart(view: View, members: readonly number[]): number | undefined {
  const parts = members.map((node) => view.partsOf(nodeId(view.graph, node)));
  return sorted(parts[0] ?? []).find((part) => parts.every((own) => own.includes(part)));
}

/** With the root, or else the member that can best stand for one: it should be able to forward. */
type RootedNeed = Need & { root: number };

export function findExceptions(given: Need): Exceptions {
  const { view, definition, drainedMembers, members } = given;
  if (members.length === 0) return NO_EXCEPTIONS;
  const flaws = (node: number): number => Number(drainedMembers.includes(node)) + Number(view.isHost?.[node] === 1);
  const root = isDirected(definition)
    ? findNode(view.graph, definition.root as string)
    : members.reduce((best, node) => (flaws(node) < flaws(best) ? node : best));
  const need = { ...given, root };
  const viewWith = (exceptions: Exceptions): View => drainedView(view, definition, drainedMembers, exceptions);
  if (!isDirected(definition))
    return commonPart(viewWith(NO_EXCEPTIONS), members) === undefined ? forUndirected(need, viewWith) : NO_EXCEPTIONS;
  const needy = members.filter(lacksPath(need, viewWith(NO_EXCEPTIONS)));
  const exceptions = needy.length === 0 ? NO_EXCEPTIONS : forPaths(need, needy);
  return definition.protected ? forPairs(need, exceptions, viewWith) : exceptions;
}

function lacksPath({ view, definition, overlay, root, meter }: RootedNeed, drained: View): (member: number) => boolean {
  const obstacles = new Obstacles(drained, definition, overlay, meter);
  const stretch = pathLimitOf(view, { maxStretch: definition.maxStretch }, overlay);
  const paths = stretch && RootPaths.from(drained, root, overlay);
  return (member) =>
    obstacles.before(nodeId(view.graph, member)) !== undefined ||
    (stretch !== undefined && (paths as RootPaths).distance(member, meter) > stretch.limit(root, member, meter));
}

/** Each member's path that crosses the fewest drained links and nodes. */
function forPaths(need: RootedNeed, needy: readonly number[], part?: number): Exceptions {
  const { view, definition, overlay, root, members, meter } = need;
  const { linkDrain, nodeDrain } = view.graph.attributes;
  const pathLimit = pathLimitOf(view, definition, overlay);
  const crossed = new Set(need.crossed().links);
  const hasRoom = (link: number, from: number): boolean =>
    part === undefined ? !overlay?.hasLoad || overlay.room(link, from) >= 1 : view.parts?.along(link) === part;
  const [staying, moving] = [true, false].map((stays) =>
    fewestFull(pathLimit?.lengths ?? view, root, pathLimit !== undefined, meter, (link, from) => {
      const isDrained = linkDrain?.[link] || (from !== root && nodeDrain?.[from]);
      return !hasRoom(link, from) || (isDrained && stays && !crossed.has(link))
        ? 'closed'
        : isDrained
          ? 'full'
          : 'open';
    }),
  );
  const pathsTo = (goals: readonly number[]): number[] =>
    goals.flatMap((member) => {
      const limit = pathLimit?.limit(root, member, meter);
      return (staying(member, limit) ?? moving(member, limit))?.directions ?? [];
    });
  return exceptionsFor(
    view.graph,
    pathsTo(needy.concat(members.filter((member) => nodeDrain?.[member]))),
    (node) => node === root,
  );
}

function forUndirected(need: RootedNeed, viewWith: (exceptions: Exceptions) => View): Exceptions {
  const { view, members, root } = need;
  const parts = view.parts?.at(root).filter((part) => members.every((member) => view.parts?.at(member).includes(part)));
  const [fewest] = (parts ?? [undefined])
    .map((part) => forPaths(need, members, part))
    .filter((exceptions) => commonPart(viewWith(exceptions), members) !== undefined)
    .sort((one, other) => one.links.length - other.links.length);
  // Paths from a host can run into pieces that nothing else connects.
  return (
    fewest ??
    exceptionsFor(
      view.graph,
      [...view.graph.shape.arcLink].flatMap((link) => [2 * link, 2 * link + 1]),
      () => false,
    )
  );
}

/** Adds the pair of paths of each member that would otherwise share more than it must in the whole network. */
function forPairs(need: RootedNeed, first: Exceptions, viewWith: (exceptions: Exceptions) => View): Exceptions {
  const { view, overlay, root, members, meter } = need;
  const { graph } = view;
  const { linkDrain, nodeDrain } = graph.attributes;
  const whole = Dominators.of(view, root, meter);
  let [exceptions, failures] = [first, 0];
  let dominators = Dominators.of(viewWith(exceptions), root, meter);
  for (const member of members) {
    if (dominators.unavoidable(member) <= whole.unavoidable(member) || failures === MOST_FAILED_PAIRS) continue;
    const preferred = new Set(union(exceptions, need.crossed()).links);
    const price = (link: number, from: number, copy: number): number => {
      if ((overlay?.room(link, from) ?? 2) <= copy) return Infinity;
      const isDrained = linkDrain?.[link] || (from !== root && nodeDrain?.[from]);
      return 1 + (isDrained ? (preferred.has(link) ? 2 : 3) * view.nodeCount : 0);
    };
    const pair = disjointPaths(view, member, whole.pairSearch(member, price), meter);
    if (!pair) failures++;
    const directions = pair?.flatMap(hopsOf).map(([link, from]) => directionOf(graph, link, from)) ?? [];
    const more = exceptionsFor(graph, directions, (node) => node === root);
    const atCrossed = directions
      .map((direction) => direction >> 1)
      .filter((link) =>
        [graph.shape.linkFrom, graph.shape.linkTo].some((column) => exceptions.nodes.includes(column[link])),
      );
    exceptions = union(exceptions, { ...more, links: [...more.links, ...atCrossed] });
    dominators = Dominators.of(viewWith(exceptions), root, meter);
  }
  return exceptions;
}
