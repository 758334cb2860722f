import type { Meter } from '../contract.js';
import { Random } from '../random.js';
import { ROUNDING } from '../spaces/space.js';
import type { View } from '../view/view.js';
import { DualAscent, type Roots } from './dual-ascent.js';

/** In arcs scanned: about a second. */
export const MOST_WORK = 60_000_000;
const MOST_RUNS = 200;

/** The terminals in the order that one seed gives, and the roots of an ascent in that order. */
export function schedule(
  view: View,
  terminals: readonly number[],
  roots: Roots,
  seed: number,
): { order: number[]; roots: Roots } {
  const order = new Random(seed).shuffle([...terminals]);
  return { order, roots: view.in === view.out ? { ...roots, root: order[0] } : roots };
}

/**
 * A lower bound on the cheapest tree over the `terminals`, which the root can all reach: the best of as many dual
 * ascents as the budget allows. `ceiling` is the cost of any such tree, and `enough` a bound that ends the search.
 */
export function boundOnNetwork(
  view: View,
  terminals: readonly number[],
  given: Roots,
  { ceiling, enough }: { ceiling: number; enough: number },
  meter: Meter,
): number {
  if (ceiling === 0) return 0;
  let [best, work, speedUp] = [0, 0, 1];
  for (let run = 1; run <= MOST_RUNS && work < MOST_WORK && best < enough * (1 - ROUNDING); run++) {
    const { order, roots } = schedule(view, terminals, given, run);
    const ascent = new DualAscent(view, roots, ceiling, speedUp);
    ascent.update(order, [], MOST_WORK - work, meter);
    best = Math.max(best, ascent.value);
    work += ascent.work;
    // A quick run is weaker, so runs slow down for as long as the budget has room for several more.
    if (8 * ascent.work < MOST_WORK - work) speedUp /= 4;
  }
  // Whole costs add up exactly, however they are summed. Others may not, so the bound stands clear of any such sum.
  const isExact = ceiling <= 2 ** 46 && view.in.cost.every(Number.isInteger);
  return isExact ? best : best * (1 - ROUNDING);
}
