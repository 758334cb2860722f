import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Refusal } from '../../protocol/refusal.js';
import { atMost, awaitedLater, mapPaced } from '../paced.js';
import { findHeads, listingOf, unreadable } from '../records/catalog.js';
import type { Entry } from '../records/codec.js';
import { decodeNotes } from '../records/sessions.js';
import { diffFrame } from '../session/frames.js';
import type { Registry } from '../session/registry.js';
import type { Session } from '../session/session.js';
import type { Context } from '../settings.js';
import type { TopologyVersion } from '../topology/cache.js';
import { changeSince, KEPT_CHANGES, lastChange, mayHelp } from '../topology/changes.js';
import type { Occasion, Preview, Repaired } from '../topology/writer.js';
import type { Sums } from '../usage/loads.js';
import { findShedding, inOrder, type Ranked, type Shedding } from '../usage/lookup.js';
import { isWaiting, priorityIn, rankOf } from '../usage/stamps.js';
import { recordKey } from '../usage/terms.js';
import { findTargets, type Scope, type Targets } from './targets.js';
import { previewRepair, repair } from './visit.js';

/** How long the sessions that come later wait for one that is slow to repair, and for one that is busy already. */
const [PATIENCE_MS, PATIENCE_WHEN_BUSY_MS] = [1000, 50];
/** Few enough that a failure soon has the process to itself. */
const MOST_IN_BACKGROUND = 32;
const MOST_ROUNDS_OF_SHEDDING = 3;
const HEADS_AT_ONCE = 1000;

/** One pass over the sessions of a topology. */
interface Run extends Repaired {
  topology: string;
  /** Undefined when the session is unchanged. */
  visit(session: Session, canWait: boolean): Promise<Entry | undefined>;
  visited: string[];
  /** The visits that were not waited for. */
  late: Promise<void>[];
  signal?: AbortSignal;
}

/** Brings sessions to a newer version of their topology: first those that it hits, by priority, and then the others. */
export class Repairs {
  /** For each topology, the cursor up to which this process has seen to its watched sessions. */
  private readonly followed = new Map<string, string>();
  /** For each topology, the sessions whose repair failed here. Each write of it tries them again. */
  private readonly failed = new Map<string, Set<string>>();
  private readonly urgent = new Set<Promise<unknown>>();
  private readonly patches = new Set<Promise<unknown>>();

  constructor(
    private readonly context: Context,
    private readonly registry: Registry,
  ) {}

  /** Resolves when no failure is being repaired. Work that can wait calls it before each session. */
  async calm(): Promise<void> {
    // Only once, so that a stream of patches slows this work and does not stop it.
    if (this.patches.size > 0) await Promise.allSettled(this.patches).then(() => nextTurn());
    while (this.urgent.size > 0) await Promise.allSettled(this.urgent);
  }

  patching<T>(commit: () => Promise<T>): Promise<T> {
    return keptIn(this.patches, commit());
  }

  /** After a write of the topology here, also one that changed nothing: it may repeat one that crashed. */
  async after(topology: string, version: TopologyVersion, occasion: Occasion): Promise<Repaired> {
    const { store, observer } = this.context;
    const { head, previous } = version;
    const isRepeat = occasion === 'repeat';
    if (!isRepeat && previous && this.followed.get(topology) === previous.cursor)
      this.followed.set(topology, head.cursor);
    try {
      const change = isRepeat ? await lastChange(store, topology, version) : previous?.change;
      const visitsAll = occasion === 'unlogged' || !change || mayHelp(version.graph, change);
      const repaired = await this.commit(topology, version, { change, isRepeat, visitsAll }, isRepeat);
      if (!visitsAll && !isRepeat && head.version % (KEPT_CHANGES / 2) === 0) {
        this.commit(topology, version, { change, visitsAll: true }, true).catch((error) => observer.failed(error));
      }
      return repaired;
    } catch (error) {
      this.followed.delete(topology);
      throw error;
    }
  }

  async preview(topology: string, preview: Preview): Promise<Repaired> {
    const { context } = this;
    const { version, signal } = preview;
    if (signal) setMaxListeners(0, signal);
    const change = version.previous?.change;
    const visitsAll = !change || mayHelp(version.graph, change);
    const { hit, doubtful, others, shedding, atLeast } = await findTargets(context, topology, version, {
      change,
      visitsAll,
    });
    const reservations = (await context.loads.of(topology, 'current')).copy();
    const run = newRun(topology, (session) =>
      previewRepair(context, session, topology, preview, reservations, shedding.get(session.name), atLeast),
    );
    run.signal = signal;
    for (const items of [[...hit, ...doubtful], await others()])
      await this.inTurn(run, await this.rank(run, items), false);
    return finish(run);
  }

  /** Sees to the watched sessions after other replicas' changes, which a crash may have cut short. */
  async follow(topology: string, version: TopologyVersion, oldestCursor: string | undefined): Promise<void> {
    const since = this.followed.get(topology) ?? oldestCursor;
    this.followed.set(topology, version.head.cursor);
    if (since === version.head.cursor) return;
    const isWatched = (name: string): boolean => {
      const session = this.registry.peek(name);
      return session !== undefined && (session.feed.isWatched || !session.isIdle);
    };
    try {
      const change = await changeSince(this.context.store, topology, since, version);
      const visitsAll = !change || mayHelp(version.graph, change);
      await this.commit(topology, version, { change, visitsAll }, true, isWatched);
    } catch (error) {
      this.followed.delete(topology);
      throw error;
    }
  }

  forgetAllBut(topologies: ReadonlyMap<string, unknown>): void {
    for (const topology of this.followed.keys()) if (!topologies.has(topology)) this.followed.delete(topology);
  }

