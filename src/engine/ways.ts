/** What a member that is blocked by capacity lacks. Making room and the report both go by this. */
import type { Load, Opening } from './contract.js';
import { directionOf } from './graph/directions.js';
import { findNode, type Graph, NONE } from './graph/graph.js';
import type { Forest } from './links/forest.js';
import { Dominators } from './protected/dominators.js';
import { openTrees } from './protected/engine.js';
import { disjointPaths, hopsOf } from './search/disjoint-paths.js';
import { fewestFull, type Passage, type Way } from './search/shortfall.js';
import { Overlay } from './view/overlay.js';
import { pathLimitOf } from './view/path-limit.js';
import { View } from './view/view.js';

export type MemberWay = Way & { member: string };

export function findWays(opening: Opening, load: Load, members: readonly string[]): (Way | undefined)[] {
  return members.map(wayFinder(opening, load, []));
}

/** The way of the first member that has one. */
export function findFirstWay(
  opening: Opening,
  load: Load,
  members: readonly string[],
  closed: readonly number[],
): MemberWay | undefined {
  const wayTo = wayFinder(opening, load, closed);
  const member = members.find(wayTo);
  return member === undefined ? undefined : { ...(wayTo(member) as Way), member };
}

/** Gives a member's way with the fewest full directions for the path that it lacks. None passes a `closed` direction. */
function wayFinder(
  { definition, graph: given, saved, meter }: Opening,
  load: Load,
  closed: readonly number[],
): (member: string) => Way | undefined {
  const graph = given as Graph;
  const view = View.of(graph, definition);
  const root = findNode(graph, definition.root as string);
  const trees = openTrees(view, root, saved, meter)
    .map(({ forest }) => forest)
    .slice(0, definition.protected ? 2 : 1);
  const uses = (tree: Forest, link: number, from: number): boolean => tree.link(view.across(link, from)) === link;
  const holdings = (link: number, from: number): number => trees.filter((tree) => uses(tree, link, from)).length;
  const bandwidth = definition.bandwidth as number;
  const overlay = new Overlay(view, undefined, { bandwidth, held: bandwidth, holdings, load });
  const isClosed = new Set(closed);
  const pathLimit = pathLimitOf(view, { maxDelay: definition.maxDelay });
  const search = (passage: Passage): ReturnType<typeof fewestFull> =>
    fewestFull(pathLimit?.lengths ?? view, root, pathLimit !== undefined, meter, passage);
  const firstPaths = search((link, from) =>
    isClosed.has(directionOf(graph, link, from)) ? 'closed' : overlay.room(link, from) < 1 ? 'full' : 'open',
  );

  function secondPath(member: number, other: Forest): Way | undefined {
    const dominators = Dominators.of(view, root, meter);
    const [onOther, unavoidable] = [new Set<number>(), new Set<number>()];
    for (let node = member; node !== NONE; node = other.parent(node)) onOther.add(node);
    for (let node = member; node !== NONE; node = dominators.nodeAbove(node)) unavoidable.add(node);
    const isBridge = (link: number, to: number): boolean => unavoidable.has(to) && dominators.bridgeInto(to) === link;
    const isOnOther = (link: number, from: number): boolean =>
      onOther.has(view.across(link, from)) && uses(other, link, from);
    const isFull = (link: number, from: number): boolean =>
      overlay.room(link, from) < 1 + Number(uses(other, link, from));
    const around = search((link, from) => {
      const to = view.across(link, from);
      if (onOther.has(to) && (!unavoidable.has(to) || (isOnOther(link, from) && !isBridge(link, to)))) return 'closed';
      return isFull(link, from) ? 'full' : 'open';
    })(member);
    if (around) return around;
    // The path that it has stands in the way of any second one, so both must be found anew.
    const needsRoom = (link: number, from: number, copy: number): boolean =>
      copy > 0 ? overlay.room(link, from) < 2 : !isOnOther(link, from) && isFull(link, from);
    const pair = disjointPaths(
      view,
      member,
      dominators.pairSearch(member, (...hop) => Number(needsRoom(...hop))),
      meter,
    );
    const hops = pair?.flatMap(hopsOf) ?? [];
    const directions = (some: typeof hops): number[] => [
      ...new Set(some.map(([link, from]) => directionOf(graph, link, from))),
    ];
    const full = hops.filter(([link, from]) => needsRoom(link, from, Number(isBridge(link, view.across(link, from)))));
    return pair && { directions: directions(hops), full: directions(full) };
  }

  return (id) => {
    const member = findNode(graph, id);
    const other = trees.find((tree) => tree.isMember(member));
    return other ? secondPath(member, other) : firstPaths(member, pathLimit?.limit(root, member, meter));
  };
}
