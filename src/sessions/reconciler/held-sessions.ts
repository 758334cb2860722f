import type { Draft, Stream } from '../../engine/allocation/draft.js';
import type { Holder, Streams } from '../../engine/allocation/plan.js';
import type { Load, Request, Step } from '../../engine/contract.js';
import type { MemberWay } from '../../engine/ways.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { Write } from '../../store/store.js';
import type { Context } from '../context.js';
import { readHeads, unreadable } from '../records/catalog.js';
import type { SessionHead } from '../records/sessions.js';
import { Pace } from '../scheduling/paced.js';
import type { Attempts } from '../session/attempts.js';
import { EngineRunner, engineInput } from '../session/engine-runner.js';
import { PendingCommit } from '../session/pending-commit.js';
import type { Registry } from '../session/registry.js';
import type { Session } from '../session/session.js';
import type { SessionState } from '../session/state.js';
import { type Answer, Overtaken, Postponed, tryRepair } from '../session/step.js';
import { sizeOf, type TopologyVersion } from '../topology/cache.js';
import { changeSince } from '../topology/changes.js';
import { allRows } from '../usage/lookup.js';
import { listedIn } from '../usage/terms.js';
import type { Report } from './report.js';

/** One attempt at a plan. */
export interface Turn {
  topology: TopologyVersion;
  attempts: Attempts;
  now: number;
  /** Aborts when a failure needs the turn. A failure's own turn has none. */
  signal?: AbortSignal;
  /** The answers that must list what it commits. */
  reports: readonly Report[];
}

interface Held {
  session: Session;
  state: SessionState;
  release(): void;
}

/**
 * The real sessions of a plan. Each one's queue is held from when it is opened until it is committed. Only one plan of a
 * topology runs in a process at a time, and no task waits for a plan inside a queue, so this cannot deadlock.
 */
export class HeldSessions implements Streams {
  private readonly held = new Map<string, Held>();
  private readonly failures = new Map<string, unknown>();
  private readonly answered = new Map<string, PendingCommit>();
  private readonly pace = new Pace();
  private isClosed = false;
  isHurried = false;

  constructor(
    private readonly context: Context,
    private readonly registry: Registry,
    private readonly turn: Turn,
  ) {}

  async open(names: readonly string[], isUrgent: boolean): Promise<Stream[]> {
    const { signal } = this.turn;
    signal?.throwIfAborted();
    const opening = Promise.all(names.map((name) => this.openOne(name, isUrgent)));
    const streams = await new Promise<Awaited<typeof opening>>((resolve, reject) => {
      const stop = (): void => reject(signal?.reason);
      signal?.addEventListener('abort', stop);
      opening.then(resolve, reject).finally(() => signal?.removeEventListener('abort', stop));
    });
    return streams.filter((stream) => stream !== undefined);
  }

  async holders(key: string): Promise<Holder[]> {
    const { store } = this.context;
    const { name: topology } = this.turn.topology;
    const rows = (await allRows(store, topology, key)).filter(([, , amount]) => amount > 0);
    const holders = rows.map(([, holder, amount]) => ({ ...listedIn(holder), amount, topology }));
    const { heads } = await readHeads<SessionHead>(store, 'session', holders);
    // An id starts with the time. A session that cannot be read cannot move either, so it counts as the oldest.
    const ids = new Map(heads.map(({ name, id }) => [name, id]));
    return holders.map((holder) => ({ ...holder, created: ids.get(holder.name) ?? '' }));
  }

  async step(draft: Draft, request: Request): Promise<Step | undefined> {
    const { topology, signal } = this.turn;
    // A session that is only being tried out is not held.
    const { session, state } = this.held.get(draft.name) ?? {};
    const engine = session?.engine ?? new EngineRunner(this.context);
    if (this.pace.isDue) await this.pace.pause();
    signal?.throwIfAborted();
    const canWait = signal !== undefined && request.cause === 'topology';
    const run = (): Promise<Step> => engine.runApart(draft, topology.graph, request, { signal, canWait });
    return state && (request.cause === 'topology' || request.cause === 'capacity')
      ? tryRepair(this.context, state, topology, run)
      : run();
  }

  async findWay(
    draft: Draft,
    members: readonly string[],
    load: Load,
    closed: readonly number[],
  ): Promise<MemberWay | undefined> {
    const { topology, signal } = this.turn;
    if (this.pace.isDue) await this.pace.pause();
    signal?.throwIfAborted();
    const input = engineInput(draft, topology.graph);
    return this.context.workers.runSized(sizeOf(topology.head), 'findFirstWay', [input, load, members, closed]);
  }

