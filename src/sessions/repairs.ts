import { setMaxListeners } from 'node:events';
import { triggerOf } from '../engine/graph/trigger.js';
import { Refusal } from '../protocol/refusal.js';
import { mapPaced } from './paced.js';
import { allListings, unreadable } from './records/catalog.js';
import { decodeEntry, type Entry, keyOf, topologyOwner } from './records/codec.js';
import { decodeNotes } from './records/sessions.js';
import { EngineRunner, engineInput, isLarge } from './session/engine-runner.js';
import { diffFrame } from './session/frames.js';
import { PendingCommit } from './session/pending-commit.js';
import type { Registry } from './session/registry.js';
import type { Session } from './session/session.js';
import { repairRequest } from './session/step.js';
import type { Context } from './settings.js';
import type { Preview, Repairs } from './topology/writer.js';

/**
 * Visits every session on a topology, loaded or not. Each one's topology cursor moves even when its tree stays, so
 * after this no replica can commit a step that it computed on the older graph.
 */
export async function repairSessions(
  context: Context,
  registry: Registry,
  topology: string,
  preview?: Preview,
): Promise<{ all: Promise<Repairs> }> {
  const repairs: Repairs = { sessions: [], unrepaired: [] };
  if (preview?.signal) setMaxListeners(0, preview.signal);
  const listings = await allListings(context.store, keyOf(topologyOwner(topology)));
  async function visit(session: Session): Promise<void> {
    const { name } = session;
    try {
      const entry = await (preview ? dryRun(context, session, topology, preview) : repair(context, session, topology));
      if (!entry) return;
      const { cutOff = [] } = decodeNotes(entry);
      repairs.sessions.push({ name, cutOff, diff: JSON.parse(diffFrame(name, entry)) });
    } catch (error) {
      const isGone = error instanceof Refusal && error.code === 'no-such-session';
      if (!isGone) repairs.unrepaired.push(unreadable(name, error));
    }
  }

  const late: Promise<void>[] = [];
  await mapPaced(new Set(listings.map(({ name }) => name)), async (name) => {
    preview?.signal?.throwIfAborted();
    const session = registry.take(name);
    if (session.isIdle) return visit(session);
    late.push(awaitedLater(visit(session)));
  });
  const all = Promise.all(late).then(() => {
    repairs.sessions.sort((a, b) => (a.name < b.name ? -1 : 1));
    return repairs;
  });
  return { all: awaitedLater(all) };
}

/** For a promise that may fail before anything awaits it. */
function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

/** A long preview leaves the session's queue, and runs where it holds up no real repair. */
async function dryRun(
  context: Context,
  session: Session,
  topology: string,
  { version, signal }: Preview,
): Promise<Entry | undefined> {
  const { workers, settings } = context;
  const started = await session.read(async (state) => {
    if (state.head.topology !== topology) return undefined;
    const request = repairRequest(state, version);
    const quick = isLarge(state)
      ? undefined
      : await new EngineRunner(context).tryQuickly(state, version.graph, request);
    const step =
      quick ??
      awaitedLater(
        workers.run('preview', [engineInput(state, version.graph), request, settings.maxMembers], { signal }),
      );
    return { pending: new PendingCommit(state), step, change: request.change };
  });
  if (!started) return undefined;
  const step = await started.step;
  return started.pending.diffOf(step, 'topology', () => triggerOf(step, version.graph, started.change)).entry;
}

/** The diff is read back from the log, since a racing write on any replica may have been the one to repair. */
function repair({ store }: Context, session: Session, topology: string): Promise<Entry | undefined> {
  const { log } = session;
  return session.exclusive(async () => {
    // What is cached under this name may be an earlier session, on something else.
    if (log.state && log.state.head.topology !== topology) await log.catchUp();
    // A write of the topology is also how to ask for another try.
    if (log.state) log.state.failedRepair = undefined;
    const { state } = await session.ensureRepaired(false);
    const { head } = state;
    if (head.topology !== topology) return undefined;
    state.requireRepaired();
    if (head.repair === undefined) return undefined;
    const text = (await store.read(log.key, head.repair - 1, 1))?.entries[0];
    const entry = text === undefined ? undefined : decodeEntry(log.owner, text);
    return entry?.cursor.startsWith(`${head.repair}-`) ? entry : undefined;
  });
}
