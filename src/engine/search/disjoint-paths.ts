import { NONE } from '../graph/graph.js';
import type { Meter } from '../meter.js';
import type { View } from '../view/view.js';
import { Heap } from './heap.js';

/** From the top down: pairs of a node and the link into it. `start` is the node before the first. */
export interface Path {
  start: number;
  hops: number[];
}

/** Each link of a path, with the node that it leaves. */
export const hopsOf = ({ start, hops }: Path): [link: number, from: number][] =>
  Array.from({ length: hops.length / 2 }, (_, at) => [hops[2 * at + 1], hops[2 * at - 2] ?? start]);

export interface PairSearch {
  /** What the link from this end costs the first path that takes it (`copy` 0), and the second. Infinity forbids it. */
  price(link: number, from: number, copy: number): number;
  /** Whether both paths may pass the node. */
  mayShare(node: number): boolean;
  /** What it costs one path (`which` is 0 or 1) to start at the node. Infinity forbids it. */
  startPrice(node: number, which: number): number;
}

/** The search runs against the traffic, from the goal. Each node is two vertices, with one arc from `near` to `far`. */
const near = (node: number): number => 2 * node + 2;
const far = (node: number): number => 2 * node + 3;
const nodeOf = (vertex: number): number => (vertex >> 1) - 1;

/**
 * The cheapest two paths to a goal that share only what they may.
 *
 * Idea: Suurballe's algorithm, as a flow of two units. The second search may take back parts of the first path, which
 * is why it cannot be trapped. Vertices 0 and 1 stand for the start of each path.
 * Guarantee: exact, if no second copy is cheaper than the first.
 * Complexity: two searches, which go no further than the answer.
 */
export function disjointPaths(view: View, goal: number, terms: PairSearch, meter: Meter): [Path, Path] | undefined {
  const { first, neighbour, link: links } = view.in;
  /** By vertex: the arcs of the flow that lead to it, each with its price. */
  const inflow = new Map<number, { from: number; link: number; price: number }[]>();
  const copies = (to: number, link: number): number => inflow.get(to)?.filter((arc) => arc.link === link).length ?? 0;
  let potential = new Map<number, number>();
  let furthest = 0;
  for (let round = 0; round < 2; round++) {
    const best = new Map([[far(goal), { length: 0, from: NONE, link: NONE, price: 0, isBack: false }]]);
    const [done, heap] = [new Map<number, number>(), new Heap()];
    heap.push(far(goal), 0);
    let end = NONE;
    while (heap.size > 0 && end === NONE) {
      const from = heap.pop();
      if (done.has(from)) continue;
      const { length } = best.get(from) as { length: number };
      done.set(from, length);
      const reach = (to: number, link: number, price: number, isBack = false): void => {
        // With the first search's distances as potentials, no arc is negative but for rounding.
        const reduced = Math.max(0, price + (potential.get(from) ?? furthest) - (potential.get(to) ?? furthest));
        if (done.has(to) || !(length + reduced < (best.get(to)?.length ?? Infinity))) return;
        best.set(to, { length: length + reduced, from, link, price, isBack });
        heap.push(to, length + reduced);
      };
      const [node, taken] = [nodeOf(from), inflow.get(from) ?? []];
      for (const arc of taken) reach(arc.from, arc.link, -arc.price, true);
      if (from < 2) end = taken.length === 0 ? from : NONE;
      else if (from === near(node)) {
        if (copies(far(node), NONE) === 0 || terms.mayShare(node)) reach(far(node), NONE, 0);
      } else {
        for (const which of [0, 1]) reach(which, NONE, terms.startPrice(node, which));
        const last = view.isHost?.[node] && node !== goal ? first[node] : view.in.end(node);
        for (let arc = first[node]; arc < last; arc++) {
          const to = near(neighbour[arc]);
          if (neighbour[arc] !== goal)
            reach(to, links[arc], terms.price(links[arc], neighbour[arc], copies(to, links[arc])));
        }
        meter.spend(16 + 4 * (last - first[node]));
      }
    }
    if (end === NONE) return undefined;
    for (let to = end, arc = best.get(to); arc && arc.from !== NONE; to = arc.from, arc = best.get(to)) {
      const { from, link } = arc;
      if (arc.isBack)
        inflow.set(
          from,
          (inflow.get(from) ?? []).filter((back) => back.from !== to || back.link !== link),
        );
      else inflow.set(to, [...(inflow.get(to) ?? []), arc]);
    }
    [potential, furthest] = [done, done.get(end) as number];
  }
  const trace = (which: number): Path => {
    const [{ from }] = inflow.get(which) as { from: number }[];
    const path: Path = { start: nodeOf(from), hops: [] };
    for (let vertex = from; vertex !== far(goal); ) {
      const arc = inflow.get(vertex)?.pop() as { from: number; link: number };
      vertex = arc.from;
      if (arc.link !== NONE) path.hops.push(nodeOf(vertex), arc.link);
    }
    return path;
  };
  return [trace(0), trace(1)];
}
