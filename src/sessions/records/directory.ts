/**
 * Where a session is stored. One on a topology lies in that topology's slot, so that one commit can change both, and
 * several sessions. A URL names no topology, so the session's own key holds a *pointer* to that slot.
 *
 * No commit spans two slots. So a session is created in this order, and deleted in the reverse order:
 *
 *   catalog  →  ticket, at the session's place in the topology's slot  →  pointer  →  the session replaces its ticket
 *
 * A pointer with no session behind it means "no such session". Another creator may take it over, but removes its ticket
 * first. The commit of the creator that it belonged to then fails, however late that comes.
 */
import { headAt, keyIn, type Store, tryWrite, type Write } from '../../store/store.js';
import type { Row } from '../../store/usage.js';
import { FORMAT, keyOf, sessionOwner, topologyOwner } from './codec.js';

/** In a topology's usage record, the term under which its tickets are found. */
export const TICKETS = 'ticket';

const [POINTER, TICKET] = [`${FORMAT}\tpointer\t`, `${FORMAT}\tticket\t`];

export interface Pointer {
  id: string;
  topology: string;
}

export const topologySlot = (topology: string): string => keyOf(topologyOwner(topology));

/** Without a topology: the key of the session's pointer, or of the whole session if it is on a metric. */
export function sessionKey(name: string, topology?: string): string {
  const own = keyOf(sessionOwner(name));
  return topology === undefined ? own : keyIn(topologySlot(topology), own);
}

export const encodePointer = ({ id, topology }: Pointer): string => `${POINTER}${id}\t${topology}`;

export function pointerIn(head: string | undefined): Pointer | undefined {
  const [id, topology] = head?.startsWith(POINTER) ? head.slice(POINTER.length).split('\t') : [];
  return topology === undefined ? undefined : { id, topology };
}

export const isTicket = (head: string | undefined): boolean => head?.startsWith(TICKET) === true;

/** A session's record, or a ticket or nothing in its place. */
export interface Located {
  key: string;
  head?: string;
}

/** Follows the pointers of these sessions, unless their topology is given. */
export async function locate(
  store: Store,
  sessions: readonly { name: string; topology?: string }[],
): Promise<Located[]> {
  const keys = sessions.map(({ name, topology }) => sessionKey(name, topology));
  const found: Located[] = (await store.heads(keys)).map((head, at) => ({ key: keys[at], head }));
  const pointed = found.filter((each, at) => {
    const pointer = pointerIn(each.head);
    if (pointer) each.key = sessionKey(sessions[at].name, pointer.topology);
    return pointer;
  });
  const heads = pointed.length > 0 ? await store.heads(pointed.map(({ key }) => key)) : [];
  for (const [at, head] of heads.entries()) pointed[at].head = head;
  return found;
}

const ticketRow = (name: string): Row => [TICKETS, name, 0];

/** The start of the write by which a session replaces its ticket. */
export const replacingTicket = (name: string, { id, topology }: Pointer): Write => ({
  key: sessionKey(name, topology),
  expected: TICKET + id,
  rows: { removed: [ticketRow(name)], added: [] },
});

/** False when the place is taken. */
export function placeTicket(store: Store, name: string, { id, topology }: Pointer): Promise<boolean> {
  const rows = { removed: [], added: [ticketRow(name)] };
  return tryWrite(store, { key: sessionKey(name, topology), head: TICKET + id, rows });
}

/** Removes the ticket at a session's place, if `mayGo` allows that for its id. True when the place is empty afterwards. */
export async function withdrawTicket(
  store: Store,
  name: string,
  topology: string,
  mayGo: (id: string) => boolean,
): Promise<boolean> {
  const head = await headAt(store, sessionKey(name, topology));
  if (head === undefined) return true;
  const id = head.slice(TICKET.length);
  return isTicket(head) && mayGo(id) && tryWrite(store, replacingTicket(name, { id, topology }));
}

/**
 * Takes a name for a new session, and gives the start of the write that stores the session. Undefined when the name is
 * in use, or when another creator is at work on it and `mayTakeOver` is false.
 */
export async function takeName(
  store: Store,
  name: string,
  id: string,
  topology: string | undefined,
  mayTakeOver: boolean,
): Promise<Write | undefined> {
  const key = sessionKey(name);
  const pointer = topology === undefined ? undefined : { id, topology };
  const mayGo = (other: string): boolean => mayTakeOver || other === id;
  if (pointer && !(await placeTicket(store, name, pointer))) {
    const isCleared = await withdrawTicket(store, name, pointer.topology, mayGo);
    if (!isCleared || !(await placeTicket(store, name, pointer))) return undefined;
  }
  const point = (expected?: string): Promise<boolean> =>
    tryWrite(store, { key, expected, head: pointer && encodePointer(pointer) });
  if (pointer && (await point())) return replacingTicket(name, pointer);
  const expected = await headAt(store, key);
  const old = pointerIn(expected);
  // In one topology, the new ticket has taken the old one's place already.
  const isFree = old
    ? old.topology === topology || (await withdrawTicket(store, name, old.topology, mayGo))
    : expected === undefined;
  if (!isFree) return undefined;
  if (!pointer) return { key, expected };
  return (await point(expected)) ? replacingTicket(name, pointer) : undefined;
}

/** Undoes `takeName`, or ends a deletion. It touches nothing that belongs to a later session of this name. */
export async function freeName(store: Store, name: string, pointer: Pointer): Promise<void> {
  await tryWrite(store, { key: sessionKey(name), expected: encodePointer(pointer) });
}
