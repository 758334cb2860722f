import { headAt, type Store, tryWrite } from '../../store/store.js';
import type { Context } from '../context.js';
import { allListings, allTopologies, CATALOG_OF, itemOf, readHeads } from '../records/catalog.js';
import { encodePointer, isTicket, pointerIn, sessionKey, withdrawTicket } from '../records/directory.js';
import type { SessionHead } from '../records/sessions.js';
import type { Urgency } from '../scheduling/urgency.js';
import { findRows, sessionsWith } from '../usage/lookup.js';
import { SESSIONS } from '../usage/terms.js';

const SESSIONS_AT_ONCE = 200;

/**
 * A failover can lose a session's pointer or its listing, and keep the session, which lies in another slot. This puts
 * them back. If the name has been given to another session meanwhile, the one that lost it is dropped.
 */
export async function restorePointers({ store, closing }: Context, urgency: Urgency): Promise<void> {
  const listed = new Set((await allListings(store, CATALOG_OF.session)).map(itemOf));
  for (const topology of await allTopologies(store)) {
    const names = [...(await sessionsWith(store, topology, [SESSIONS])).keys()];
    for (let at = 0; at < names.length; at += SESSIONS_AT_ONCE) {
      await urgency.calm();
      closing.throwIfAborted();
      const { heads } = await readHeads<SessionHead>(
        store,
        'session',
        names.slice(at, at + SESSIONS_AT_ONCE).map((name) => ({ name, topology })),
      );
      const pointers = await store.heads(heads.map(({ name }) => sessionKey(name)));
      for (const [index, { name, id }] of heads.entries()) {
        const isWhole = pointers[index] === encodePointer({ id, topology }) && listed.has(itemOf({ name, id }));
        if (!isWhole) await restorePointer(store, name, id, topology);
      }
    }
  }
}

async function restorePointer(store: Store, name: string, id: string, topology: string): Promise<void> {
  const [key, own] = [sessionKey(name, topology), encodePointer({ id, topology })];
  // In this order: a session that is there before and after its pointer is read has really lost that pointer.
  const head = await headAt(store, key);
  const expected = await headAt(store, sessionKey(name));
  if (!head?.includes(JSON.stringify(id)) || (await headAt(store, key)) === undefined) return;
  const other = pointerIn(expected);
  const otherHead =
    other && other.topology !== topology ? await headAt(store, sessionKey(name, other.topology)) : undefined;
  if (other && isTicket(otherHead) && !(await withdrawTicket(store, name, other.topology, () => true)))
    throw new Error('A creation came between.');
  const isTaken = other
    ? otherHead !== undefined && !isTicket(otherHead)
    : (await readHeads(store, 'session', [{ name }])).heads.some((found) => found.id !== id);
  if (isTaken)
    await tryWrite(store, { key, expected: head, rows: { removed: await findRows(store, topology, name), added: [] } });
  // Anything else under the session's own key is damage, which is left as it is.
  else if (
    expected === own ||
    ((other || expected === undefined) && (await tryWrite(store, { key: sessionKey(name), expected, head: own })))
  ) {
    await store.enlist(CATALOG_OF.session, itemOf({ name, id }));
  }
}
