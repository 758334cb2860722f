import { churnOf, Player } from './player.js';
import type { Workload } from './workloads.js';

const SAMPLES = 10;
const FRESH_STARTS = 4;

export interface PairScore {
  churn: number;
  /** At each sample: the cost of both trees over the best known, as they are and after `optimize`. */
  samples: { kept: number; optimized: number }[];
}

function costAfterOptimize(player: Player, seed: number): number {
  const { cost, backup } = player.open().run({ cause: 'optimize', seed }, player);
  return cost + (backup?.cost ?? 0);
}

/** New sessions know nothing of the pair that is being judged, so they do not share a dead end with it. */
function cheapestFresh(workload: Workload, members: string[]): number {
  const costs = Array.from({ length: FRESH_STARTS }, (_, turn) => {
    const player = new Player(workload, { protected: true, churnPrice: 0 });
    const cut = Math.floor((turn * members.length) / FRESH_STARTS);
    for (const member of [...members.slice(cut), ...members.slice(0, cut)]) player.run({ cause: 'add', add: [member] });
    return costAfterOptimize(player, 2 + turn);
  });
  return Math.min(...costs);
}

/** Samples a protected session wherever the workload knows the optimum, or else at even steps. */
export function scorePair(workload: Workload): PairScore {
  const { requests, best, root } = workload;
  const player = new Player(workload, { protected: true });
  const score: PairScore = { churn: 0, samples: [] };
  for (const [at, request] of requests.entries()) {
    const step = player.send(request);
    score.churn += churnOf(step) / requests.length;
    if (best.size > 0 ? !best.has(at + 1) : (at + 1) % Math.ceil(requests.length / SAMPLES) !== 0) continue;
    const members = [...player.tree.members].filter((member) => member !== `${root}`);
    const optimized = costAfterOptimize(player, 1);
    const least = best.get(at + 1) ?? Math.min(optimized, cheapestFresh(workload, members));
    score.samples.push({ kept: (step.cost + (step.backup?.cost ?? 0)) / least, optimized: optimized / least });
  }
  return score;
}
