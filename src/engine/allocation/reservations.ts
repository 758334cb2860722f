import type { Definition, Load } from '../contract.js';
import { findDirections } from '../graph/cables.js';
import { capacityOf, hasCapacities } from '../graph/capacities.js';
import type { Graph } from '../graph/graph.js';

/** Amounts are whole bit/s, so that sums stay exact however often they rise and fall. */
export const BITS_PER_MEGABIT = 1e6;

/** Rounded down, so that the store never counts more than the engine did. The factor undoes the product's own error. */
export const amountOf = (bandwidth = 0): number => Math.floor(bandwidth * BITS_PER_MEGABIT * (1 + 2 ** -51));

/** Just above the allowance of `Overlay.room`, so that the store takes all that the engine finds room for. */
const ROUNDING = 1 + 2e-12;
const MOST_LINKS_IN_ARRAY = 1 << 15;

/** Other sessions' trees matter to such a session. Any other is repaired by itself, and in any order. */
export const sharesCapacity = ({ bandwidth }: Pick<Definition, 'bandwidth'>, graph: Graph): boolean =>
  bandwidth !== undefined && hasCapacities(graph);

/** The most that may be reserved on the direction with this key. */
export function limitOf(graph: Graph, key: string): number {
  const [direction] = findDirections(graph, key);
  return direction === undefined ? Infinity : Math.floor(capacityOf(graph, direction) * BITS_PER_MEGABIT * ROUNDING);
}

type Reserved = Float64Array | Record<number, number>;

/** What is reserved on the directions of one topology. */
export class Reservations {
  private indexed?: { graph: Graph; reserved: Reserved };

  /** `sums` are in bit/s, by the key of the direction. */
  constructor(readonly sums: Map<string, number> = new Map()) {}

  get(key: string): number {
    return this.sums.get(key) ?? 0;
  }

  set(key: string, sum: number): void {
    if (sum > 0) this.sums.set(key, sum);
    else this.sums.delete(key);
    if (this.indexed) put(this.indexed.reserved, this.indexed.graph, key, sum);
  }

  /** As an engine takes them. The result follows later changes. */
  on(graph: Graph): Load {
    const { shape } = graph;
    if (this.indexed?.graph.shape !== shape) {
      const reserved = shape.linkCount > MOST_LINKS_IN_ARRAY ? {} : new Float64Array(2 * shape.linkCount);
      for (const [key, sum] of this.sums) put(reserved, graph, key, sum);
      this.indexed = { graph, reserved };
    }
    return { reserved: this.indexed.reserved };
  }

  copy(): Reservations {
    return new Reservations(new Map(this.sums));
  }

  /** The keys of the directions that hold more than their capacity. */
  overfull(graph: Graph): string[] {
    return [...this.sums.keys()].filter((key) => this.get(key) > limitOf(graph, key)).sort();
  }
}

function put(reserved: Reserved, graph: Graph, key: string, sum: number): void {
  for (const direction of findDirections(graph, key)) reserved[direction] = sum / BITS_PER_MEGABIT;
}