  /** The committed state of a session that was opened. It refuses one that could not be. */
  require(name: string): SessionState {
    const state = this.held.get(name)?.state;
    if (state) return state;
    const { name: topology } = this.turn.topology;
    throw (
      this.failures.get(name) ??
      new Refusal('no-such-session', `There is no session ${quote(name)} on topology ${quote(topology)}.`)
    );
  }

  /** What the draft's commit will make of it. That commit then checks its head, even if it changes nothing. */
  async answerOf({ name, net, stream }: Draft, dryRun?: boolean): Promise<Answer> {
    if (this.pace.isDue) await this.pace.pause();
    const { step, cause } = net as NonNullable<Draft['net']>;
    const pending = new PendingCommit(this.require(name), this.turn.now, stream.missed !== undefined);
    const diff = pending.diffOf(step, cause);
    if (!dryRun) pending.add(diff);
    this.answered.set(name, pending);
    return { cursor: pending.head.cursor, frame: diff.frame };
  }

  async commit(drafts: readonly Draft[]): Promise<void> {
    const { topology, attempts, now, reports } = this.turn;
    const [checked, time] = [await attempts.checked(topology), Date.now()];
    const all: (Held & { pending: PendingCommit; write?: Write })[] = [];
    for (const draft of drafts) {
      if (this.pace.isDue) await this.pace.pause();
      const { name, progress, stream } = draft;
      const held = this.held.get(name) as Held;
      const { session, state } = held;
      const pending = this.answered.get(name) ?? new PendingCommit(state, now);
      const net = this.answered.has(name) ? undefined : draft.net;
      if (net) pending.addRepair(net.step, topology, stream.missed?.change, net.cause);
      if (state.failedRepair && progress === 'behind') pending.mark(undefined, false);
      else if (progress === 'current' && (stream.missed || !pending.isEmpty))
        pending.mark(topology.head.cursor, checked !== topology);
      else if (checked !== topology && !pending.isEmpty) pending.head.isBehind = true;
      const isWritten = !pending.isEmpty || this.answered.has(name);
      all.push({
        ...held,
        pending,
        write: isWritten ? await pending.encode(session.log.key, this.context.settings.history, time) : undefined,
      });
    }
    const writes = all.flatMap(({ write }) => write ?? []);
    if (writes.length > 0 && !(await attempts.commit(writes, checked))) throw new Overtaken();
    for (const { session, pending, write, release } of all) {
      if (this.pace.isDue) await this.pace.pause();
      if (write) session.publish(pending, write);
      for (const report of reports) report.add(pending.state, pending.entries);
      release();
    }
    attempts.begin();
  }

  /** Lets go of every session that is still held, or is yet to be. */
  close(): void {
    this.isClosed = true;
    for (const { release } of this.held.values()) release();
  }

  private openOne(name: string, isUrgent: boolean): Promise<Stream | undefined> {
    const { topology, reports } = this.turn;
    const session = this.registry.borrow(name, topology.name);
    if (session.engine.isOnWorker && !isUrgent) return Promise.resolve(undefined);
    return new Promise((opened, failed) => {
      const hold = async (): Promise<void> => {
        await session.log.catchUp();
        const { state } = session.log;
        if (state?.head.topology !== topology.name) return opened(undefined);
        for (const report of reports) await report.addEarlier(session, state);
        const isCurrent = state.isRightFor(topology.head.cursor, true);
        const missed = isCurrent
          ? undefined
          : { change: await changeSince(this.context.store, state.head.mark, topology) };
        if (this.isClosed) return opened(undefined);
        await new Promise<void>((resume) => {
          const release = (): void => {
            this.held.delete(name);
            resume();
          };
          this.held.set(name, { session, state, release });
          opened({
            name,
            created: state.head.id,
            definition: state.definition,
            tree: state.tree,
            waits: state.waits,
            missed,
          });
        });
      };
      const holding = session.exclusive(hold, true);
      const leaveOut = (error: unknown): void => {
        unreadable(name, error);
        this.failures.set(name, error);
        for (const report of reports) report.fail(name, error);
        opened(undefined);
      };
      holding.catch(leaveOut).catch(failed);
      // A long join would have to be made again anyway, since the topology has changed under it.
      if (!this.turn.signal && isUrgent) session.engine.stopJob(new Postponed(Promise.resolve()));
    });
  }
}
