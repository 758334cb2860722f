import type { Forest } from '../links/forest.js';
import { Random } from '../random.js';
import type { LocalSearch } from './local-search.js';
import { explore } from './optimize.js';
import { recombine } from './recombine.js';
import type { RunningBound } from './running-bound.js';

/**
 * The attempts to close a gap, each dearer than the last: so many new ascents, and then so much work on a cheaper tree,
 * in links scanned. `npm run bench -- constraints` chose them.
 */
const ROUNDS = [
  { ascents: 2, work: 0 },
  { ascents: 6, work: 30_000 },
  { ascents: 8, work: 300_000 },
  { ascents: 24, work: 3_000_000 },
];
/** On a large network, a request gives up on more ascents after this much work on them. */
const MOST_ASCENT_WORK = 30e6;
/**
 * After a miss, a join or leave spends about this much on the gap, and pays off as much of the work that the miss took.
 * More meets a difficult gap sooner, and makes an impossible one dearer.
 */
const WORK_AFTER_MISS = 50_000;

/**
 * Brings the tree provably within the gap, if a bounded amount of work can.
 *
 * Idea: a better bound costs no churn, so it is tried first. A cheaper tree is looked for on the side, and its parts are
 * taken over in order of saving for each changed link, only until the cost is low enough. The next request would most
 * likely miss a gap that this one missed, so a miss is followed by a pause, in which only cheap rounds are tried.
 * Guarantee: the cost never rises. Where the gap cannot be proven, it ends within the gap of the best tree found.
 */
export function closeGap(search: LocalSearch, bound: RunningBound, maxGap: number): void {
  const { forest, context } = search;
  const { pause } = bound;
  const goal = (): number => (1 + maxGap) * bound.value;
  if (forest.cost <= goal()) return;
  let seed = 31 * forest.edgeCount + forest.memberCount;
  let [ascentWork, treeWork, cheapRounds] = [0, 0, 0];
  let best: Forest = forest;
  // Every diff carries a bound, even where no round is cheap.
  if (pause?.rounds === 0 && !bound.isKnown) bound.restart(++seed, context.meter);
  for (const { ascents, work } of ROUNDS.slice(0, pause?.rounds)) {
    for (let run = 0; run < ascents && ascentWork < MOST_ASCENT_WORK && forest.cost > goal(); run++) {
      ascentWork += bound.restart(++seed, context.meter);
    }
    if (best.cost <= goal()) break;
    const found = explore(search, new Random(seed), work, goal());
    if (found.cost < best.cost) best = found;
    treeWork += work;
    if (ascentWork + treeWork <= WORK_AFTER_MISS) cheapRounds++;
  }
  if (best.cost > goal() && !pause) {
    bound.pause = { rounds: cheapRounds, changes: Math.ceil((ascentWork + treeWork) / WORK_AFTER_MISS) };
  }
  if (forest.cost <= goal() || best === forest) return;
  const aiming = search.within({
    goal: best.cost <= goal() ? goal() : (1 + maxGap) * best.cost,
    changedLinks: undefined,
  });
  aiming.auditAfter(() => recombine(aiming, best));
}
