import type { Forest } from '../links/forest.js';
import { Random } from '../random.js';
import { Annealer } from './anneal.js';
import { allPaths } from './key-paths.js';
import type { LocalSearch } from './local-search.js';
import { recombine } from './recombine.js';

/** About a second. */
const WORK_PER_EFFORT = 40e6;
const SWEEP_ONLY_WORK = 1e6;
/** Many short rounds give recombination more to choose from than one long one. */
const PERTURBATIONS_PER_MEMBER = 4;
/** The rise in cost that a round tolerates at first, in units of the tree's cost per member. */
const TEMPERATURE = 0.05;
/** For each unit of effort. This is what ends the search early on a small tree. */
const IDLE_ROUNDS = 8;
/** Under a cap, what is left of it goes to the moves that save the most for each edge. */
const FALLING_PRICES = [0.5, 0.1, 0.02, 0];

/** Searches for a cheaper tree on the side, and takes over as much of it as the search's limits allow. */
export function optimize(deferring: LocalSearch, seed: number, effort: number): void {
  const { forest, context } = deferring;
  const { deferred } = deferring.audit;
  const { maxChanges } = deferring.limits;
  deferring.retry(deferred.list(), Infinity);
  if (context.changes === maxChanges || forest.cost === 0) return;
  const search = deferring.within({ defersPriced: false });
  const random = new Random(seed);
  const budget = (effort * WORK_PER_EFFORT) / (maxChanges === Infinity ? 1 : 2);
  const best = explore(search, random, budget);

  const { changes } = context;
  const savepoint = forest.savepoint();
  const wasSettled = deferred.size === 0;
  // What fits may open up a halving swap that does not. A settled tree must stay so, and tries again with less.
  for (let room = maxChanges - changes; ; room = Math.floor(room / 2)) {
    const capped = search.within({ maxChanges: changes + room });
    search.auditAfter(() => {
      recombine(capped, best);
      if (maxChanges < Infinity) spendRest(capped, random, budget);
    });
    if (!wasSettled || deferred.size === 0 || room === 0) return;
    forest.rollBack(savepoint);
    deferred.clear();
    context.changes = changes;
  }
}

/**
 * Rounds of annealing, each recombined with the best tree so far, until the budget is spent, they find no more, or the
 * cost is down to `goal`. With no budget it is one sweep with churn free.
 */
export function explore(search: LocalSearch, random: Random, budget: number, goal = 0): Forest {
  const walker = search.fork();
  const { forest, context } = walker;
  walker.sweep(random.shuffle(allPaths(forest)), budget || SWEEP_ONLY_WORK);
  const best = walker.fork();
  const annealer = new Annealer(walker, random);
  const mostIdle = (IDLE_ROUNDS * budget) / WORK_PER_EFFORT;
  for (let idle = 0; idle < mostIdle && context.work + best.context.work < budget && best.forest.cost > goal; ) {
    const { cost, memberCount } = best.forest;
    const perturbations = PERTURBATIONS_PER_MEMBER * memberCount;
    annealer.cool((TEMPERATURE * cost) / memberCount, perturbations, budget - best.context.work);
    recombine(best, forest);
    idle = best.forest.cost < cost ? 0 : idle + 1;
  }
  context.flush();
  best.context.flush();
  return best.forest;
}

function spendRest(search: LocalSearch, random: Random, budget: number): void {
  const { forest, context, limits } = search;
  // The audit's work depends on a cache, so the limits count from here.
  const start = context.work;
  for (const [turn, price] of FALLING_PRICES.entries()) {
    if (limits.maxChanges - context.changes < 2) return;
    context.setPrice(price);
    search.sweep(random.shuffle(allPaths(forest)), start + (budget * (turn + 1)) / FALLING_PRICES.length);
  }
}
