/**
 * The one table of an LMDB file. A row's key is a log's key, a zero byte, a letter for its kind, and for some kinds a
 * number or an item. So all rows of one log lie together, and a write to it changes few pages.
 */
import type { RootDatabase } from 'lmdb';

export type Database = RootDatabase<Buffer, Buffer>;

export const [ENTRY, HEAD, ITEM, ITEM_COUNT, SNAPSHOT, USAGE, SNAPSHOT_VERSION] = ['e', 'h', 'i', 'n', 's', 'u', 'v'];
export const DIGITS = 16;

export const rowKey = (key: string, kind: string, rest = ''): Buffer => Buffer.from(`${key}\0${kind}${rest}`);

export const numberedKey = (key: string, kind: string, number: number): Buffer =>
  rowKey(key, kind, String(number).padStart(DIGITS, '0'));

/** The rows of one kind whose numbers are at least `from`, and below `to`. */
export const numbered = (key: string, kind: string, from = 0, to?: number): { start: Buffer; end: Buffer } => ({
  start: numberedKey(key, kind, from),
  end: numberedKey(key, kind, to ?? Number.MAX_SAFE_INTEGER),
});

export function textAt(db: Database, key: string, kind: string): string | undefined {
  // This lends one long buffer, of which only `length` says where the value ends.
  const bytes = db.getBinaryFast(rowKey(key, kind));
  return bytes?.toString('utf8', 0, bytes.length);
}

export const numberAt = (db: Database, key: string, kind: string): number => Number(textAt(db, key, kind)) || 0;

export function put(db: Database, key: string, kind: string, value: string | number): void {
  db.putSync(rowKey(key, kind), Buffer.from(String(value)));
}

export function removeAll(db: Database, range: { start: Buffer; end: Buffer; limit?: number }): number {
  const keys = [...db.getKeys(range)];
  for (const key of keys) db.removeSync(key);
  return keys.length;
}
