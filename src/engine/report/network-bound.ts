import type { Meter } from '../contract.js';
import { Random } from '../random.js';
import { ROUNDING } from '../spaces/space.js';
import type { View } from '../view/view.js';
import { DualAscent } from './dual-ascent.js';

/** In arcs scanned: about a second. */
const BUDGET = 60_000_000;
const MOST_RUNS = 200;
/** A set may grow a little past the smallest other, which spares most of the switching between them. */
const TOLERANCE = 1.25;
/** Sums of scaled weights stay exact: three times 2^50 is below 2^53. */
const PRECISION_BITS = 50;

/**
 * A lower bound on the cheapest tree over the `terminals`, which can all reach each other: the best of as many dual
 * ascents as the budget allows. `ceiling` is the cost of any such tree, and `enough` a bound that ends the search.
 */
export function boundOnNetwork(
  view: View,
  terminals: readonly number[],
  { ceiling, enough }: { ceiling: number; enough: number },
  meter: Meter,
): number {
  if (ceiling === 0) return 0;
  // Weights are rounded down to a power of two's multiples, and lower weights can only lower the optimum.
  const quantum = Math.max(2 ** (Math.ceil(Math.log2(ceiling)) - PRECISION_BITS), Number.MIN_VALUE);
  const weights = view.in.complete().cost.map((cost) => Math.floor(Math.min(cost, ceiling) / quantum));
  const ascent = new DualAscent(view, weights, meter);
  let best = 0;
  let haste = 1;
  for (let run = 0; run < MOST_RUNS && ascent.work < BUDGET && best < enough * (1 - ROUNDING); run++) {
    const order = new Random(run + 1).shuffle([...terminals]);
    const before = ascent.work;
    const value = quantum * ascent.run({ root: order[0], terminals: order, tolerance: TOLERANCE, haste }, BUDGET);
    best = Math.max(best, value);
    // A hasty run is weaker, so runs slow down for as long as the budget has room for several more.
    if (8 * (ascent.work - before) < BUDGET - ascent.work) haste /= 4;
  }
  // Whole weights add up exactly, however they are summed. Others may not, so the bound stands clear of any such sum.
  const isExact = ceiling <= 2 ** PRECISION_BITS && view.in.cost.every(Number.isInteger);
  return isExact ? best : best * (1 - ROUNDING);
}
