import { Driver, type StartTerms } from '../../engine/driver.js';
import type { Graph } from '../../engine/graph/graph.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { NewSession, State } from '../../protocol/sessions.js';
import { type Conditions, checkMatch, checkPut } from '../conditions.js';
import { mapPaced } from '../paced.js';
import { allItems, CATALOG_OF, enlistWithinLimit, freshId, itemOf, listingsNamed } from '../records/catalog.js';
import { freshCursor, ignoreDamage } from '../records/codec.js';
import { fingerprintsOf } from '../records/fingerprint.js';
import { encodeSessionSnapshot } from '../records/sessions.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import type { Context } from '../settings.js';
import type { TopologyCache } from '../topology/cache.js';
import { storeFirst } from '../usage/claim.js';
import { Holder } from '../usage/holder.js';
import { allPlaces } from '../usage/lookup.js';
import { rankOf } from '../usage/stamps.js';
import { addressOf } from '../usage/terms.js';
import { TimeLimit, TimeLimitExceeded } from '../workers/time-limit.js';
import { Attempts } from './attempts.js';
import { describeState } from './queries.js';
import type { Session } from './session.js';
import { SessionState, tieSeedOf } from './state.js';

export interface Created {
  created: boolean;
  state: State;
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

/**
 * Runs in the session's queue. Its claim lists it with its topology no later than it is written, so that a change of
 * the topology either finds it or refuses it, and the topology cannot be deleted under it.
 */
export async function create(
  context: Context,
  topologies: TopologyCache,
  session: Session,
  body: NewSession,
  fingerprints: string[],
  { strict, ...conditions }: Conditions & Pick<StartTerms, 'strict'>,
): Promise<Created> {
  const { store, settings, loads } = context;
  const { name, log } = session;
  const attempts = new Attempts({}, { request: { cause: 'add', strict }, conditions });
  for (;;) {
    await log.catchUp();
    checkPut(conditions, log.state?.head.cursor);
    if (log.state && fingerprints.includes(log.state.fingerprint))
      return { created: false, state: describeState((await session.ensureRepaired(true)).state) };
    if (log.state) {
      throw new Refusal(
        'session-exists',
        `Session ${quote(name)} exists, and was created with another body. Delete it first, or choose another name.`,
      );
    }

    const topology = body.topology === undefined ? undefined : await topologies.require(body.topology);
    const graph = topology?.graph;
    const load = graph && body.bandwidth ? await attempts.load(loads, body.topology as string, graph) : undefined;
    const stepStarted = performance.now();
    const started = await start(context, body, graph, { seed: tieSeedOf(name), strict, load }, conditions.signal);
    const first = { id: freshId(), version: 0, cursor: freshCursor(0), mark: topology?.head.cursor };
    const state = SessionState.first(name, first, fingerprints[0], started);
    if (state.head.waiting && attempts.doubtsLoad()) continue;
    const listing = { name, id: first.id };
    await enlistWithinLimit(store, 'session', listing, settings.maxSessions, conditions.dryRun);
    if (conditions.dryRun) return { created: false, state: describeState(state) };

    const snapshot = await encodeSessionSnapshot(state.head, state.toSnapshot());
    const commit = { head: state.headText, firstVersion: 1, entries: [], snapshot, keepFrom: 0 };
    const newest = topology && attempts.isOutrun ? await topologies.find(body.topology as string) : undefined;
    const setback = await storeFirst(
      context,
      state,
      commit,
      graph,
      newest?.head.id === topology?.head.id ? newest : topology,
    );
    if (setback) {
      await store.delist(CATALOG_OF.session, itemOf(listing));
      attempts.note(setback, stepStarted);
      continue;
    }
    state.schedule = new SnapshotSchedule(snapshot.bytes.length);
    state.isListed = true;
    log.state = state;
    return { created: true, state: describeState((await session.ensureRepaired(true)).state) };
  }
}

/** Runs in the session's queue. With `force`, it also removes one whose record cannot be read. */
export async function remove(
  context: Context,
  { name, log }: Session,
  conditions: Conditions,
  force: boolean,
): Promise<void> {
  const { store } = context;
  for (;;) {
    const readable = await log.catchUp().then(() => true, force ? ignoreDamage : undefined);
    const state = readable ? log.require() : undefined;
    const headText = state?.headText ?? (await store.head(log.key).catch(ignoreDamage)) ?? '';
    checkMatch(conditions, state?.head.cursor);
    if (conditions.dryRun) return;
    const listings = state ? [{ name, id: state.head.id }] : await listingsNamed(store, CATALOG_OF.session, name);
    // An unreadable session does not say where it is recorded.
    const places = state ? [{ topology: state.head.topology }] : await allPlaces(store);
    const holders = places.flatMap(({ topology }) =>
      listings.map((listing) => new Holder(context, addressOf(topology, listing))),
    );
    // After a crash, this is what shows the keeper that the room is to be freed.
    if (state?.head.bandwidth) await holders[0].claim(rankOf(state.head), []);
    if (!(await store.remove(log.key, headText))) {
      // A creation that crashed may have left its ticket.
      for (const ticket of await allItems(store, log.key)) await store.delist(log.key, ticket);
      continue;
    }
    log.forget();
    await mapPaced(holders, (holder) => holder.drop());
    for (const listing of listings) await store.delist(CATALOG_OF.session, itemOf(listing));
    return;
  }
}
