import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { open, type RangeIterable } from 'lmdb';
import { type Commit, firstPage, type Loaded, type Page, type Store, unavailable } from '../store.js';
import type { UsageResult, UsageUpdate } from '../usage.js';
import { checkHeader, checkUsable } from './checks.js';
import { type Database, textIn, WritableTables } from './tables.js';
import { EmbeddedUsage } from './usage.js';

/** One table. A row's key is the log's key, a zero byte, one of these letters, and an entry's version or a list's item. */
const [HEAD, SNAPSHOT, SNAPSHOT_VERSION, ENTRY, ITEM, ITEM_COUNT] = ['h', 's', 'v', 'e', 'i', 'n'];
const LAST_VERSION = Number.MAX_SAFE_INTEGER;
const VERSION_DIGITS = 16;
const PROBE_BYTES = 1 << 16;
/** Address space only. Each time that the file outgrows its map it is mapped again, and the old map stays resident. */
const FIRST_MAP_BYTES = 1 << 30;

const row = (key: string, kind: string, rest = ''): Buffer => Buffer.from(`${key}\0${kind}${rest}`);
const entryRow = (key: string, version: number): Buffer =>
  row(key, ENTRY, String(version).padStart(VERSION_DIGITS, '0'));

const onlyChecks = ({ head, expected, snapshot }: Commit): boolean => head === expected && !snapshot;

/** An LMDB file. A commit is on the disk before it is answered, and those that wait share one sync. */
export class EmbeddedStore implements Store {
  private readonly db: Database;
  private readonly tables: WritableTables;
  readonly usage: EmbeddedUsage;
  private lastWriteFailed = false;
  /** The writes that wait for the next transaction to begin. */
  private next?: { writes: (() => void)[]; committed: Promise<void> };

  constructor(path: string) {
    mkdirSync(dirname(path), { recursive: true });
    checkHeader(path);
    this.db = open({
      path,
      encoding: 'binary',
      keyEncoding: 'binary',
      mapSize: FIRST_MAP_BYTES,
      overlappingSync: false,
      // Batching by event turn makes a promise of its own, whose rejection on a full disk nobody can handle.
      eventTurnBatching: false,
    });
    try {
      checkUsable(path, this.db);
    } catch (error) {
      void this.db.close();
      throw error;
    }
    this.tables = new WritableTables(this.db);
    this.usage = new EmbeddedUsage(this.db, this.tables, {
      head: (key) => this.text(key, HEAD),
      length: (key) => this.number(key, ITEM_COUNT),
      setListed: (key, item, isListed) => (isListed ? this.insert(key, item) : this.takeOut(key, item)),
      write: (transaction) => this.write(transaction),
    });
  }

  async head(key: string): Promise<string | undefined> {
    this.db.resetReadTxn();
    return this.text(key, HEAD);
  }

  async heads(keys: readonly string[]): Promise<(string | undefined)[]> {
    this.db.resetReadTxn();
    return keys.map((key) => this.text(key, HEAD));
  }

  async read(key: string, afterVersion: number, limit: number): Promise<Page | undefined> {
    this.db.resetReadTxn();
    const head = this.text(key, HEAD);
    if (head === undefined) return undefined;
    return {
      head,
      entries: firstPage(this.entries(key, afterVersion + 1, limit).map(({ value }) => value.toString())),
    };
  }

  async load(key: string, history = false): Promise<Loaded | undefined> {
    this.db.resetReadTxn();
    const head = this.text(key, HEAD);
    if (head === undefined) return undefined;
    const version = this.number(key, SNAPSHOT_VERSION);
    const rows = [...this.entries(key, history ? 0 : version + 1)];
    return {
      head,
      snapshot: { version, bytes: this.db.get(row(key, SNAPSHOT)) ?? Buffer.alloc(0) },
      firstVersion: rows.length > 0 ? Number(rows[0].key.subarray(-VERSION_DIGITS).toString()) : version + 1,
      entries: rows.map(({ value }) => value.toString()),
    };
  }

  async append(key: string, commit: Commit): Promise<boolean> {
    if (onlyChecks(commit)) return (await this.head(key)) === commit.expected;
    return this.write(() => {
      if (!this.accepts(key, commit)) return false;
      this.commit(key, commit);
      return true;
    });
  }

  async appendWith(key: string, commit: Commit, update: UsageUpdate): Promise<UsageResult | false> {
    if (onlyChecks(commit) && update.stamp === undefined) {
      return (await this.head(key)) === commit.expected && this.usage.updateNow(update);
    }
    return this.write(() => {
      const result = this.accepts(key, commit) && this.usage.updateNow(update);
      if (result && !result.refused) this.commit(key, commit);
      return result;
    });
  }

  remove(key: string, expected: string): Promise<boolean> {
    return this.write(() => {
      if (this.text(key, HEAD) !== expected || this.number(key, ITEM_COUNT) > 0) return false;
      this.trim(key, LAST_VERSION);
      this.usage.forget(key);
      for (const kind of [HEAD, SNAPSHOT, SNAPSHOT_VERSION, ITEM_COUNT]) this.db.removeSync(row(key, kind));
      return true;
    });
  }

