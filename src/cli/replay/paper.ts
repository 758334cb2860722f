/** The paper's algorithms, measured in the terms of their bounds. docs/algorithms.md has the proofs. */
import type { Algorithm, Client } from '../../client/index.js';
import { OPTIONS, type Options, TRAITS, withDefaults } from '../../protocol/options.js';
import type { Plan } from './plan.js';
import { mean, type Run, ratiosTo, samplePoints } from './play.js';
import type { Space } from './space.js';

/** A change is one edge added or removed. The first tree of a deletions algorithm is not counted. */
interface Figures {
  worstCostOverMst?: number;
  changes?: number;
  /** In one request. */
  mostChanges?: number;
}

export interface PaperResult extends Figures {
  meanCostOverMst?: number;
  /** A figure that is absent here has no proven bound. */
  proven: Figures;
}

/** The members and links that all the spanning trees may read. More gives a long trace more ratios, and takes longer. */
const SPANNING_WORK = 200_000;

export const isFromPaper = (algorithm: Algorithm): boolean => !TRAITS[algorithm].edgesAreLinks;

/**
 * The members' minimum spanning tree, by the count of requests. Each request earns a share of the work, so a large group
 * is measured now and then, and a small one, where the worst ratios are, after every request. If the joins all come
 * first, it starts at the last join, where all three algorithms have a tree.
 */
export async function spanningCosts(
  client: Client,
  space: Space,
  { root, steps, joinsEnd }: Plan,
  options: Options & { samples?: number },
): Promise<Map<number, number>> {
  const first = joinsEnd !== undefined && steps.some((step) => step?.action === 'leave') ? joinsEnd : 1;
  const linkCount = 'topology' in space.summary ? space.summary.topology.linkCount : 0;
  const samples = samplePoints(steps.length - first, new Map(), options.samples);
  const share = SPANNING_WORK / (steps.length - first + 1);
  let earned = 0;
  const session = { ...space.session, ...withDefaults('fully-dynamic', options), algorithm: 'fully-dynamic' as const };
  const [members, costs] = [new Set<string>(), new Map<number, number>()];
  for (const [at, step] of steps.entries()) {
    if (step) members[step.action === 'join' ? 'add' : 'delete'](step.node);
    const later = at + 1 - first;
    earned += share;
    if (later < 0 || (later > 0 && !samples.has(later) && earned < linkCount + members.size)) continue;
    earned = 0;
    // The first tree of a session is that spanning tree.
    const body = { ...session, root: root && space.member(root), members: [...members].map(space.member) };
    costs.set(at + 1, (await client.createSession('probe', body, { dryRun: true })).cost);
  }
  return costs;
}

export function measure(run: Run, plan: Plan, spanning: Map<number, number>, options: Options): PaperResult {
  const ratios = ratiosTo(spanning, run);
  const changes = run.outcomes.flatMap((outcome) => outcome.changes ?? []);
  return {
    meanCostOverMst: mean(ratios),
    worstCostOverMst: ratios.length > 0 ? ratios.reduce((most, ratio) => Math.max(most, ratio)) : undefined,
    changes: changes.reduce((sum, count) => sum + count, 0),
    mostChanges: changes.reduce((most, count) => Math.max(most, count), 0),
    proven: provenFor(run, plan, options),
  };
}

function provenFor({ algorithm, suspendedBounds }: Run, { root, steps }: Plan, options: Options): Figures {
  const leaves = steps.filter((step) => step?.action === 'leave').length;
  if (algorithm === 'deletions-amortized') return { worstCostOverMst: 4, changes: 3 * leaves };
  if (algorithm === 'deletions-worst-case') return { worstCostOverMst: 120, changes: 144 * leaves, mostChanges: 144 };
  const { swapRatio = OPTIONS.swapRatio.default as number, maxChanges } = options;
  // A cap holds work back, and nothing bounds the cost meanwhile. At 0, a leave drops a dead branch of any length.
  if (maxChanges !== undefined) return maxChanges > 0 ? { mostChanges: maxChanges + 1 } : {};
  // Besides its own edges, a join pays for two swaps and a leave for one, at a ratio of 2. A swap is two changes.
  const swaps = 1 / Math.log2(swapRatio);
  const perRequest = Math.max(2 + 4 * swaps, 3 + 2 * swaps);
  const requests = steps.filter(Boolean).length + Number(root !== undefined);
  return {
    worstCostOverMst: 2 * swapRatio,
    changes: suspendedBounds.includes('changes') ? undefined : Math.floor(perRequest * requests),
  };
}
