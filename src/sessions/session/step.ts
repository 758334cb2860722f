/** The second stage of a write: requests go through the engine, and their diffs into a pending commit. */

import type { Load, Request, Step } from '../../engine/contract.js';
import { needsNewDriver } from '../../engine/driver.js';
import type { Graph } from '../../engine/graph/graph.js';
import { triggerOf } from '../../engine/graph/trigger.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import { isUnavailable, type Store } from '../../store/store.js';
import { type Conditions, checkMatch } from '../conditions.js';
import type { Context } from '../settings.js';
import type { TopologyVersion } from '../topology/cache.js';
import { changeSince } from '../topology/changes.js';
import type { Sums } from '../usage/loads.js';
import { findDirection } from '../usage/terms.js';
import type { EngineRunner } from './engine-runner.js';
import type { PendingCommit } from './pending-commit.js';
import type { SessionState } from './state.js';

/** A diff as JSON text, and the session's cursor after the request: a dry run leaves that where it was. */
export interface Answer {
  cursor: string;
  frame: string;
}

export type Outcome = Answer | { error: unknown };

const LONGEST_BATCH_MS = 10;

/** A repair that failed is left alone for this many times its limit, so that it cannot keep the session busy. */
const TIMEOUTS_BEFORE_RETRY = 10;

export interface Write {
  request: Request;
  conditions: Conditions;
  /** Its step, when that was computed outside the queue, and the head that it is right for. */
  prepared?: { headText: string; step: Step };
  /** For an offer of freed room: the reservations to count on, and the version of the topology that it was made on. */
  offer?: { atLeast: Sums; topologyVersion: number };
}

/** The session moved after a step was prepared for it, or its topology after an offer was made. */
export class Overtaken extends Error {}

/** Whether a step needs the load on the links: the session has a bandwidth, or the request gives it one. */
export const needsLoad = ({ definition }: SessionState, write?: Write): boolean =>
  definition.bandwidth !== undefined || (write?.request.cause === 'options' && Boolean(write.request.patch.bandwidth));

/** Steps some leading requests, at least one, and returns their outcomes. A `load` is right for only the first. */
export async function stepRequests(
  engine: EngineRunner,
  pending: PendingCommit,
  graph: Graph | undefined,
  batch: readonly Write[],
  load?: Load,
): Promise<Outcome[]> {
  const { state, head } = pending;
  const outcomes: Outcome[] = [];
  const started = performance.now();
  for (const write of batch) {
    const { conditions, prepared } = write;
    const request = load ? { load, ...write.request } : write.request;
    if (outcomes.length > 0 && (load || needsLoad(state, write))) break;
    // A new engine would start from the committed state, without the pending diffs.
    if (pending.diffs.length > 0 && (!engine.isOpen || needsNewDriver(request))) break;
    if (outcomes.length > 0 && performance.now() - started > LONGEST_BATCH_MS) break;
    try {
      checkMatch(conditions, head.cursor);
      const { dryRun, signal } = conditions;
      signal?.throwIfAborted();
      if (prepared && (pending.diffs.length > 0 || prepared.headText !== state.headText)) throw new Overtaken();
      if (prepared || needsNewDriver(request)) engine.close();
      let step = prepared?.step ?? engine.tryQuickly(state, graph, request, dryRun);
      if (step instanceof Promise) step = await step;
      if (!step && outcomes.length > 0) break;
      const diff = pending.diffOf(
        step ?? (await engine.runOnWorker(state, graph, request, { left: signal })),
        request.cause,
      );
      if (!dryRun) pending.add(diff);
      outcomes.push({ cursor: head.cursor, frame: diff.frame });
    } catch (error) {
      outcomes.push({ error });
    }
  }
  return outcomes;
}

/** `shed` are the terms on which the session must give way. */
export async function repairRequest(
  store: Store,
  { head, topologyCursor }: SessionState,
  to: TopologyVersion,
  load?: Load,
  shed: readonly string[] = [],
): Promise<Request & { cause: 'topology' }> {
  const directions = shed.map((term) => findDirection(to.graph, term)).filter((direction) => direction >= 0);
  const change =
    topologyCursor === to.head.cursor
      ? { improved: [], worsened: directions.map((direction) => direction >> 1) }
      : await changeSince(store, head.topology as string, topologyCursor, to);
  return { cause: 'topology', change, load: load && { reserved: load.reserved, shed: directions } };
}

/** Steps the repair that brings the tree to this version of its topology. If it cannot, `failedRepair` says why. */
export async function stepRepair(
  { settings, observer, store }: Context,
  engine: EngineRunner,
  pending: PendingCommit,
  to: TopologyVersion,
  { load, shed, canWait }: { load?: Load; shed?: readonly string[]; canWait?: boolean },
): Promise<void> {
  const { state } = pending;
  const topologyCursor = to.head.cursor;
  if (state.failedRepair?.topologyCursor === topologyCursor && Date.now() < state.failedRepair.retryAt) return;
  state.failedRepair = undefined;
  const request = await repairRequest(store, state, to, load, shed);
  // A repair must be an engine's first step.
  engine.close();
  try {
    const step =
      (await engine.tryQuickly(state, to.graph, request)) ??
      (await engine.runOnWorker(state, to.graph, request, { canWait }));
    pending.addRepair(
      pending.diffOf(step, 'topology', () => triggerOf(step, to.graph, request.change)),
      topologyCursor,
    );
  } catch (error) {
    if (isUnavailable(error)) throw error;
    const cause = error instanceof Refusal ? error : new Refusal('internal-error', "steinerd's log has the cause.");
    const detail = `Session ${quote(state.name)} could not be repaired. ${cause.message} Change its topology, or delete it.`;
    const refusal = new Refusal(cause.code, detail);
    observer.failed(cause === error ? refusal : error);
    state.failedRepair = {
      topologyCursor,
      refusal,
      retryAt: Date.now() + TIMEOUTS_BEFORE_RETRY * settings.jobTimeoutMs,
    };
  }
}
