import { BITS_PER_MEGABIT } from '../../engine/allocation/reservations.js';
import { keyOfDirection } from '../../engine/graph/cables.js';
import { capacityOf } from '../../engine/graph/capacities.js';
import { describeDirection, type Graph } from '../../engine/graph/graph.js';
import { resolveMember } from '../../engine/graph/resolve.js';
import { UNMETERED } from '../../engine/meter.js';
import type { Assessment } from '../../engine/report/assess.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import { obstacleOf, onePathIn, unservedIn } from '../../protocol/served.js';
import type { BlockedMember, Report, ReportOptions } from '../../protocol/sessions.js';
import type { Context } from '../context.js';
import { engineInput } from '../session/engine-runner.js';
import type { SessionState } from '../session/state.js';
import { allRows } from '../usage/lookup.js';
import { listedIn } from '../usage/terms.js';
import type { EngineInput } from '../workers/jobs.js';

const [MOST_EXPLAINED, MOST_HOLDERS_NAMED] = [100, 10];

interface SharedAssessment {
  headText: string;
  graph?: Graph;
  result: Promise<Assessment>;
  callers: number;
  stop: AbortController;
}

const assessments = new WeakMap<SessionState, SharedAssessment>();

/** Call it in the session's queue. It copies what it needs, so that the session can move on while `result` is made. */
export function startReport(
  context: Context,
  state: SessionState,
  graph: Graph | undefined,
  options: ReportOptions,
  left: AbortSignal,
): { result: Promise<Report> } {
  state.requireRepaired();
  const { name: session, definition, tree, headText } = state;
  const { version, cursor, cost } = state.head;
  const { added, removed, reversed, diffs } = state.churn;
  const churn = { ...state.churn, perDiff: (added + removed + reversed) / Math.max(1, diffs) };
  const member = options.member === undefined ? undefined : findMember(state, options.member, graph);
  const input = engineInput(state, graph);
  const size = tree.edges.size + (graph?.shape.linkCount ?? 0);
  const report = async (): Promise<Report> => {
    // This comes first, since it may refuse.
    const sharing = definition.protected
      ? await context.workers.runSized(size, 'describeSharing', [input, { ...options, member }])
      : undefined;
    const [assessed, blocked] = await Promise.all([
      assess(context, state, headText, input, left),
      explainBlocked(context, input, member),
    ]);
    const gap = cost === assessed.lowerBound ? 0 : cost / assessed.lowerBound - 1;
    const members = assessed.members
      .filter(({ id }) => id === (member ?? id))
      .map((each) => ({ ...each, ...sharing?.get(each.id) }));
    return { session, version, cursor, cost, ...(gap < Infinity && { gap }), ...assessed, members, blocked, churn };
  };
  return { result: report() };
}

function findMember({ tree, name: session }: SessionState, name: string, graph?: Graph): string {
  const id = tree.members.has(name) || !graph ? name : resolveMember(graph, name, UNMETERED);
  if (tree.members.has(id)) return id;
  const detail = `In the query, "member" is ${quote(name)}, which is no member of session ${quote(session)}.`;
  throw new Refusal('invalid-field', detail, { field: 'member' });
}

/** Kept until the session changes, since every open dashboard asks for it. It stops when its last caller leaves. */
function assess(
  { workers }: Context,
  state: SessionState,
  headText: string,
  input: EngineInput,
  left: AbortSignal,
): Promise<Assessment> {
  left.throwIfAborted();
  let shared = assessments.get(state);
  if (shared?.headText !== headText || shared.graph !== input.graph || shared.stop.signal.aborted) {
    const stop = new AbortController();
    shared = {
      headText,
      graph: input.graph,
      result: workers.run('assess', [input], { signal: stop.signal }),
      callers: 0,
      stop,
    };
    shared.result.catch((error) => stop.abort(error));
    assessments.set(state, shared);
  }
  const joined = shared;
  joined.callers++;
  const leave = (): void => {
    if (--joined.callers === 0) joined.stop.abort(left.reason);
  };
  left.addEventListener('abort', leave);
  return joined.result;
}

/** It rests on the other sessions' reservations, and so is never kept. */
async function explainBlocked(
  { store, loads, workers }: Context,
  input: EngineInput,
  member?: string,
): Promise<BlockedMember[]> {
  const { saved, definition, graph } = input;
  const lacking = (ids: readonly string[], lacks: BlockedMember['lacks']): BlockedMember[] =>
    ids.flatMap((id) => {
      const reason = id === (member ?? id) && obstacleOf(saved, id);
      return reason ? { id, reason, lacks } : [];
    });
  const blocked = [...lacking(unservedIn(saved), 'path'), ...lacking(onePathIn(saved).sort(), 'second path')];
  const explained = blocked.filter(({ reason }) => reason === 'capacity').slice(0, MOST_EXPLAINED);
  if (!graph || explained.length === 0) return blocked;
  const topology = definition.topology as string;
  const reservations = (await loads.of(topology, 'current')).copy();
  const size = graph.shape.linkCount * (definition.protected ? explained.length : 1);
  const ways = await workers.runSized(size, 'findWays', [input, reservations.on(graph), explained.map(({ id }) => id)]);
  const described = new Map<number, NonNullable<BlockedMember['full']>[number]>();
  for (const direction of new Set(ways.flatMap((way) => way?.full ?? []))) {
    const key = keyOfDirection(graph, direction);
    const holders = (await allRows(store, topology, key)).flatMap(([, holder, amount]) =>
      amount > 0 ? listedIn(holder) : [],
    );
    const sessions = holders
      .sort((one, other) => other.priority - one.priority)
      .slice(0, MOST_HOLDERS_NAMED)
      .map(({ name }) => name);
    const lack =
      reservations.get(key) + ((definition.bandwidth as number) - capacityOf(graph, direction)) * BITS_PER_MEGABIT;
    described.set(direction, {
      ...describeDirection(graph, direction),
      short: Math.ceil(lack - 0.01) / BITS_PER_MEGABIT,
      sessions,
    });
  }
  for (const [at, entry] of explained.entries())
    entry.full = ways[at]?.full.flatMap((direction) => described.get(direction) ?? []);
  return blocked;
}