  enlist(key: string, item: string): Promise<number> {
    return this.write(() => this.insert(key, item));
  }

  async attach(key: string, item: string): Promise<string | undefined> {
    this.db.resetReadTxn();
    if (this.db.doesExist(row(key, ITEM, item))) return this.text(key, HEAD);
    return this.write(() => {
      const head = this.text(key, HEAD);
      if (head !== undefined) this.insert(key, item);
      return head;
    });
  }

  delist(key: string, item: string): Promise<void> {
    return this.write(() => this.takeOut(key, item));
  }

  async list(key: string, after: string, limit: number): Promise<string[]> {
    this.db.resetReadTxn();
    const prefix = row(key, ITEM);
    const range = { start: row(key, ITEM, `${after}\0`), end: Buffer.concat([prefix, Buffer.of(0xff)]), limit };
    return Array.from(this.db.getKeys(range), (found) => found.toString('utf8', prefix.length));
  }

  async length(key: string): Promise<number> {
    this.db.resetReadTxn();
    return this.number(key, ITEM_COUNT);
  }

  async probe(): Promise<void> {
    if (!this.lastWriteFailed) return;
    const key = row('probe', SNAPSHOT);
    await this.write(() => this.db.putSync(key, Buffer.alloc(PROBE_BYTES)));
    await this.write(() => this.db.removeSync(key));
    this.lastWriteFailed = false;
  }

  close(): Promise<void> {
    return this.db.close();
  }

  private async write<T>(work: () => T): Promise<T> {
    let outcome!: { value: T } | { error: unknown };
    try {
      this.next ??= this.begin();
      this.next.writes.push(() => {
        try {
          outcome = { value: work() };
        } catch (error) {
          outcome = { error };
        }
      });
      await this.next.committed;
      if ('error' in outcome) throw outcome.error;
      return outcome.value;
    } catch (error) {
      this.lastWriteFailed = true;
      const { commitError } = error as { commitError?: Promise<never> };
      commitError?.catch(() => {});
      throw unavailable(commitError ? 'DATA_DIR cannot be written to: is its disk full?' : (error as Error).message);
    }
  }

  private begin(): NonNullable<EmbeddedStore['next']> {
    const writes: (() => void)[] = [];
    const close = (): void => {
      if (this.next?.writes === writes) this.next = undefined;
    };
    const committed = this.db.transaction(() => {
      close();
      this.tables.transact(() => {
        for (const write of writes) write();
      });
    });
    committed.catch(close);
    return { writes, committed };
  }

  private accepts(key: string, { expected, ticket }: Commit): boolean {
    return this.text(key, HEAD) === expected && (ticket === undefined || this.db.doesExist(row(key, ITEM, ticket)));
  }

  private commit(key: string, { head, firstVersion, entries, snapshot, keepFrom, ticket }: Commit): void {
    if (ticket !== undefined) this.takeOut(key, ticket);
    entries.forEach((entry, index) => {
      this.db.putSync(entryRow(key, firstVersion + index), Buffer.from(entry));
    });
    if (snapshot) {
      const { buffer, byteOffset, length } = snapshot.bytes;
      this.db.putSync(row(key, SNAPSHOT), Buffer.from(buffer, byteOffset, length));
      this.put(key, SNAPSHOT_VERSION, snapshot.version);
    }
    this.put(key, HEAD, head);
    if (keepFrom > 0) this.trim(key, Math.min(keepFrom, this.number(key, SNAPSHOT_VERSION) + 1));
  }

  private takeOut(key: string, item: string): void {
    if (this.db.removeSync(row(key, ITEM, item))) this.put(key, ITEM_COUNT, this.number(key, ITEM_COUNT) - 1);
  }

  private text(key: string, kind: string): string | undefined {
    const bytes = this.db.getBinaryFast(row(key, kind));
    return bytes && textIn(bytes);
  }

  private number(key: string, kind: string): number {
    return Number(this.text(key, kind)) || 0;
  }

  private put(key: string, kind: string, value: string | number): void {
    this.db.putSync(row(key, kind), Buffer.from(String(value)));
  }

  private entries(key: string, from: number, limit?: number): RangeIterable<{ key: Buffer; value: Buffer }> {
    return this.db.getRange({ start: entryRow(key, from), end: entryRow(key, LAST_VERSION), limit });
  }

  private trim(key: string, keepFrom: number): void {
    const stale = [...this.db.getKeys({ start: entryRow(key, 0), end: entryRow(key, keepFrom) })];
    for (const found of stale) this.db.removeSync(found);
  }

  private insert(key: string, item: string): number {
    if (!this.db.doesExist(row(key, ITEM, item))) {
      this.db.putSync(row(key, ITEM, item), Buffer.alloc(0));
      this.put(key, ITEM_COUNT, this.number(key, ITEM_COUNT) + 1);
    }
    return this.number(key, ITEM_COUNT);
  }
}
