import type { Draft, Stream } from '../../engine/allocation/draft.js';
import type { Holder, Streams } from '../../engine/allocation/plan.js';
import type { Request, Step } from '../../engine/contract.js';
import type { Context } from '../context.js';
import { readHeads, unreadable } from '../records/catalog.js';
import type { SessionHead } from '../records/sessions.js';
import { Pace } from '../scheduling/paced.js';
import type { Attempts } from '../session/attempts.js';
import { PendingCommit } from '../session/pending-commit.js';
import type { Registry } from '../session/registry.js';
import type { Session } from '../session/session.js';
import type { SessionState } from '../session/state.js';
import { Overtaken, Postponed, tryRepair } from '../session/step.js';
import type { TopologyVersion } from '../topology/cache.js';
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
  private readonly pace = new Pace();
  private isClosed = false;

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
    const { session, state } = this.held.get(draft.name) as Held;
    if (this.pace.isDue) await this.pace.pause();
    signal?.throwIfAborted();
    const canWait = signal !== undefined && request.cause === 'topology';
    const run = (): Promise<Step> => session.engine.runApart(draft, topology.graph, request, { signal, canWait });
    return request.cause === 'topology' || request.cause === 'capacity'
      ? tryRepair(this.context, state, topology, run)
      : run();
  }

  async commit(drafts: readonly Draft[]): Promise<void> {
    const { topology, attempts, now, reports } = this.turn;
    const checked = await attempts.checked(topology);
    const all = drafts.map((draft) => {
      const { session, state, release } = this.held.get(draft.name) as Held;
      const [pending, { net, progress, stream }] = [new PendingCommit(state, now), draft];
      if (net?.cause === 'topology') pending.addRepair(net.step, topology, stream.missed?.change);
      else if (net) pending.add(pending.diffOf(net.step, net.cause));
      if (state.failedRepair && progress === 'behind') pending.mark(undefined, false);
      else if (progress === 'current' && (stream.missed || !pending.isEmpty))
        pending.mark(topology.head.cursor, checked !== topology);
      else if (checked !== topology && !pending.isEmpty) pending.head.isBehind = true;
      return { session, pending, release };
    });
    const changed = all.filter(({ pending }) => !pending.isEmpty);
    const writes = await Promise.all(
      changed.map(({ session, pending }) => pending.encode(session.log.key, this.context.settings.history)),
    );
    if (writes.length > 0 && !(await attempts.commit(writes, checked))) throw new Overtaken();
    for (const [at, { session, pending }] of changed.entries()) session.publish(pending, writes[at]);
    for (const { pending, release } of all) {
      for (const report of reports) report.add(pending.state, pending.diffs[0]?.entry);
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
          opened({ name, definition: state.definition, tree: state.tree, waits: state.waits, missed });
        });
      };
      const holding = session.exclusive(hold, true);
      const leaveOut = (error: unknown): void => {
        unreadable(name, error);
        for (const report of reports) report.fail(name, error);
        opened(undefined);
      };
      holding.catch(leaveOut).catch(failed);
      // A long join would have to be made again anyway, since the topology has changed under it.
      if (!this.turn.signal && isUrgent) session.engine.stopJob(new Postponed(Promise.resolve()));
    });
  }
}
