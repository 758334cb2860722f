import type { Algorithm, Client } from '../../client/index.js';
import { type Options, TRAITS, withDefaults } from '../../protocol/options.js';
import type { Bound } from '../../protocol/sessions.js';
import type { Plan } from './plan.js';
import type { Space } from './space.js';

export interface Result {
  algorithm: Algorithm;
  /** Over all requests; for a deletions algorithm, from the last join on. */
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

/** What one request did. A deletions algorithm has no tree before the last join, and makes no changes until after it. */
export interface Outcome {
  cost?: number;
  /** Edges added or removed. */
  changes?: number;
  reversed?: number;
}

/** What one algorithm did. */
export interface Run extends Pick<Result, 'algorithm' | 'worstStretch' | 'mostUnreachable'> {
  outcomes: Outcome[];
  /** Lower bounds, by the count of requests so far. */
  bounds: Map<number, number>;
  suspendedBounds: Bound[];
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

/** Creates the session that is named after the algorithm. One that takes no joins gets all its members now. */
export async function open(
  client: Client,
  space: Space,
  algorithm: Algorithm,
  { root, steps, joinsEnd = 0 }: Plan,
  options: Options,
): Promise<Run> {
  const given = TRAITS[algorithm].takesJoins ? [] : steps.slice(0, joinsEnd);
  const { cost, unreachable, suspendedBounds } = await client.createSession(algorithm, {
    ...space.session,
    ...withDefaults(algorithm, options),
    algorithm,
    root: root && space.member(root),
    members: given.flatMap((step) => (step ? [space.member(step.node)] : [])),
  });
  const outcomes = given.map((_, at) => (at + 1 === joinsEnd ? { cost } : {}));
  return { algorithm, outcomes, bounds: new Map(), suspendedBounds, mostUnreachable: unreachable.length };
}

/** Plays the steps that the run has no outcome for yet. */
export async function play(
  client: Client,
  space: Space,
  run: Run,
  { steps }: Plan,
  samples: Set<number>,
  onStep: () => void,
): Promise<void> {
  const { algorithm, outcomes } = run;
  for (const [at, step] of steps.entries()) {
    if (at === outcomes.length) {
      const outcome = { cost: outcomes.at(-1)?.cost ?? 0, changes: 0, reversed: 0 };
      if (step) {
        const diff = await (step.action === 'join'
          ? client.addMember(algorithm, space.member(step.node))
          : client.deleteMember(algorithm, step.node));
        for (const { added, removed, reversed } of diff.backup ? [diff, diff.backup] : [diff]) {
          outcome.changes += added.length + removed.length;
          outcome.reversed += reversed.length;
        }
        outcome.cost = diff.cost;
        run.mostUnreachable = Math.max(run.mostUnreachable, diff.unreachable.length);
      }
      outcomes.push(outcome);
    }
    if (samples.has(at + 1) && outcomes[at].cost !== undefined) {
      const { lowerBound, members } = await client.getReport(algorithm);
      run.bounds.set(at + 1, lowerBound);
      for (const { stretch } of members) if (stretch) run.worstStretch = Math.max(run.worstStretch ?? 1, stretch);
    }
    onStep();
  }
}

export function mean(values: number[]): number | undefined {
  return values.length > 0 ? values.reduce((sum, value) => sum + value, 0) / values.length : undefined;
}

/** The cost over each reference that is above 0, and at whose count of requests there was a tree. */
export function ratiosTo(references: Map<number, number>, { outcomes }: Run): number[] {
  return [...references].flatMap(([count, reference]) => {
    const cost = outcomes[count - 1]?.cost;
    return cost !== undefined && reference > 0 ? [cost / reference] : [];
  });
}

/** All runs had the same members, so each is held to the best bound that any of them found. */
export function bestBounds(runs: Run[]): Map<number, number> {
  const best = new Map<number, number>();
  for (const { bounds } of runs) {
    for (const [count, bound] of bounds) best.set(count, Math.max(best.get(count) ?? 0, bound));
  }
  return best;
}

export function resultOf(run: Run, bounds: Map<number, number>, optimum: Map<number, number>): Result {
  const { algorithm, outcomes, worstStretch, mostUnreachable } = run;
  const costs = outcomes.flatMap(({ cost }) => cost ?? []);
  const churns = outcomes.flatMap(({ changes, reversed = 0 }) => (changes === undefined ? [] : [changes + reversed]));
  const excessOver = (references: Map<number, number>): number | undefined => {
    const ratio = mean(ratiosTo(references, run));
    return ratio === undefined ? undefined : ratio - 1;
  };
  return {
    algorithm,
    meanCost: mean(costs) ?? 0,
    finalCost: costs[costs.length - 1],
    gap: excessOver(bounds),
    overOptimum: excessOver(optimum),
    churn: mean(churns) ?? 0,
    worstChurn: churns.reduce((most, churn) => Math.max(most, churn), 0),
    mostUnreachable,
    worstStretch,
  };
}
