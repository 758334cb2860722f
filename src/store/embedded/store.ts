import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { open } from 'lmdb';
import {
  type Committed,
  firstPage,
  type Loaded,
  onlyChecks,
  type Page,
  type Refused,
  type Store,
  type Transaction,
  unavailable,
  type Write,
} from '../store.js';
import { check, readerOf } from '../usage-index.js';
import { checkHeader, checkUsable } from './checks.js';
import { embeddedMigration } from './migration.js';
import {
  type Database,
  DIGITS,
  ENTRY,
  HEAD,
  ITEM,
  ITEM_COUNT,
  numberAt,
  numbered,
  numberedKey,
  put,
  removeAll,
  rowKey,
  SNAPSHOT,
  SNAPSHOT_VERSION,
  textAt,
} from './rows.js';
import { EmbeddedUsage } from './usage.js';

const PROBE_BYTES = 1 << 16;
/** Address space only. Each time that the file outgrows its map it is mapped again, and the old map stays resident. */
const FIRST_MAP_BYTES = 1 << 30;

/** An LMDB file. A commit is on the disk before it is answered, and those that wait share one sync. */
export class EmbeddedStore implements Store {
  private readonly db: Database;
  private readonly records: EmbeddedUsage;
  readonly usage = readerOf(async (slot) => {
    // The indexes take a change before the disk has it, so they are read between LMDB's transactions.
    await this.lastTransaction;
    this.db.resetReadTxn();
    this.records.follow();
    return this.records.indexOf(slot);
  });
  readonly migration = embeddedMigration((work) => this.write(() => work(this.db)));
  private lastWriteFailed = false;
  /** The writes that wait for the next LMDB transaction to begin. */
  private next?: { writes: (() => void)[]; committed: Promise<void> };
  private lastTransaction: Promise<void> = Promise.resolve();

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
    this.records = new EmbeddedUsage(this.db);
  }

  async heads(keys: readonly string[]): Promise<(string | undefined)[]> {
    this.db.resetReadTxn();
    return keys.map(this.headOf);
  }

  async read(key: string, afterVersion: number, limit: number): Promise<Page | undefined> {
    this.db.resetReadTxn();
    const head = this.headOf(key);
    if (head === undefined) return undefined;
    const rows = this.db.getRange({ ...numbered(key, ENTRY, afterVersion + 1), limit });
    return { head, entries: firstPage(rows.map(({ value }) => value.toString())) };
  }

  async load(key: string, history = false): Promise<Loaded | undefined> {
    const { db } = this;
    db.resetReadTxn();
    const head = this.headOf(key);
    if (head === undefined) return undefined;
    const version = numberAt(db, key, SNAPSHOT_VERSION);
    const rows = [...db.getRange(numbered(key, ENTRY, history ? 0 : version + 1))];
    return {
      head,
      snapshot: { version, bytes: db.get(rowKey(key, SNAPSHOT)) ?? Buffer.alloc(0) },
      firstVersion: rows.length > 0 ? Number(rows[0].key.subarray(-DIGITS).toString()) : version + 1,
      entries: rows.map(({ value }) => value.toString()),
    };
  }

  async commit(transaction: Transaction): Promise<Committed | Refused> {
    const { writes } = transaction;
    if (writes.every(onlyChecks)) {
      this.db.resetReadTxn();
      return check(transaction, this.headOf, this.records.indexOf) ?? {};
    }
    return this.write(() => {
      const refused = check(transaction, this.headOf, this.records.indexOf);
      if (refused) return refused;
      for (const write of writes) this.writeLog(write);
      return this.records.write(writes);
    });
  }

  enlist(slot: string, item: string): Promise<number> {
    const { db } = this;
    return this.write(() => {
      const count = numberAt(db, slot, ITEM_COUNT);
      if (db.doesExist(rowKey(slot, ITEM, item))) return count;
      db.putSync(rowKey(slot, ITEM, item), Buffer.alloc(0));
      put(db, slot, ITEM_COUNT, count + 1);
      return count + 1;
    });
  }

  delist(slot: string, item: string): Promise<void> {
    const { db } = this;
    return this.write(() => {
      if (db.removeSync(rowKey(slot, ITEM, item))) put(db, slot, ITEM_COUNT, numberAt(db, slot, ITEM_COUNT) - 1);
    });
  }

  async list(slot: string, after: string, limit: number): Promise<string[]> {
    this.db.resetReadTxn();
    const prefix = rowKey(slot, ITEM);
    const range = { start: rowKey(slot, ITEM, `${after}\0`), end: Buffer.concat([prefix, Buffer.of(0xff)]), limit };
    return Array.from(this.db.getKeys(range), (found) => found.toString('utf8', prefix.length));
  }

  async length(slot: string): Promise<number> {
    this.db.resetReadTxn();
    return numberAt(this.db, slot, ITEM_COUNT);
  }

  async probe(): Promise<void> {
    if (!this.lastWriteFailed) return;
    const key = rowKey('probe', SNAPSHOT);
    await this.write(() => this.db.putSync(key, Buffer.alloc(PROBE_BYTES)));
    await this.write(() => this.db.removeSync(key));
    this.lastWriteFailed = false;
  }

  async close(): Promise<void> {
    await this.lastTransaction;
    return this.db.close();
  }

  private readonly headOf = (key: string): string | undefined => textAt(this.db, key, HEAD);

  private writeLog({ key, expected, head, replaces, firstVersion = 1, entries = [], snapshot, keepFrom }: Write): void {
    const { db } = this;
    if (expected !== undefined && (replaces || head === undefined)) {
      removeAll(db, numbered(key, ENTRY));
      for (const kind of [HEAD, SNAPSHOT, SNAPSHOT_VERSION]) db.removeSync(rowKey(key, kind));
    }
    if (head === undefined) return;
    entries.forEach((entry, index) => {
      db.putSync(numberedKey(key, ENTRY, firstVersion + index), Buffer.from(entry));
    });
    if (snapshot) {
      const { buffer, byteOffset, length } = snapshot.bytes;
      db.putSync(rowKey(key, SNAPSHOT), Buffer.from(buffer, byteOffset, length));
      put(db, key, SNAPSHOT_VERSION, snapshot.version);
    }
    put(db, key, HEAD, head);
    if (keepFrom) removeAll(db, numbered(key, ENTRY, 0, Math.min(keepFrom, numberAt(db, key, SNAPSHOT_VERSION) + 1)));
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

  /** One LMDB transaction at a time, so that the indexes can take back one that fails. */
  private begin(): NonNullable<EmbeddedStore['next']> {
    const writes: (() => void)[] = [];
    const run = (): void => {
      this.next = undefined;
      this.records.follow();
      for (const write of writes) write();
      this.records.storeClock();
    };
    const committed = this.lastTransaction.then(() => this.db.transaction(run));
    this.lastTransaction = committed.catch(() => {
      if (this.next?.writes === writes) this.next = undefined;
      else this.records.undo();
    });
    return { writes, committed };
  }
}
