/** The second stage of a write: requests go through the engine, and their diffs into a pending commit. */
import type { Request } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import { type Conditions, checkMatch } from '../conditions.js';
import type { TopologyVersion } from '../topology/cache.js';
import type { EngineRunner } from './engine-runner.js';
import type { PendingCommit } from './pending-commit.js';

/** A diff as JSON text, and the session's cursor after the request: a dry run leaves that where it was. */
export interface Answer {
  cursor: string;
  frame: string;
}

export type Outcome = Answer | { error: unknown };

const LONGEST_BATCH_MS = 10;

/** So that the same `optimize` at the same cursor finds the same tree. */
const seedOf = (cursor: string): number => Number.parseInt(cursor.slice(-8), 16);

/** Steps some leading requests, at least one, and returns their outcomes. */
export async function stepRequests(
  engine: EngineRunner,
  pending: PendingCommit,
  graph: Graph | undefined,
  batch: readonly { request: Request; conditions: Conditions }[],
): Promise<Outcome[]> {
  const { state, head } = pending;
  const outcomes: Outcome[] = [];
  const started = performance.now();
  for (let { request, conditions } of batch) {
    // A new engine would start from the committed state, without the pending diffs.
    if (pending.diffs.length > 0 && !engine.isOpen) break;
    if (outcomes.length > 0 && performance.now() - started > LONGEST_BATCH_MS) break;
    try {
      checkMatch(conditions, head.cursor);
      if (request.cause === 'optimize') request = { ...request, seed: seedOf(head.cursor) };
      const quick = engine.tryOnMainThread(state, graph, request);
      if (!quick && outcomes.length > 0) break;
      const diff = pending.diffOf(quick ?? (await engine.runOnWorker(state, graph, request)), request.cause);
      if (conditions.dryRun) engine.undo();
      else pending.add(diff);
      outcomes.push({ cursor: head.cursor, frame: diff.frame });
    } catch (error) {
      outcomes.push({ error });
    }
  }
  return outcomes;
}

/** Steps the repair that brings the tree to this version of its topology. */
export async function stepRepair(engine: EngineRunner, pending: PendingCommit, to: TopologyVersion): Promise<void> {
  const { state } = pending;
  const change = to.since?.cursor === state.topologyCursor ? to.since?.change : undefined;
  const request: Request = { cause: 'topology', change };
  // A repair must be an engine's first step.
  engine.close();
  const step = engine.tryOnMainThread(state, to.graph, request) ?? (await engine.runOnWorker(state, to.graph, request));
  pending.addRepair(pending.diffOf(step, request.cause), to.head.cursor);
}
