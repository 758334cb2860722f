/**
 * Tables of small rows in an LMDB file, behind a journal.
 *
 * A write to a usage record touches rows all over the file, and LMDB copies and syncs a page for each. So a transaction
 * only adds its changes to the journal, as one row, and readers lay the journal over the tables. Once it is long, a
 * checkpoint moves it into them, and the changes of a thousand writes share their pages.
 *
 *   table name    a value
 *   JOURNAL       the position: the number of checkpoints, the journal's length, and who wrote last
 *   JOURNAL n     JSON: the table, the name and the value of each change, or null for a row that goes
 */
import { randomBytes } from 'node:crypto';
import type { RootDatabase } from 'lmdb';
import { byCodePoint } from '../sorted.js';

export type Database = RootDatabase<Buffer, Buffer>;

/** A number is stored as a double, or as nothing if it is 0. */
export type Value = string | number | [number, number];
export type Decoder<T extends Value> = (bytes: Buffer) => T;

const JOURNAL = '~journal\0';
/** A checkpoint of this many holds the main thread for some 20 ms. */
const MOST_CHANGES = 8192;
const NOTHING = Buffer.alloc(0);

// LMDB copies a key and a value before it returns, so all calls can share these.
const keyBytes = Buffer.alloc(4096);
const oneDouble = Buffer.alloc(8);
const twoDoubles = Buffer.alloc(16);

const keyOf = (text: string): Buffer => keyBytes.subarray(0, keyBytes.write(text));

/** `getBinaryFast` lends one long buffer, of which only `length` says where the value ends. */
export const textIn = (bytes: Buffer): string => bytes.toString('utf8', 0, bytes.length);
export const numberIn = (bytes: Buffer): number => (bytes.length > 0 ? bytes.readDoubleLE(0) : 0);
export const pairIn = (bytes: Buffer): [number, number] => [bytes.readDoubleLE(0), bytes.readDoubleLE(8)];

function bytesOf(value: Value): Buffer {
  if (value === 0 || value === '') return NOTHING;
  if (typeof value === 'string') return Buffer.from(value);
  if (typeof value === 'number') {
    oneDouble.writeDoubleLE(value);
    return oneDouble;
  }
  twoDoubles.writeDoubleLE(value[0], 0);
  twoDoubles.writeDoubleLE(value[1], 8);
  return twoDoubles;
}

const rangeOf = (table: string, after?: string): { start: Buffer; end: Buffer } => ({
  start: Buffer.from(after === undefined ? table : `${table}${after}\0`),
  end: Buffer.concat([Buffer.from(table), Buffer.of(0xff)]),
});

/** The tables as they stood at the last `follow`. Nothing may be committed between that and a read. */
export class Tables {
  /** What the journal does to each table. */
  protected readonly journaled = new Map<string, Map<string, Value | null>>();
  protected checkpoints = 0;
  protected length = 0;
  protected changeCount = 0;

  constructor(protected readonly db: Database) {}

  /** Catches up with the journal, which any process may have written. */
  follow(position = this.storedPosition()): this {
    const [checkpoints, length] = position.split(' ').map(Number);
    if (checkpoints !== this.checkpoints) this.forget(checkpoints);
    for (; this.length < length; this.length++) {
      const changes = JSON.parse(textIn(this.db.getBinaryFast(keyOf(JOURNAL + this.length)) as Buffer));
      for (let at = 0; at < changes.length; at += 3) this.note(changes[at], changes[at + 1], changes[at + 2]);
    }
    return this;
  }

  get<T extends Value>(table: string, name: string, decode: Decoder<T>): T | undefined {
    const journaled = this.journaled.get(table)?.get(name);
    if (journaled !== undefined) return (journaled as T | null) ?? undefined;
    const bytes = this.db.getBinaryFast(keyOf(table + name));
    return bytes && decode(bytes);
  }

  /** Up to `limit` of the rows above a name, in order. */
  page<T extends Value>(table: string, after: string, limit: number, decode: Decoder<T>): [name: string, value: T][] {
    const journaled = this.journaled.get(table);
    const skipped = Buffer.byteLength(table);
    const rows: [string, T][] = [];
    for (const { key, value } of this.db.getRange(rangeOf(table, after))) {
      const name = key.toString('utf8', skipped);
      if (!journaled?.has(name) && rows.push([name, decode(value)]) === limit) break;
    }
    if (!journaled) return rows;
    for (const [name, value] of journaled) {
      if (value !== null && byCodePoint(name, after) > 0) rows.push([name, value as T]);
    }
    return rows.sort((one, other) => byCodePoint(one[0], other[0])).slice(0, limit);
  }

  count(table: string): number {
    let count = this.db.getKeysCount(rangeOf(table));
    for (const [name, value] of this.journaled.get(table) ?? []) {
      count += Number(value !== null) - Number(this.db.doesExist(keyOf(table + name)));
    }
    return count;
  }

  protected storedPosition(): string {
    const bytes = this.db.getBinaryFast(keyOf(JOURNAL));
    return bytes ? textIn(bytes) : '0 0';
  }

  protected note(table: string, name: string, value: Value | null): void {
    const rows = this.journaled.get(table);
    if (rows) rows.set(name, value);
    else this.journaled.set(table, new Map<string, Value | null>().set(name, value));
    this.changeCount++;
  }

  protected forget(checkpoints: number): void {
    this.journaled.clear();
    this.checkpoints = checkpoints;
    this.length = this.changeCount = 0;
  }
}

/** The tables as a write transaction sees them, with its own changes. */
export class WritableTables extends Tables {
  private readonly writer = randomBytes(6).toString('hex');
  private position = '';
  private changes: (Value | null)[] = [];

  /** Call it once in each write transaction, around all its reads and changes of the tables. */
  transact(work: () => void): void {
    const position = this.storedPosition();
    // What this process wrote last may never have been committed.
    if (position !== this.position) this.forget(Number.NaN);
    this.position = '';
    this.changes = [];
    this.follow(position);
    work();
    if (this.changeCount > MOST_CHANGES) this.checkpoint();
    else if (this.changes.length > 0) this.addToJournal();
    this.position = this.storedPosition();
  }

  set(table: string, name: string, value: Value | null): void {
    this.note(table, name, value);
    this.changes.push(table, name, value);
  }

  private addToJournal(): void {
    this.db.putSync(keyOf(JOURNAL + this.length++), Buffer.from(JSON.stringify(this.changes)));
    this.storePosition();
  }

  private checkpoint(): void {
    const { db } = this;
    for (const [table, rows] of this.journaled) {
      rows.forEach((value, name) => {
        if (value === null) db.removeSync(keyOf(table + name));
        else db.putSync(keyOf(table + name), bytesOf(value));
      });
    }
    for (let at = 0; at < this.length; at++) db.removeSync(keyOf(JOURNAL + at));
    this.forget(this.checkpoints + 1);
    this.storePosition();
  }

  private storePosition(): void {
    this.db.putSync(keyOf(JOURNAL), Buffer.from(`${this.checkpoints} ${this.length} ${this.writer}`));
  }
}
