/**
 * Which directions of which cables a tree uses. An edge names its link by id, and ids can change. So where two nodes have
 * several cables, the memo says which one the tree has. A tree's uses then follow from the tree alone, with no topology.
 */
import type { Edge } from '../protocol/sessions.js';
import type { EdgeDiff, Json, Saved, Step } from './contract.js';
import { cableNumber, directionKey, linksBetween } from './graph/cables.js';
import { findLink, findNode, linkId, NONE } from './graph/graph.js';
import { pairIn, pairKey, type Tree } from './tree.js';
import type { View } from './view/view.js';

/** In the memo, before the tree (0, 1, or `t` for a hop of a tunnel) and the pair of nodes. Cable 0 has no entry. */
const CABLE = '$cable:';

type Memo = Pick<ReadonlyMap<string, Json>, 'get'>;
type Hop = Pick<Edge, 'from' | 'to'>;

/** How many copies of the stream each direction carries, by its key. */
export type Uses = Map<string, number>;

const memoKey = (tree: number | 't', hop: Hop): string => `${CABLE}${tree}${pairKey(hop)}`;

export const isOfSecondTree = (key: string): boolean => key.startsWith(`${CABLE}1`);

const hopsOf = ({ path = [] }: Edge): Hop[] => path.slice(1).map((to, at) => ({ from: path[at], to }));

/** Gives the number of the cable under an edge of the first tree (0) or the second (1). */
export const cablesIn =
  (memo: Saved['memo'], tree: number) =>
  (edge: Edge): number =>
    memo.size === 0 ? 0 : ((memo.get(memoKey(tree, edge)) as number | undefined) ?? 0);

export function addTo<Key>(counts: Map<Key, number>, key: Key, more: number): void {
  const count = (counts.get(key) ?? 0) + more;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
}

/** Without a memo, all cables are number 0. */
function count(uses: Uses, memo: Memo | undefined, tree: number, edge: Edge, copies: number, isTurned = false): void {
  const isTunnel = edge.link === undefined;
  for (const hop of isTunnel ? hopsOf(edge) : [edge]) {
    const cable = (memo?.get(memoKey(isTunnel ? 't' : tree, hop)) as number | undefined) ?? 0;
    addTo(uses, isTurned ? directionKey(hop.to, hop.from, cable) : directionKey(hop.from, hop.to, cable), copies);
  }
}

export function usesOf({ edges, backup, memo }: Tree): Uses {
  const uses: Uses = new Map();
  for (const [tree, some] of [edges, backup?.edges].entries()) {
    for (const edge of some?.values() ?? []) count(uses, memo.size > 0 ? memo : undefined, tree, edge, 1);
  }
  return uses;
}

/**
 * How steps change a tree's uses, in the time of their diffs. `memo` is the tree's before them. A repair of tunnels can
 * put another cable under a tunnel that stays, which only `usesOf` shows.
 */
export function changeOfUses(steps: readonly Step[], memo: ReadonlyMap<string, Json>): Uses {
  const change: Uses = new Map();
  const written = new Map<string, Json>();
  const current: Memo = { get: (key) => (written.has(key) ? written.get(key) : memo.get(key)) };
  const known = (): Memo | undefined => (memo.size + written.size > 0 ? current : undefined);
  for (const step of steps) {
    const diffs: EdgeDiff[] = step.backup ? [step, step.backup] : [step];
    diffs.forEach(({ removed, reversed }, tree) => {
      for (const edge of removed) count(change, known(), tree, edge, -1);
      for (const edge of reversed) count(change, known(), tree, edge, -1, true);
    });
    for (const [key, value] of step.memo) written.set(key, value);
    diffs.forEach(({ added, reversed }, tree) => {
      for (const edge of added) count(change, known(), tree, edge, 1);
      for (const edge of reversed) count(change, known(), tree, edge, 1);
    });
  }
  return change;
}

/** A tunnel names only its nodes. Of parallel links it takes the cheapest, and of those the lowest id. */
export function linkUnder(view: View, { from, to }: Hop): number {
  const { graph } = view;
  const start = findNode(graph, from);
  const links = linksBetween(graph, start, findNode(graph, to)).filter((link) => view.has(link));
  const isBetter = (link: number, other: number): boolean =>
    (view.cost(link, start) - view.cost(other, start) || (linkId(graph, link) < linkId(graph, other) ? -1 : 1)) < 0;
  return links.reduce((best, link) => (best === NONE || isBetter(link, best) ? link : best), NONE);
}

/** The memo entries that a step changes. `saved` is given for a repair, whose view may be new. */
export function cableMemo(view: View, step: Pick<Step, keyof EdgeDiff | 'backup'>, saved?: Saved): [string, Json][] {
  const { graph } = view;
  if (!graph.shape.cableNumbers && !saved?.memo.size) return [];
  const stored = [...(saved?.memo.keys() ?? [])].filter((key) => key.startsWith(CABLE));
  const entries = new Map<string, Json>();
  const numberOf = (link: number): Json => (link !== NONE && cableNumber(graph, link)) || null;
  const noteTunnel = (edge: Edge): void => {
    for (const hop of hopsOf(edge)) {
      const [key, number] = [memoKey('t', hop), numberOf(linkUnder(view, hop))];
      if (number !== null) entries.set(key, number);
    }
  };
  // An entry outlives its last tunnel, since nothing counts those. It is kept right, in case another takes that hop.
  for (const key of stored.filter((key) => key[CABLE.length] === 't')) {
    entries.set(key, numberOf(linkUnder(view, pairIn(key.slice(CABLE.length + 1)))));
  }
  for (const edge of saved?.edges ?? []) noteTunnel(edge);
  for (const [tree, diff] of [step, step.backup].entries()) {
    for (const edge of diff?.removed ?? []) {
      const had =
        edge.link !== undefined && (saved ? cablesIn(saved.memo, tree)(edge) : numberOf(findLink(graph, edge.link)));
      if (had) entries.set(memoKey(tree, edge), null);
    }
    for (const edge of diff?.added ?? []) {
      const number = edge.link === undefined ? noteTunnel(edge) : numberOf(findLink(graph, edge.link));
      if (number) entries.set(memoKey(tree, edge), number);
    }
  }
  const changed = [...entries].filter(([key, number]) => !saved || number !== (saved.memo.get(key) ?? null));
  return changed.sort(([one], [other]) => (one < other ? -1 : 1));
}
