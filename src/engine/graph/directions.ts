/** A link has two directions: 2 × link from its `from` to its `to`, and one more for the way back. */
import { type Attributes, numberAt } from './attributes.js';
import type { Graph } from './graph.js';

export const directionOf = ({ shape }: Graph, link: number, from: number): number =>
  2 * link + Number(shape.linkFrom[link] !== from);

export function weightOf({ attributes, linkWeight }: Graph, direction: number): number {
  return (direction & 1 ? numberAt(attributes.reverseWeight, direction >> 1) : undefined) ?? linkWeight[direction >> 1];
}

export function delayOf({ attributes: { delay, reverseDelay } }: Graph, direction: number): number {
  return (direction & 1 ? numberAt(reverseDelay, direction >> 1) : undefined) ?? numberAt(delay, direction >> 1) ?? 0;
}

export function capacityOf({ attributes: { capacity, reverseCapacity } }: Graph, direction: number): number {
  const back = direction & 1 ? numberAt(reverseCapacity, direction >> 1) : undefined;
  return back ?? numberAt(capacity, direction >> 1) ?? Infinity;
}

export const hasCapacities = ({ attributes }: Graph): boolean =>
  (attributes.capacity ?? attributes.reverseCapacity) !== undefined;

const knownCapacities = new WeakMap<Attributes, Float64Array>();

/** By direction, for a search that reads one for each link. A failure keeps a graph's attributes, and so this too. */
export function capacitiesOf(graph: Graph): Float64Array {
  let capacities = knownCapacities.get(graph.attributes);
  if (capacities?.length !== 2 * graph.shape.linkCount) {
    capacities = new Float64Array(2 * graph.shape.linkCount).map((_, direction) => capacityOf(graph, direction));
    knownCapacities.set(graph.attributes, capacities);
  }
  return capacities;
}
