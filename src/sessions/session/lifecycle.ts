import { setTimeout as sleep } from 'node:timers/promises';
import { sharesCapacity } from '../../engine/allocation/reservations.js';
import { Driver, type StartTerms } from '../../engine/driver.js';
import type { Graph } from '../../engine/graph/graph.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { NewSession, State } from '../../protocol/sessions.js';
import { isUnavailable, type Store, tryWrite, type Write } from '../../store/store.js';
import type { Context } from '../context.js';
import {
  allTopologies,
  CATALOG_OF,
  enlistWithinLimit,
  freshId,
  itemOf,
  LABELLED,
  type Listing,
  listingsNamed,
} from '../records/catalog.js';
import { freshCursor, ignoreDamage } from '../records/codec.js';
import { freeName, isTicket, locate, sessionKey, takeName, withdrawTicket } from '../records/directory.js';
import { fingerprintsOf } from '../records/fingerprint.js';
import { encodeSessionSnapshot } from '../records/sessions.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import { findRows } from '../usage/lookup.js';
import { rowsOf } from '../usage/rows.js';
import { TimeLimit, TimeLimitExceeded } from '../workers/time-limit.js';
import { Attempts } from './attempts.js';
import { type Conditions, checkMatch, checkPut } from './conditions.js';
import { describeState } from './queries.js';
import type { Session } from './session.js';
import { SessionState, tieSeedOf } from './state.js';

export interface Created {
  created: boolean;
  state: State;
  /** In a dry run: the session that is not stored. */
  unstored?: SessionState;
}

/** A larger body goes straight to a worker thread. */
const MOST_MEMBERS_ON_MAIN_THREAD = 200;

const isLarge = ({ members = [] }: NewSession): boolean => members.length > MOST_MEMBERS_ON_MAIN_THREAD;

/** Call it outside the session's queue, where its wait for a worker holds up no repair. */
export async function takeFingerprints({ workers }: Context, body: NewSession): Promise<string[]> {
  return isLarge(body) ? workers.run('fingerprintsOf', [body]) : fingerprintsOf(body);
}

async function start(
  { settings, workers }: Context,
  body: NewSession,
  graph: Graph | undefined,
  terms: StartTerms,
  signal?: AbortSignal,
): Promise<ReturnType<typeof Driver.start>> {
  try {
    if (!isLarge(body)) return Driver.start(body, graph, settings.maxMembers, new TimeLimit(), terms);
  } catch (error) {
    if (!(error instanceof TimeLimitExceeded)) throw error;
  }
  return workers.run('start', [body, graph, settings.maxMembers, terms], { signal });
}

/** How long a creator first waits for another that holds the name. It doubles each time that it loses the name itself. */
const TAKE_OVER_AFTER_MS = 250;
const WAIT_FOR_NAME_MS = 10;

/** The write that stores a new session under a name that was taken for it. */
export function firstWrite(
  taken: Write,
  state: SessionState,
  log: Pick<Write, 'snapshot' | 'entries' | 'firstVersion'>,
): Write {
  const rows = taken.rows && { removed: taken.rows.removed, added: rowsOf(state) };
  return { ...taken, ...log, head: state.headText, rows };
}

/** Takes a name back from a session that has been deleted, or was never stored. */
export async function giveUpName(store: Store, listing: Listing, topology?: string): Promise<void> {
  const { name, id } = listing;
  if (topology === undefined) await store.delist(LABELLED, itemOf(listing));
  else await freeName(store, name, { id, topology });
  await store.delist(CATALOG_OF.session, itemOf(listing));
}

