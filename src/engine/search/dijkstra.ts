import { NONE } from '../graph/graph.js';
import type { Arcs } from '../view/arcs.js';
import { Heap } from './heap.js';
import { NodeSet } from './node-set.js';

/** What an arc costs in one run: no less than its own cost, and Infinity to leave it out. */
type PriceOf = (link: number, node: number, cost: number) => number;

interface Goals {
  has(node: number): boolean;
}

/**
 * The shortest-path search: from any number of sources, out to a radius. The caller drives it, and so can stop, skip a
 * node, add a source or narrow the radius at any point:
 *
 *     for (let node = search.next(); node !== NONE; node = search.next()) meter.spend(search.expand(node));
 */
export class Dijkstra {
  /** By node. Valid for those that the present run has reached. */
  readonly distance: Float64Array;
  /** The last link of the path to the node; NONE at a source. */
  readonly link: Int32Array;
  /** The number of the nearest source; the lowest on a tie. */
  readonly source: Int32Array;
  protected readonly reached: NodeSet;
  protected readonly isWaiting: Uint8Array;
  private readonly heap = new Heap();
  protected arcs!: Arcs;
  protected radius = Infinity;
  private priceOf?: PriceOf;
  private goals?: Goals;

  constructor(nodeCount: number) {
    this.distance = new Float64Array(nodeCount);
    this.link = new Int32Array(nodeCount);
    this.source = new Int32Array(nodeCount);
    this.reached = new NodeSet(nodeCount);
    this.isWaiting = new Uint8Array(nodeCount);
  }

  /** Starts a run with no source yet. The last one may have been abandoned at any point. */
  begin(arcs: Arcs, radius = Infinity, priceOf?: PriceOf): this {
    this.priceOf = priceOf;
    this.goals = undefined;
    this.arcs = arcs;
    this.radius = radius;
    this.reached.clear();
    this.heap.clear();
    return this;
  }

  addSource(node: number, source = 0): this {
    this.reach(node, 0, NONE, source);
    return this;
  }

  /** Says that only the nearest of these is wanted, other than a source. The run then leaves out what cannot lead to it. */
  towards(goals: Goals): this {
    this.goals = goals;
    return this;
  }

  narrow(radius: number): void {
    this.radius = Math.min(this.radius, radius);
  }

  /** The length of the best path so far: Infinity when there is none. */
  distanceTo(node: number): number {
    return this.reached.has(node) ? this.distance[node] : Infinity;
  }

  isSource(node: number): boolean {
    return this.reached.has(node) && this.link[node] === NONE;
  }

  /** True once `next` has given the node. */
  isFinal(node: number): boolean {
    return this.reached.has(node) && !this.isWaiting[node];
  }

  /**
   * The nearest node that is waiting, or NONE when no path within `limit` leads to another. A node comes again when a
   * later source is nearer to it, or a lower one is as near.
   */
  next(limit = this.radius): number {
    const { heap, isWaiting } = this;
    while (heap.size > 0 && heap.leastKey <= limit) {
      const node = heap.pop();
      if (!isWaiting[node]) continue;
      isWaiting[node] = 0;
      return node;
    }
    return NONE;
  }

  /** Follows the node's arcs, unless the path would pass through a host. Gives the work done, in links scanned. */
  expand(node: number): number {
    return this.arcs.isHost?.[node] && this.link[node] !== NONE ? 1 : this.follow(node);
  }

  /** How arcs are followed, for a search with another order to replace. Only `expand` calls it. */
  protected follow(node: number): number {
    const { arcs, distance, source, reached, priceOf, goals } = this;
    const { first, neighbour, cost, link } = arcs;
    const length = distance[node];
    const end = arcs.end(node);
    let arc = first[node];
    for (; arc < end && length + cost[arc] <= this.radius; arc++) {
      const next = neighbour[arc];
      if (goals && arcs.isStub(next) && !goals.has(next)) continue;
      const further = length + (priceOf ? priceOf(link[arc], node, cost[arc]) : cost[arc]);
      if (further === Infinity) continue;
      const isBetter =
        !reached.has(next) || further < distance[next] || (further === distance[next] && source[node] < source[next]);
      if (!isBetter) continue;
      this.reach(next, further, link[arc], source[node]);
      if (goals?.has(next)) this.narrow(further);
    }
    return 4 + arc - first[node];
  }

  private reach(node: number, distance: number, link: number, source: number): void {
    this.record(node, distance, link, source);
    this.heap.push(node, distance);
  }

  protected record(node: number, distance: number, link: number, source: number): void {
    this.reached.add(node);
    this.distance[node] = distance;
    this.link[node] = link;
    this.source[node] = source;
    this.isWaiting[node] = 1;
  }
}
