import type { Algorithm, Client } from '../../client/index.js';
import type { Plan } from './plan.js';

export interface Result {
  algorithm: Algorithm;
  /** Over all requests. */
  meanCost: number;
  finalCost: number;
  /** The mean of cost / lower bound - 1 at the samples. */
  gap?: number;
  /** The mean of cost / optimum - 1, where the file gives the optimum. */
  overOptimum?: number;
  /** Edges added, removed or reversed, per request. */
  churn: number;
  worstChurn: number;
  /** The largest at the samples. */
  worstStretch?: number;
  mostUnreachable: number;
}

/** What one algorithm did. The maps go by the count of requests so far. */
export interface Run extends Pick<Result, 'algorithm' | 'churn' | 'worstChurn' | 'worstStretch' | 'mostUnreachable'> {
  costs: number[];
  bounds: Map<number, number>;
}

const DEFAULT_SAMPLES = 10;

/**
 * Counts of requests, evenly spaced up to the last. Where the optimum is known they default to its counts, so that the
 * bound and the optimum speak of the same trees.
 */
export function samplePoints(requests: number, optimum: Map<number, number>, samples?: number): Set<number> {
  const known = [...optimum.keys()].filter((count) => count >= 1 && count <= requests);
  if (samples === undefined && known.length > 0) return new Set(known);
  const length = Math.min(samples ?? DEFAULT_SAMPLES, requests);
  return new Set(Array.from({ length }, (_, at) => Math.round(((at + 1) * requests) / length)));
}

/** Plays the plan in the session that is named after the algorithm. */
export async function play(
  client: Client,
  algorithm: Algorithm,
  { steps }: Plan,
  samples: Set<number>,
  onStep: () => void,
): Promise<Run> {
  const run: Run = { algorithm, costs: [], bounds: new Map(), churn: 0, worstChurn: 0, mostUnreachable: 0 };
  let [cost, changed] = [0, 0];
  for (const step of steps) {
    if (step) {
      const diff = await client[step.action === 'join' ? 'addMember' : 'deleteMember'](algorithm, step.node);
      const trees = diff.backup ? [diff, diff.backup] : [diff];
      const churn = trees.reduce(
        (sum, { added, removed, reversed }) => sum + added.length + removed.length + reversed.length,
        0,
      );
      cost = diff.cost;
      changed += churn;
      run.worstChurn = Math.max(run.worstChurn, churn);
      run.mostUnreachable = Math.max(run.mostUnreachable, diff.unreachable.length);
    }
    if (samples.has(run.costs.push(cost))) {
      const { lowerBound, members } = await client.getReport(algorithm);
      run.bounds.set(run.costs.length, lowerBound);
      for (const { stretch } of members) if (stretch) run.worstStretch = Math.max(run.worstStretch ?? 1, stretch);
    }
    onStep();
  }
  return { ...run, churn: changed / steps.length };
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

function excess(costs: number[], references: Map<number, number>): number | undefined {
  const usable = [...references].filter(([count, reference]) => count >= 1 && count <= costs.length && reference > 0);
  return usable.length > 0 ? mean(usable.map(([count, reference]) => costs[count - 1] / reference)) - 1 : undefined;
}

/** All runs had the same members, so each is held to the best bound that any of them found. */
export function compare(runs: Run[], optimum: Map<number, number>): Result[] {
  const best = new Map<number, number>();
  for (const { bounds } of runs) {
    for (const [count, bound] of bounds) best.set(count, Math.max(best.get(count) ?? 0, bound));
  }
  return runs.map(({ algorithm, costs, bounds: _, ...counts }) => ({
    algorithm,
    meanCost: mean(costs),
    finalCost: costs[costs.length - 1],
    gap: excess(costs, best),
    overOptimum: excess(costs, optimum),
    ...counts,
  }));
}
