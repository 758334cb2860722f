import { Driver, type StartTerms } from '../../engine/driver.js';
import type { Graph } from '../../engine/graph/graph.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { NewSession, State } from '../../protocol/sessions.js';
import type { Store } from '../../store/store.js';
import { type Conditions, checkMatch, checkPut } from '../conditions.js';
import { CATALOG_OF, enlistWithinLimit, freshId, itemOf, type Listing, listingsNamed } from '../records/catalog.js';
import { decodeHead, freshCursor, ignoreDamage, keyOf, topologyOwner } from '../records/codec.js';
import { fingerprintsOf } from '../records/fingerprint.js';
import { encodeSessionSnapshot } from '../records/sessions.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import type { Context } from '../settings.js';
import { noSuchTopology, type TopologyCache } from '../topology/cache.js';
import { TimeLimit, TimeLimitExceeded } from '../workers/time-limit.js';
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

async function delist(store: Store, listing: Listing, topology?: string): Promise<void> {
  await store.delist(CATALOG_OF.session, itemOf(listing));
  if (topology !== undefined) await store.delist(keyOf(topologyOwner(topology)), itemOf(listing));
}

/**
 * Runs in the session's queue. It is listed with its topology before it is written, so that a change of the topology
 * either finds it or is seen by the repair that follows, and the topology cannot be deleted under it.
 */
export async function create(
  context: Context,
  topologies: TopologyCache,
  session: Session,
  body: NewSession,
  fingerprints: string[],
  { strict, ...conditions }: Conditions & Pick<StartTerms, 'strict'>,
): Promise<Created> {
  const { store, settings } = context;
  const { name, log } = session;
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
    const started = await start(context, body, topology?.graph, { seed: tieSeedOf(name), strict }, conditions.signal);
    const first = { id: freshId(), version: 0, cursor: freshCursor(0), mark: topology?.head.cursor };
    const state = SessionState.first(name, first, fingerprints[0], started);
    const listing = { name, id: first.id };
    await enlistWithinLimit(store, 'session', listing, settings.maxSessions, conditions.dryRun);
    if (conditions.dryRun) return { created: false, state: describeState(state) };

    const snapshot = await encodeSessionSnapshot(state.head, state.toSnapshot());
    const attach = async (): Promise<boolean> => {
      if (body.topology === undefined) return true;
      const owner = topologyOwner(body.topology);
      const head = await store.attach(keyOf(owner), itemOf(listing));
      return head !== undefined && decodeHead(owner, head).id === topology?.head.id;
    };
    const commit = { head: state.headText, firstVersion: 1, entries: [], snapshot, keepFrom: 0 };
    if (!((await attach()) && (await store.append(log.key, commit)))) {
      await delist(store, listing, body.topology);
      continue;
    }
    // A deletion of the topology may have cleared the listing while it had no log yet.
    if (!(await attach())) {
      await store.remove(log.key, state.headText);
      await delist(store, listing, body.topology);
      throw noSuchTopology(body.topology as string);
    }
    state.schedule = new SnapshotSchedule(snapshot.bytes.length);
    log.state = state;
    return { created: true, state: describeState((await session.ensureRepaired(true)).state) };
  }
}

/** Runs in the session's queue. With `force`, it also removes one whose record cannot be read. */
export async function remove(
  { store }: Context,
  { name, log }: Session,
  conditions: Conditions,
  force: boolean,
): Promise<void> {
  for (;;) {
    const readable = await log.catchUp().then(() => true, force ? ignoreDamage : undefined);
    const state = readable ? log.require() : undefined;
    const headText = state?.headText ?? (await store.head(log.key).catch(ignoreDamage)) ?? '';
    checkMatch(conditions, state?.head.cursor);
    if (conditions.dryRun) return;
    const listings = state ? [{ name, id: state.head.id }] : await listingsNamed(store, CATALOG_OF.session, name);
    if (!(await store.remove(log.key, headText))) continue;
    log.forget();
    for (const listing of listings) await delist(store, listing, state?.definition.topology);
    return;
  }
}
