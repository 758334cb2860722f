/**
 * Moves what formats 1 and 2 have stored to the layout of format 3, where a session lies in its topology's slot.
 *
 *   1. Check that the store has the room.
 *   2. Give each topology's head the new number, so that a replica of an earlier release refuses it.
 *   3. Move each session: place its ticket, give its head the new number too, copy it, and replace it by a pointer.
 *   4. Ask for a pass over each topology's sessions, and drop the topology's old list and usage record.
 *
 * Each write names the head that it expects, and a topology counts as unmigrated until its old list is gone. So the
 * migration can be killed at any step and run again, and two replicas can run it at once.
 */
import pMap from 'p-map';
import { quote } from '../../protocol/refusal.js';
import { headAt, type Store, type StoreLog, tryWrite } from '../../store/store.js';
import { allListings, allTopologies, CATALOG_OF, itemOf, LABELLED } from '../records/catalog.js';
import { decodeHead, ignoreDamage, isOldFormat, sessionOwner } from '../records/codec.js';
import {
  encodePointer,
  isTicket,
  placeTicket,
  pointerIn,
  replacingTicket,
  sessionKey,
  topologySlot,
  withdrawTicket,
} from '../records/directory.js';
import type { SessionHead } from '../records/sessions.js';
import { mapPaced } from '../scheduling/paced.js';
import { firstWrite } from '../session/lifecycle.js';
import { rowsOf } from '../usage/rows.js';
import { askForPass, Graphs, upgradeHead, upgradeSession } from './upgrade.js';

const SESSIONS_AT_ONCE = 64;
const PROGRESS_EVERY_MS = 2000;
/** About what Redis needs for a row of a usage record besides its text, and for a session's pointer and new keys. */
const [ROW_BYTES, SESSION_BYTES] = [100, 600];

interface OldSession {
  name: string;
  topology: string;
}

/** With `isSuspected`, it looks at every session even if all topologies are migrated. */
export async function migrate(store: Store, log: StoreLog, isSuspected = false): Promise<void> {
  const { migration } = store;
  if (!migration) return;
  const topologies = await findOldTopologies(store);
  if (topologies.length === 0 && !isSuspected) return;
  const graphs = new Graphs(store);
  await migration.checkRoom(async () => {
    const needs = await pMap(await findOldSessions(store), (session) => measure(store, session, graphs), {
      concurrency: SESSIONS_AT_ONCE,
    });
    return needs.flat();
  });

  for (const name of topologies) await fence(store, topologySlot(name));
  const sessions = await findOldSessions(store);
  log.info(`Migrating to format 3: topologies ${topologies.length}, sessions ${sessions.length}.`);
  let moved = 0;
  const timer = setInterval(() => log.info(`Migrated ${moved} of ${sessions.length} sessions.`), PROGRESS_EVERY_MS);
  const moveOrLeave = async (session: OldSession): Promise<void> => {
    await move(store, session, graphs).catch(
      (error) => ignoreDamage(error) ?? log.warn(`It is not migrated: ${error.message}`),
    );
    moved++;
  };
  await pMap(sessions, moveOrLeave, { concurrency: SESSIONS_AT_ONCE }).finally(() => clearInterval(timer));

  for (const name of new Set([...topologies, ...sessions.map(({ topology }) => topology)])) {
    const slot = topologySlot(name);
    await askForPass(store, name);
    await migration.dropOldUsage(slot, (await allListings(store, slot)).map(itemOf), true);
  }
  await migration.dropOldUsage(LABELLED, (await allListings(store, LABELLED)).map(itemOf), false);
  log.info(`Migrated ${moved} of ${sessions.length} sessions. The store is in format 3.`);
}

async function findOldTopologies(store: Store): Promise<string[]> {
  const isOld = async (slot: string): Promise<boolean> =>
    isOldFormat((await headAt(store, slot)) ?? '') || (await store.length(slot)) > 0;
  return (
    await mapPaced(await allTopologies(store), async (name) => ((await isOld(topologySlot(name))) ? [name] : []))
  ).flat();
}

/** The sessions on a topology that still lie under their own key. Those of one topology come together. */
async function findOldSessions(store: Store): Promise<OldSession[]> {
  const names = new Set((await allListings(store, CATALOG_OF.session)).map(({ name }) => name));
  const found = await mapPaced(names, async (name): Promise<OldSession[]> => {
    const head = await headAt(store, sessionKey(name));
    try {
      const topology =
        head === undefined || pointerIn(head) ? undefined : decodeHead<SessionHead>(sessionOwner(name), head).topology;
      return topology === undefined ? [] : [{ name, topology }];
    } catch (error) {
      return ignoreDamage(error) ?? [];
    }
  });
  return found
    .flat()
    .sort((one, other) => Number(one.topology > other.topology) - Number(one.topology < other.topology));
}

async function measure(store: Store, { name, topology }: OldSession, graphs: Graphs) {
  const from = sessionKey(name);
  const loaded = await store.load(from, true).catch(ignoreDamage);
  const upgraded =
    loaded && !pointerIn(loaded.head) && (await upgradeSession(name, loaded, graphs, true).catch(ignoreDamage));
  if (!upgraded) return [];
  const moved = loaded.entries.reduce((sum, { length }) => sum + length, loaded.snapshot.bytes.length);
  const added = rowsOf(upgraded.state).reduce(
    (sum, [term, holder]) => sum + ROW_BYTES + term.length + holder.length,
    SESSION_BYTES,
  );
  return [{ from, to: topologySlot(topology), moved, added }];
}

/** A replica of an earlier release may still be writing, so this is tried until the head stays as it was read. */
async function fence(store: Store, key: string): Promise<void> {
  for (
    let expected = await headAt(store, key);
    expected && isOldFormat(expected);
    expected = await headAt(store, key)
  ) {
    await tryWrite(store, { key, expected, head: upgradeHead(expected) });
  }
}

async function move(store: Store, { name, topology }: OldSession, graphs: Graphs): Promise<void> {
  const [source, target] = [sessionKey(name), sessionKey(name, topology)];
  for (;;) {
    const loaded = await store.load(source, true);
    if (!loaded || pointerIn(loaded.head)) return;
    const { state, log } = await upgradeSession(name, loaded, graphs, true);
    if (state.head.topology !== topology) return;
    const pointer = { id: state.head.id, topology };
    // Two migrators place the same ticket, and only one copy can replace it.
    const isPlaced = await placeTicket(store, name, pointer);
    const fenced = upgradeHead(loaded.head);
    // This also shows a slow migrator that the source is still there, and so has not been moved and then deleted.
    if (!(await tryWrite(store, { key: source, expected: loaded.head, head: fenced }))) {
      if (isPlaced) await withdrawTicket(store, name, topology, (id) => id === pointer.id);
      continue;
    }
    if (!(await tryWrite(store, firstWrite(replacingTicket(name, pointer), state, log)))) {
      const head = await headAt(store, target);
      if (head === undefined || isTicket(head)) {
        await withdrawTicket(store, name, topology, (id) => id !== pointer.id);
        continue;
      }
      if (decodeHead(sessionOwner(name), head).id !== pointer.id)
        throw new Error(`There are two sessions ${quote(name)} on ${quote(topology)}.`);
    }
    // The source is the only other copy. So it goes only once Redis's replicas have the new one too.
    await store.migration?.confirm(target);
    if (await tryWrite(store, { key: source, expected: fenced, head: encodePointer(pointer), replaces: true })) return;
  }
}
