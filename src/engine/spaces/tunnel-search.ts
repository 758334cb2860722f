import { NONE } from '../graph/graph.js';
import { Dijkstra } from '../search/dijkstra.js';
import { NodeSet } from '../search/node-set.js';
import type { Arcs } from '../view/arcs.js';
import type { View } from '../view/view.js';
import { RunQueue } from './run-queue.js';

/**
 * A search by length and then by hops, so that links of weight 0 give no winding paths. Every link adds a hop, so a
 * node's distance, hops and source are final when `next` first gives it. All sources come before the first `next`.
 */
export class TunnelSearch extends Dijkstra {
  readonly hops: Int32Array;
  /** Hears of each arc that this run follows. */
  onArc?: (from: number, to: number, cost: number) => void;
  /** The most arcs that one `expand` follows. `next` gives the node again when the others are due. */
  arcsAtOnce = Infinity;
  private readonly nextArc: Int32Array;
  private readonly passed: NodeSet;
  /** Holds a node at twice its hops, or the complement of one that has arcs left. */
  private readonly queue = new RunQueue();

  constructor(nodeCount: number) {
    super(nodeCount);
    this.hops = new Int32Array(nodeCount);
    this.nextArc = new Int32Array(nodeCount);
    this.passed = new NodeSet(nodeCount);
  }

  override begin(arcs: Arcs, radius = Infinity): this {
    this.onArc = undefined;
    this.arcsAtOnce = Infinity;
    this.passed.clear();
    this.queue.clear();
    return super.begin(arcs, radius);
  }

  override addSource(node: number, source = 0): this {
    this.label(node, 0, 0, NONE, source);
    return this;
  }

  override next(limit = this.radius): number {
    const { queue, isWaiting } = this;
    while (queue.hasWithin(limit)) {
      const entry = queue.pop();
      if (entry < 0) return ~entry;
      if (!isWaiting[entry]) continue;
      isWaiting[entry] = 0;
      return entry;
    }
    return NONE;
  }

  /** True once the run has gone on from this node. */
  hasPassed(node: number): boolean {
    return this.passed.has(node);
  }

  /** Whether a path may go on from a node that was reached. `expand` decides that, here with no arc to follow. */
  mayPass(node: number): boolean {
    const { radius } = this;
    this.radius = -1;
    this.expand(node);
    this.radius = radius;
    return this.passed.has(node);
  }

  /** The nodes from this one back to its source. */
  trace(view: View, node: number): number[] {
    const nodes = [node];
    for (let at = node; this.link[at] !== NONE; nodes.push(at)) at = view.across(this.link[at], at);
    return nodes;
  }

  protected override follow(node: number): number {
    const { arcs, distance, hops, source, reached, radius, onArc } = this;
    const { neighbour, cost, link } = arcs;
    const length = distance[node];
    const hop = hops[node] + 1;
    const first = this.nextArc[node];
    const end = arcs.end(node);
    this.passed.add(node);
    let arc = first;
    for (; arc < end && length + cost[arc] <= radius; arc++) {
      const next = neighbour[arc];
      const further = length + cost[arc];
      if (arc - first === this.arcsAtOnce) {
        // Ahead of every node that the other arcs could tie with.
        this.queue.push(~node, further, 2 * hop - 1);
        break;
      }
      const order = reached.has(next)
        ? further - distance[next] || hop - hops[next] || source[node] - source[next]
        : -1;
      if (order < 0) this.label(next, further, hop, link[arc], source[node]);
      onArc?.(node, next, cost[arc]);
    }
    this.nextArc[node] = arc;
    return 4 + arc - first;
  }

  private label(node: number, distance: number, hops: number, link: number, source: number): void {
    this.record(node, distance, link, source);
    this.hops[node] = hops;
    this.nextArc[node] = this.arcs.first[node];
    this.queue.push(node, distance, 2 * hops);
  }
}
