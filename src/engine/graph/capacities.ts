import { type Attributes, numberAt } from './attributes.js';
import { repeatedCables } from './cables.js';
import { directionOf } from './directions.js';
import type { Graph, Shape } from './graph.js';

export const hasCapacities = ({ attributes }: Graph): boolean =>
  (attributes.capacity ?? attributes.reverseCapacity) !== undefined;

/** As this one link gives it. */
export function listedCapacityOf({ attributes: { capacity, reverseCapacity } }: Graph, direction: number): number {
  const back = direction & 1 ? numberAt(reverseCapacity, direction >> 1) : undefined;
  return back ?? numberAt(capacity, direction >> 1) ?? Infinity;
}

/** A failure keeps a graph's attributes and its shape, and so this too. */
const known = new WeakMap<Attributes, { shape: Shape; capacities: Float64Array }>();

/** By direction, in Mbit/s. A cable that is listed twice has one capacity, the smaller. */
export function capacitiesOf(graph: Graph): Float64Array {
  const { shape, attributes } = graph;
  const cached = known.get(attributes);
  if (cached?.shape === shape) return cached.capacities;
  const capacities = new Float64Array(2 * shape.linkCount).map((_, direction) => listedCapacityOf(graph, direction));
  for (const listings of new Set(repeatedCables(graph).values())) {
    for (const end of [shape.linkFrom[listings[0]], shape.linkTo[listings[0]]]) {
      const directions = listings.map((link) => directionOf(graph, link, end));
      const least = directions.reduce((least, direction) => Math.min(least, capacities[direction]), Infinity);
      for (const direction of directions) capacities[direction] = least;
    }
  }
  known.set(attributes, { shape, capacities });
  return capacities;
}

export const capacityOf = (graph: Graph, direction: number): number =>
  hasCapacities(graph) ? capacitiesOf(graph)[direction] : Infinity;
