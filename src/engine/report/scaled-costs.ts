import { directionOf } from '../graph/directions.js';
import type { View } from '../view/view.js';

/** Sums of scaled costs stay exact: three times 2^50 is below 2^53. */
const PRECISION_BITS = 50;
/** Ceilings are rounded up to a power of 2^4, so that the sessions on a view share a few scalings. */
const CEILING_STEP = 4;
const MOST_SCALINGS = 4;

/** A view's costs as whole numbers. They are rounded down, and lower costs can only lower the optimum. */
export interface ScaledCosts {
  readonly quantum: number;
  /** For each of the view's entering arcs. */
  readonly costs: Float64Array;
  /** For each leaving arc, where it is among the entering ones. */
  readonly entering: Int32Array;
}

const cache = new WeakMap<View, Map<number, ScaledCosts>>();

export function roundCeiling(ceiling: number): number {
  return 2 ** (CEILING_STEP * Math.ceil(Math.log2(ceiling) / CEILING_STEP));
}

/** No tree of interest costs more than `ceiling`, so a dearer arc counts as just that. */
export function scaledCosts(view: View, given: number): ScaledCosts {
  const ceiling = roundCeiling(given);
  const known = cache.get(view) ?? new Map<number, ScaledCosts>();
  let scaled = known.get(ceiling);
  if (scaled) return scaled;
  const [any] = known;
  if (known.size === MOST_SCALINGS) known.delete(any[0]);
  const quantum = Math.max(ceiling / 2 ** PRECISION_BITS, Number.MIN_VALUE);
  const costs = view.in.complete().cost.map((cost) => Math.floor(Math.min(cost, ceiling) / quantum));
  scaled = { quantum, costs, entering: any?.[1].entering ?? enteringArcs(view) };
  cache.set(view, known.set(ceiling, scaled));
  return scaled;
}

function enteringArcs({ graph, nodeCount, in: into, out }: View): Int32Array {
  const byDirection = new Int32Array(2 * graph.shape.linkCount);
  const entering = new Int32Array(out.link.length);
  for (let node = 0; node < nodeCount; node++) {
    for (let arc = into.first[node]; arc < into.end(node); arc++) {
      byDirection[directionOf(graph, into.link[arc], into.neighbour[arc])] = arc;
    }
  }
  for (let node = 0; node < nodeCount; node++) {
    for (let arc = out.first[node]; arc < out.end(node); arc++)
      entering[arc] = byDirection[directionOf(graph, out.link[arc], node)];
  }
  return entering;
}
