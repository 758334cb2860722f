/**
 * The stored format, version 3. Fields are separated by tabs, which JSON text never holds.
 *
 *   head      3  JSON
 *   entry     3  previous cursor  cursor  JSON  JSON  time  since
 *   snapshot  3  cursor  CRC-32 of the payload  payload
 *
 * An entry's cursor is its version and a hash of the previous cursor and both JSON fields. So a cursor names a whole
 * history, and a damaged or misplaced entry breaks the chain.
 *
 * Formats 1 and 2 have fewer fields, so one record may hold entries of all three. ../migration has what else differs.
 */
import { hash, randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { Loaded, Snapshot } from '../../store/store.js';

export const FORMAT = 3;
const HASH_DIGITS = 12;

/** Whose record it is, for keys and for messages. */
export interface Owner {
  kind: 'session' | 'topology';
  name: string;
}

export interface Head {
  /** Differs each time that the name is created. */
  id: string;
  version: number;
  cursor: string;
}

export interface Entry {
  previous: string;
  cursor: string;
  /** What changed, as users see it. */
  body: string;
  /** What else must be kept; may be empty. */
  notes: string;
  /** When it was committed, in ms since 1970. It is outside the hash, so that a preview has the cursor of its write. */
  time?: number;
  /** When the members that it leaves unserved began to wait, if they did not before. It is outside the hash too. */
  since?: number;
}

export const sessionOwner = (name: string): Owner => ({ kind: 'session', name });
export const topologyOwner = (name: string): Owner => ({ kind: 'topology', name });
export const keyOf = ({ kind, name }: Owner): string => `${kind}/${name}`;

/** For a version that no entry leads to. */
export const freshCursor = (version: number): string => `${version}-${randomBytes(HASH_DIGITS / 2).toString('hex')}`;

/** Undefined for text that no store ever gave out. */
export function versionOf(cursor: string): number | undefined {
  const digits = /^(\d{1,15})-/.exec(cursor)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export function damaged({ kind, name }: Owner, what: string): Refusal {
  const remedy =
    kind === 'topology'
      ? 'PUT it again with ?force=true.'
      : 'DELETE it with ?force=true, then create it again or import it from a backup.';
  const detail = `The stored record of ${kind} ${quote(name)} is damaged (${what}), and is left as it is. ${remedy}`;
  return new Refusal('damaged-record', detail);
}

/** For a `catch` that can do without a record that cannot be read. */
export function ignoreDamage(error: unknown): undefined {
  if (error instanceof Refusal && (error.code === 'damaged-record' || error.code === 'newer-format')) return undefined;
  throw error;
}

function checkFormat(owner: Owner, format: string, what: string): void {
  if (!/^[1-9]\d{0,3}$/.test(format)) throw damaged(owner, `${what} cannot be read`);
  if (Number(format) <= FORMAT) return;
  const detail = `The ${owner.kind} ${quote(owner.name)} is stored in format ${format}, and this steinerd reads up to ${FORMAT}. It is left as it is: upgrade steinerd.`;
  throw new Refusal('newer-format', detail);
}

/** Whether an earlier release wrote this head. */
export const isOldFormat = (head: string): boolean => /^[12]\t/.test(head);

export const encodeHead = (head: Head): string => `${FORMAT}\t${JSON.stringify(head)}`;

export function decodeHead<T extends Head>(owner: Owner, text: string): T {
  const [format, json] = text.split('\t');
  checkFormat(owner, json === undefined ? '' : format, 'its head');
  try {
    const head: T = JSON.parse(json);
    if (typeof head.id === 'string' && versionOf(head.cursor) === head.version) return head;
  } catch {
    // Reported below, like a head that parses and makes no sense.
  }
  throw damaged(owner, 'its head cannot be read');
}

export function chain(previous: string, body: string, notes: string): Entry {
  const digest = hash('sha256', `${previous}\t${body}\t${notes}`).slice(0, HASH_DIGITS);
  return { previous, cursor: `${Number.parseInt(previous, 10) + 1}-${digest}`, body, notes };
}

export function encodeEntry({ previous, cursor, body, notes, time = 0, since }: Entry): string {
  return `${FORMAT}\t${previous}\t${cursor}\t${body}\t${notes}\t${time || ''}\t${since ?? ''}`;
}

export function decodeEntry(owner: Owner, text: string): Entry {
  const [format, previous = '', cursor, body, notes, time, since] = text.split('\t');
  checkFormat(owner, cursor === undefined ? '' : format, 'an entry');
  const entry = chain(previous, body, notes);
  if (entry.cursor !== cursor) throw damaged(owner, 'an entry does not match its hash');
  if (time && Number.isSafeInteger(+time) && Math.abs(+time) < 1e15) entry.time = +time;
  if (since && Number.isSafeInteger(+since)) entry.since = +since;
  return entry;
}

/** The entries, if they follow on from the cursor without a gap. */
export function entriesAfter(owner: Owner, cursor: string, texts: readonly string[]): Entry[] | undefined {
  const entries = texts.map((text) => decodeEntry(owner, text));
  return entries.every((entry, index) => entry.previous === (entries[index - 1]?.cursor ?? cursor))
    ? entries
    : undefined;
}

/** The entries, if they lead from one cursor exactly to the other. */
export function entriesBetween(owner: Owner, from: string, to: string, texts: readonly string[]): Entry[] | undefined {
  const entries = entriesAfter(owner, from, texts);
  return entries && (entries.at(-1)?.cursor ?? from) === to ? entries : undefined;
}

export function encodeSnapshot({ version, cursor }: Head, payload: Uint8Array): Snapshot {
  return { version, bytes: Buffer.concat([Buffer.from(`${FORMAT}\t${cursor}\t${crc32(payload)}\t`), payload]) };
}

/** Checks a whole record: the snapshot against its checksum, and the chain from there to the head. */
export function decodeRecord<T extends Head>(
  owner: Owner,
  loaded: Loaded,
): { head: T; payload: Buffer; entries: Entry[] } {
  const head = decodeHead<T>(owner, loaded.head);
  const { buffer, byteOffset, length } = loaded.snapshot.bytes;
  const bytes = Buffer.from(buffer, byteOffset, length);
  const header = bytes.toString('latin1', 0, 64).split('\t', 3);
  const [format, cursor, checksum] = header;
  checkFormat(owner, cursor === undefined ? '' : format, 'its snapshot');
  const payload = bytes.subarray(header.join('\t').length + 1);
  if (String(crc32(payload)) !== checksum) throw damaged(owner, 'its snapshot does not match its checksum');
  const entries = entriesBetween(owner, cursor, head.cursor, loaded.entries);
  if (!entries) throw damaged(owner, 'its log has a gap');
  return { head, payload, entries };
}