/** Runs in the session's queue. Undefined when the session exists already, with the same body. */
export async function create(
  context: Context,
  { name, log }: Session,
  body: NewSession,
  fingerprints: string[],
  { strict, ...conditions }: Conditions & Pick<StartTerms, 'strict'>,
): Promise<Created | undefined> {
  const { store, settings, topologies, reconcilers } = context;
  const attempts = new Attempts(context, 'request', strict || conditions.dryRun ? 'current' : 'recent');
  const listing = { name, id: freshId() };
  let taken: Write | undefined;
  let isListed = false;
  try {
    for (let patience = TAKE_OVER_AFTER_MS, waitingSince = Infinity; ; ) {
      await log.catchUp();
      checkPut(conditions, log.state?.head.cursor);
      if (log.state && fingerprints.includes(log.state.fingerprint)) return undefined;
      if (log.state) {
        throw new Refusal(
          'session-exists',
          `Session ${quote(name)} exists, and was created with another body. Delete it first, or choose another name.`,
        );
      }

      const topology = body.topology === undefined ? undefined : await topologies.require(body.topology);
      const shares = topology && sharesCapacity({ bandwidth: body.bandwidth || undefined }, topology.graph);
      if (shares) await reconcilers.of(topology.name).allocation(topology);
      const load = shares ? (await attempts.reservations(topology)).on(topology.graph) : undefined;
      attempts.begin();
      const started = await start(
        context,
        body,
        topology?.graph,
        { seed: tieSeedOf(name), strict, load },
        conditions.signal,
      );
      if (load && (started.step.blocked ?? started.step.backup?.blocked) && attempts.doubtsLoad()) continue;
      const checked = topology && (await attempts.checked(topology));
      const first = { id: listing.id, version: 0, cursor: freshCursor(0), mark: topology?.head.cursor };
      const state = SessionState.first(
        name,
        checked === topology ? first : { ...first, isBehind: true },
        fingerprints[0],
        started,
      );
      if (!isListed) await enlistWithinLimit(store, 'session', listing, settings.maxSessions, conditions.dryRun);
      if (conditions.dryRun) return { created: false, state: describeState(state), unstored: state };
      isListed = true;
      if (!topology && state.head.labels) await store.enlist(LABELLED, itemOf(listing));

      taken ??= await takeName(store, name, listing.id, body.topology, Date.now() > waitingSince + patience);
      if (!taken) {
        waitingSince = Math.min(waitingSince, Date.now());
        await sleep(WAIT_FOR_NAME_MS);
        continue;
      }
      const snapshot = await encodeSessionSnapshot(state.head, state.toSnapshot());
      if (await attempts.commit([firstWrite(taken, state, { snapshot })], checked)) {
        state.schedule = new SnapshotSchedule(snapshot.bytes.length);
        Object.assign(log, { state, key: taken.key });
        isListed = false;
        if (state.head.isBehind) reconcilers.of(body.topology as string).repairBehind();
        return { created: true, state: describeState(state) };
      }
      if (attempts.refused === 'head') [taken, patience, waitingSince] = [undefined, 2 * patience, Infinity];
    }
  } catch (error) {
    // The commit may have been taken all the same.
    if (isUnavailable(error)) isListed = false;
    throw error;
  } finally {
    if (isListed && body.topology !== undefined)
      await withdrawTicket(store, name, body.topology, (id) => id === listing.id);
    if (isListed) await giveUpName(store, listing, body.topology);
  }
}

/** Runs in the session's queue. With `force`, it also removes one whose record cannot be read. */
export async function remove(
  context: Context,
  { name, log }: Session,
  conditions: Conditions,
  force: boolean,
): Promise<void> {
  const { store, loads, reconcilers } = context;
  for (;;) {
    const readable = await log.catchUp().then(() => true, force ? ignoreDamage : undefined);
    const state = readable ? log.require() : undefined;
    checkMatch(conditions, state?.head.cursor);
    if (conditions.dryRun) return;
    if (!state) return removeUnreadable(context, name);
    const { id, topology } = state.head;
    const rows = topology === undefined ? undefined : { removed: rowsOf(state), added: [] };
    const result = await store.commit({
      writes: [{ key: log.key, expected: state.headText, rows }],
      lease: { since: 1, holdMs: 100 },
    });
    if (result.refused) continue;
    log.forget();
    if (topology !== undefined) loads.note(topology, result);
    if (topology !== undefined && state.head.bandwidth) reconcilers.of(topology).offerRoom();
    return giveUpName(store, { name, id }, topology);
  }
}

/** Its pointer may be the damaged part, so it is looked for in every topology. */
async function removeUnreadable({ store, reconcilers }: Context, name: string): Promise<void> {
  const listings = await listingsNamed(store, CATALOG_OF.session, name);
  const places = (await allTopologies(store)).map((topology) => ({ name, topology }));
  for (const [at, { key, head }] of (await locate(store, places)).entries()) {
    if (head === undefined || isTicket(head)) continue;
    const { topology } = places[at];
    await tryWrite(store, { key, expected: head, rows: { removed: await findRows(store, topology, name), added: [] } });
    reconcilers.of(topology).offerRoom();
  }
  const [expected] = await store.heads([sessionKey(name)]);
  if (expected !== undefined) await tryWrite(store, { key: sessionKey(name), expected });
  for (const listing of listings) await giveUpName(store, listing);
}
