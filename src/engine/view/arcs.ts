import type { Shape } from '../graph/graph.js';
import type { Exclusions } from './exclusions.js';

/** Up to this many are sorted by insertion alone, which allocates nothing. */
const FEW_ARCS = 16;

interface Buffers extends Pick<Arcs, 'neighbour' | 'link' | 'cost'> {
  ends: Int32Array;
  /** Of the variant that has used it last. */
  exclusions?: Exclusions;
}

const newBuffers = ({ nodeCount, arcTarget: { length } }: Shape): Buffers => ({
  neighbour: new Int32Array(length),
  link: new Int32Array(length),
  cost: new Float64Array(length),
  ends: new Int32Array(nodeCount),
});

/**
 * A view's arcs in one direction, each node's cheapest first, so that a bounded search leaves a hub after a few of them. A node is
 * sorted when a search first comes to it.
 */
export class Arcs {
  readonly first: Int32Array;
  readonly neighbour: Int32Array;
  readonly link: Int32Array;
  readonly cost: Float64Array;
  /** One more than `end`, and 0 until the node is sorted. */
  private readonly ends: Int32Array;
  /** The arrays that all variants of these arcs take turns with. */
  private buffers?: Buffers;

  /** `costs` go with the shape's arcs. Those that are Infinity are left out. */
  constructor(
    private readonly shape: Shape,
    private readonly costs: Float64Array,
    /** A path may start or end at one of these, but not pass through it. */
    readonly isHost?: Float64Array,
    private readonly variant?: { buffers: Buffers; exclusions: Exclusions },
  ) {
    this.first = shape.firstArc;
    ({
      neighbour: this.neighbour,
      link: this.link,
      cost: this.cost,
      ends: this.ends,
    } = variant?.buffers ?? newBuffers(shape));
  }

  /** A variant without a few links. A search on it must end before one on another variant begins. */
  without(exclusions: Exclusions): Arcs {
    this.buffers ??= newBuffers(this.shape);
    return new Arcs(this.shape, this.costs, this.isHost, { buffers: this.buffers, exclusions });
  }

  /** The node's arcs are first[node] up to this. Ask before reading them. */
  end(node: number): number {
    const { variant } = this;
    if (variant && variant.buffers.exclusions !== variant.exclusions) {
      // Only the nodes whose arcs differ between the last variant and this one must be sorted again.
      for (const end of [...(variant.buffers.exclusions?.ends ?? []), ...variant.exclusions.ends]) this.ends[end] = 0;
      variant.buffers.exclusions = variant.exclusions;
    }
    return (this.ends[node] || this.sort(node)) - 1;
  }

  /** Sorts every node, for a reader of all arcs. */
  complete(): this {
    for (let node = 0; node < this.ends.length; node++) this.end(node);
    return this;
  }

  /** True for a node with one link, which no path passes through. Operators' networks have many. */
  isStub(node: number): boolean {
    return this.first[node + 1] - this.first[node] === 1;
  }

  private sort(node: number): number {
    const { neighbour, link, cost } = this;
    const { costs, shape } = this;
    const first = this.first[node];
    const last = this.first[node + 1];
    const order = last - first > FEW_ARCS ? cheapestFirst(costs, first, last) : undefined;
    let end = first;
    for (let turn = first; turn < last; turn++) {
      const arc = order ? order[turn - first] : turn;
      if (costs[arc] === Infinity || this.variant?.exclusions.links.has(shape.arcLink[arc])) continue;
      let at = end++;
      for (; at > first && cost[at - 1] > costs[arc]; at--) {
        neighbour[at] = neighbour[at - 1];
        link[at] = link[at - 1];
        cost[at] = cost[at - 1];
      }
      neighbour[at] = shape.arcTarget[arc];
      link[at] = shape.arcLink[arc];
      cost[at] = costs[arc];
    }
    this.ends[node] = end + 1;
    return end + 1;
  }
}

function cheapestFirst(costs: Float64Array, first: number, last: number): number[] {
  return Array.from({ length: last - first }, (_, at) => first + at).sort((a, b) => costs[a] - costs[b] || a - b);
}