  /** Has sessions give way on the links that hold more than their capacity. */
  async relieve(topology: string, version: TopologyVersion): Promise<Repaired> {
    const { store, loads } = this.context;
    let shedding: Shedding = new Map();
    const run = newRun(topology, (session) =>
      repair(this.context, session, topology, version, { shed: shedding.get(session.name) }),
    );
    for (let round = 0; round < MOST_ROUNDS_OF_SHEDDING; round++) {
      shedding = await findShedding(store, recordKey(topology), version.graph, await loads.of(topology, 'current'));
      if (shedding.size === 0) break;
      // They were chosen from the lowest priority up, and the highest gets the first pick of other paths.
      for (const name of [...shedding.keys()].reverse()) await this.visit(run, name);
    }
    return finish(run);
  }

  /** With `mayBeDone`, it first reads each head, and spares the sessions that are at this version already. */
  private async commit(
    topology: string,
    version: TopologyVersion,
    scope: Scope,
    mayBeDone: boolean,
    only?: (name: string) => boolean,
  ): Promise<Repaired> {
    let shedding: Shedding = new Map();
    let atLeast: Sums | undefined;
    const run = newRun(topology, (session, canWait) =>
      repair(this.context, session, topology, version, { shed: shedding.get(session.name), atLeast, canWait }),
    );
    const due = async (items: string[]): Promise<Ranked[]> => {
      const chosen = only ? items.filter((item) => only(listingOf(item).name)) : items;
      return this.rank(run, mayBeDone ? await this.behind(chosen, version, shedding) : chosen);
    };
    const repairHit = async (): Promise<Targets['others']> => {
      const targets = await findTargets(this.context, topology, version, scope);
      ({ shedding, atLeast } = targets);
      await this.inTurn(run, await due([...targets.hit, ...targets.doubtful]), true);
      return targets.others;
    };
    const others = await keptIn(this.urgent, repairHit());
    await this.inTurn(run, await due(await others()), false);
    if (only) return finish(run);

    const visited = new Set(run.visited);
    const again = [...(this.failed.get(topology) ?? [])].filter((name) => !visited.has(name));
    await this.inTurn(
      run,
      again.map((name) => ({ name, rank: rankOf({}) })),
      false,
    );
    const repaired = await finish(run);
    if (repaired.unrepaired.length === 0) this.failed.delete(topology);
    else this.failed.set(topology, new Set(repaired.unrepaired.map(({ name }) => name)));
    if (shedding.size === 0) return repaired;
    // One that was to give way may have been busy or gone, and a claim may have been on its way.
    const { sessions } = await this.relieve(topology, version);
    const later = new Set(sessions.map(({ name }) => name));
    return {
      ...repaired,
      sessions: [...repaired.sessions.filter(({ name }) => !later.has(name)), ...sessions].sort(byName),
    };
  }

  private rank({ topology }: Run, items: string[]): Promise<Ranked[]> {
    return inOrder(this.context.store, recordKey(topology), items);
  }

  private async behind(items: string[], { head }: TopologyVersion, shedding: Shedding): Promise<string[]> {
    const behind: string[] = [];
    for (let at = 0; at < items.length; at += HEADS_AT_ONCE) {
      const listings = items.slice(at, at + HEADS_AT_ONCE).map(listingOf);
      for (const [index, found] of (await findHeads(this.context.store, listings)).entries()) {
        const isDone = typeof found === 'object' && found.mark === head.cursor && !shedding.has(listings[index].name);
        if (!isDone) behind.push(items[at + index]);
      }
    }
    return behind;
  }

  /** One priority after another. In the background, those that wait for capacity go one at a time, to keep their order. */
  private async inTurn(run: Run, sessions: Ranked[], isUrgent: boolean): Promise<void> {
    const groups: string[][] = [];
    let last: number | undefined;
    for (const { name, rank } of sessions) {
      const group = !isUrgent && isWaiting(rank) ? undefined : priorityIn(rank);
      if (group === undefined || group !== last) groups.push([]);
      groups[groups.length - 1].push(name);
      last = group;
    }
    const visit = async (name: string): Promise<void> => {
      if (!isUrgent) await this.calm();
      return this.visit(run, name, !isUrgent);
    };
    for (const names of groups) await mapPaced(new Set(names), visit, isUrgent ? undefined : MOST_IN_BACKGROUND);
  }

  private visit(run: Run, name: string, canWait = false): Promise<void> {
    run.signal?.throwIfAborted();
    run.visited.push(name);
    const session = this.registry.borrow(name);
    if (!canWait) session.engine.hurry();
    const patience = session.isIdle ? PATIENCE_MS : PATIENCE_WHEN_BUSY_MS;
    const done = run.visit(session, canWait).then(
      (entry) => {
        if (!entry) return;
        const { cutOff = [] } = decodeNotes(entry);
        run.sessions.push({ name, cutOff, frame: diffFrame(name, entry) });
      },
      (error) => {
        const isGone = error instanceof Refusal && error.code === 'no-such-session';
        if (!isGone) run.unrepaired.push(unreadable(name, error));
      },
    );
    return atMost(patience, done, () => run.late.push(awaitedLater(done)));
  }
}

/** Keeps the work in the set while it lasts. */
function keptIn<T>(set: Set<Promise<unknown>>, work: Promise<T>): Promise<T> {
  const done = work.finally(() => set.delete(done));
  set.add(done);
  return done;
}

const newRun = (topology: string, visit: Run['visit']): Run => ({
  topology,
  visit,
  sessions: [],
  unrepaired: [],
  visited: [],
  late: [],
});

const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

async function finish({ late, sessions, unrepaired }: Run): Promise<Repaired> {
  await Promise.all(late);
  return { sessions: sessions.sort(byName), unrepaired };
}
