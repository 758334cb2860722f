/** The second stage of a write: requests go through the engine, and their diffs into a pending commit. */

import { sharesCapacity } from '../../engine/allocation/reservations.js';
import type { Load, Request, Step } from '../../engine/contract.js';
import { needsNewDriver } from '../../engine/driver.js';
import { hasCapacities } from '../../engine/graph/capacities.js';
import type { Graph } from '../../engine/graph/graph.js';
import { isUnserved } from '../../engine/strict.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import { isUnavailable } from '../../store/store.js';
import type { Context } from '../context.js';
import type { TopologyVersion } from '../topology/cache.js';
import { changeSince } from '../topology/changes.js';
import { type Conditions, checkMatch } from './conditions.js';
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

export interface WriteRequest {
  request: Request;
  conditions: Conditions;
  /** Its step, when that was computed outside the queue, and the head that it is right for. */
  prepared?: { headText: string; step: Step };
}

/** Other work came first, so this work has to be done again on what that left. */
export class Overtaken extends Error {}

/** The request has found no room and may pre-empt, which only a plan for its whole topology can do. */
export class NeedsPlan extends Error {
  constructor(readonly topology: string) {
    super();
  }
}

/** A request leaves its session's queue, and comes back when this promise resolves. */
export class Postponed extends Error {
  constructor(readonly until: Promise<unknown>) {
    super();
  }
}

/** Whether a step needs the load on the links: the session has a bandwidth, or the request gives it one. */
export const needsLoad = ({ definition }: SessionState, graph?: Graph, write?: WriteRequest): boolean =>
  graph !== undefined &&
  hasCapacities(graph) &&
  (definition.bandwidth !== undefined ||
    (write?.request.cause === 'options' && Boolean(write.request.patch.bandwidth)));

const mayPreempt = ({ definition }: SessionState, request: Request): boolean =>
  request.cause === 'options'
    ? Boolean({ ...definition, ...request.patch }.preempt)
    : definition.preempt === true && 'add' in request && request.add !== undefined;

/** Steps some leading requests, at least one, and returns their outcomes. A `load` is right for only the first. */
export async function stepRequests(
  engine: EngineRunner,
  pending: PendingCommit,
  graph: Graph | undefined,
  batch: readonly WriteRequest[],
  load?: Load,
): Promise<Outcome[]> {
  const { state, head } = pending;
  const outcomes: Outcome[] = [];
  const started = performance.now();
  for (const write of batch) {
    const { conditions, prepared } = write;
    const request = load ? { load, ...write.request } : write.request;
    if (outcomes.length > 0 && (load || needsLoad(state, graph, write))) break;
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
      step ??= await engine.runOnWorker(state, graph, request, { signal });
      if (load && step.blocked && mayPreempt(state, request)) {
        engine.close();
        throw new NeedsPlan(head.topology as string);
      }
      const diff = pending.diffOf(step, request.cause);
      if (!dryRun) pending.add(diff);
      outcomes.push({ cursor: head.cursor, frame: diff.frame });
    } catch (error) {
      if (error instanceof Postponed) throw error;
      const isBlocked = load && isUnserved(error);
      outcomes.push({
        error: isBlocked && mayPreempt(state, request) ? new NeedsPlan(head.topology as string) : error,
      });
    }
  }
  return outcomes;
}

/** Runs a repair. Undefined when it fails: `failedRepair` then says why, and spares the next callers the same long attempt. */
export async function tryRepair(
  { settings, observer }: Context,
  state: SessionState,
  { head: { cursor: topologyCursor } }: TopologyVersion,
  repair: () => Promise<Step>,
): Promise<Step | undefined> {
  if (state.failedRepair?.topologyCursor === topologyCursor && Date.now() < state.failedRepair.retryAt)
    return undefined;
  state.failedRepair = undefined;
  try {
    return await repair();
  } catch (error) {
    if (isUnavailable(error) || isUnserved(error) || error instanceof Postponed || error instanceof Overtaken)
      throw error;
    const cause = error instanceof Refusal ? error : new Refusal('internal-error', "steinerd's log has the cause.");
    const detail = `Session ${quote(state.name)} could not be repaired. ${cause.message} Change its topology, or delete it.`;
    const refusal = new Refusal(cause.code, detail);
    observer.failed(cause === error ? refusal : error);
    state.failedRepair = {
      topologyCursor,
      refusal,
      retryAt: Date.now() + TIMEOUTS_BEFORE_RETRY * settings.jobTimeoutMs,
    };
    return undefined;
  }
}

/** Brings one tree to this version of its topology. Where capacity is shared, its waiting members keep their turn in line. */
export async function stepRepair(
  context: Context,
  engine: EngineRunner,
  pending: PendingCommit,
  to: TopologyVersion,
  load: Load | undefined,
  canWait: boolean,
): Promise<void> {
  const { state } = pending;
  const change = await changeSince(context.store, state.head.mark, to);
  const request: Request = {
    cause: 'topology',
    change,
    load,
    admit: sharesCapacity(state.definition, to.graph) ? [] : undefined,
  };
  // A repair must be an engine's first step.
  engine.close();
  const step = await tryRepair(
    context,
    state,
    to,
    async () =>
      (await engine.tryQuickly(state, to.graph, request)) ?? engine.runOnWorker(state, to.graph, request, { canWait }),
  );
  if (step) pending.addRepair(step, to, change);
}
