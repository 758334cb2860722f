import { NONE } from '../graph/graph.js';
import type { Meter } from '../meter.js';
import type { View } from '../view/view.js';
import { Heap } from './heap.js';
import { NodeSet } from './node-set.js';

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

/**
 * The searches run against the traffic, from the goal. A node is the vertex `far`. One on the first path is also the
 * vertex `near`, at which the second search arrives. Vertices 0 and 1 stand for the start of each path.
 */
const near = (node: number): number => 2 * node + 2;
const far = (node: number): number => 2 * node + 3;
const nodeOf = (vertex: number): number => (vertex >> 1) - 1;

/** By vertex: the best path so far, with the vertex and the link that it came by. */
class Search {
  readonly length: Float64Array;
  readonly previous: Int32Array;
  readonly link: Int32Array;
  readonly done: NodeSet;
  private readonly reached: NodeSet;
  private readonly heap = new Heap();

  constructor(nodeCount: number) {
    const size = near(nodeCount);
    [this.length, this.previous, this.link] = [new Float64Array(size), new Int32Array(size), new Int32Array(size)];
    [this.done, this.reached] = [new NodeSet(size), new NodeSet(size)];
  }

  begin(vertex: number): this {
    for (const part of [this.done, this.reached, this.heap]) part.clear();
    this.reach(vertex, 0, NONE, NONE);
    return this;
  }

  reach(vertex: number, length: number, previous: number, link: number): void {
    if (!(length < (this.reached.has(vertex) ? this.length[vertex] : Infinity))) return;
    this.reached.add(vertex);
    this.length[vertex] = length;
    this.previous[vertex] = previous;
    this.link[vertex] = link;
    this.heap.push(vertex, length);
  }

  /** The nearest vertex that is waiting, or NONE. */
  next(): number {
    while (this.heap.size > 0) {
      const vertex = this.heap.pop();
      if (this.done.has(vertex)) continue;
      this.done.add(vertex);
      return vertex;
    }
    return NONE;
  }
}

class SecondSearch extends Search {}
class FirstPath extends NodeSet {}

/**
 * The cheapest two paths to a goal that share only what they may.
 *
 * Idea: Suurballe's algorithm, as a flow of two units. The second search may take back parts of the first path, which
 * is why it cannot be trapped.
 * Guarantee: exact, if no second copy is cheaper than the first.
 * Complexity: two searches, which go no further than the answer.
 */
export function disjointPaths(view: View, goal: number, terms: PairSearch, meter: Meter): [Path, Path] | undefined {
  const [first, second] = [Search, SecondSearch].map((Kind) => view.workspace(Kind).begin(far(goal)));
  const onFirst = view.workspace(FirstPath).clear();
  let furthest = 0;
  /** With the first search's lengths as potentials, taking an arc back is free, and no arc is negative but for rounding. */
  const potential = (vertex: number): number => (first.done.has(vertex) ? first.length[vertex] : furthest);

  function expand(search: Search, vertex: number): void {
    const node = nodeOf(vertex);
    const { neighbour, link } = view.in;
    const lengthTo = (next: number, price: number): number =>
      search.length[vertex] + (search === first ? price : Math.max(0, price + potential(vertex) - potential(next)));
    for (let which = 0; which < 2; which++)
      search.reach(which, lengthTo(which, terms.startPrice(node, which)), vertex, NONE);
    const begin = view.in.first[node];
    const end = view.isHost?.[node] && node !== goal ? begin : view.in.end(node);
    for (let arc = begin; arc < end; arc++) {
      const from = neighbour[arc];
      const next = onFirst.has(from) ? near(from) : far(from);
      if (search.done.has(next) || from === goal) continue;
      const copy = Number(
        onFirst.has(from) && first.link[far(from)] === link[arc] && first.previous[far(from)] === vertex,
      );
      search.reach(next, lengthTo(far(from), terms.price(link[arc], from, copy)), vertex, link[arc]);
    }
    meter.spend(8 + 2 * (end - begin));
  }

  let taken = first.next();
  for (; taken > 1; taken = first.next()) expand(first, taken);
  if (taken === NONE) return undefined;
  furthest = first.length[taken];
  /** By node: the links by which the flow leaves it for the goal. */
  const flow = new Map<number, number[]>();
  for (let vertex = first.previous[taken]; vertex !== far(goal); vertex = first.previous[vertex]) {
    onFirst.add(nodeOf(vertex));
    flow.set(nodeOf(vertex), [first.link[vertex]]);
  }

  for (let vertex = second.next(); vertex !== 1 - taken; vertex = second.next()) {
    if (vertex === NONE) return undefined;
    const [node, length] = [nodeOf(vertex), second.length[vertex]];
    if (vertex === taken) second.reach(first.previous[taken], length, vertex, NONE);
    else if (vertex === near(node)) {
      second.reach(first.previous[far(node)], length, vertex, NONE);
      if (terms.mayShare(node)) second.reach(far(node), length, vertex, NONE);
    } else {
      if (onFirst.has(node)) second.reach(near(node), length, vertex, NONE);
      expand(second, vertex);
    }
  }

  const starts = [first.previous[taken], first.previous[taken]];
  for (let vertex = 1 - taken; vertex !== far(goal); vertex = second.previous[vertex]) {
    const [previous, link] = [second.previous[vertex], second.link[vertex]];
    if (vertex < 2) starts[vertex] = previous;
    else if (link !== NONE) flow.set(nodeOf(vertex), [...(flow.get(nodeOf(vertex)) ?? []), link]);
    else if (previous > 1 && nodeOf(previous) !== nodeOf(vertex)) flow.get(nodeOf(previous))?.shift();
  }
  return [takePath(view, flow, nodeOf(starts[0]), goal), takePath(view, flow, nodeOf(starts[1]), goal)];
}

/** Takes one path out of the flow. Links that cost nothing may form a loop in it, so the last way out of a node counts. */
function takePath(view: View, flow: Map<number, number[]>, start: number, goal: number): Path {
  const exits = new Map<number, number>();
  const hops: number[] = [];
  const follow = (node: number): number => view.across(exits.get(node) as number, node);
  for (let node = start; node !== goal; node = follow(node)) exits.set(node, flow.get(node)?.pop() as number);
  for (let node = start; node !== goal; node = follow(node)) hops.push(follow(node), exits.get(node) as number);
  return { start, hops };
}
