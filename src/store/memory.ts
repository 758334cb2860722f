import { firstAbove, pageAbove } from './sorted.js';
import {
  type Committed,
  firstPage,
  type Loaded,
  type Page,
  type Refused,
  type Snapshot,
  type Store,
  slotOf,
  type Transaction,
  type Write,
} from './store.js';
import { check, readerOf, UsageIndex } from './usage-index.js';

interface Log {
  head: string;
  snapshot: Snapshot;
  firstVersion: number;
  entries: string[];
  entryBytes: number;
}

const DEFAULT_HISTORY_BYTES = 32 << 20;
const NO_SNAPSHOT: Snapshot = { version: 0, bytes: new Uint8Array() };
const NO_ROWS = new UsageIndex();

/** Keeps nothing past the process. Once all entries together pass a limit, a log keeps its even share, or what a load needs. */
export class MemoryStore implements Store {
  private readonly logs = new Map<string, Log>();
  private readonly lists = new Map<string, string[]>();
  private entryBytes = 0;
  private readonly indexes = new Map<string, UsageIndex>();
  readonly usage = readerOf(async (slot) => this.indexOf(slot));

  constructor(private readonly historyBytes = DEFAULT_HISTORY_BYTES) {}

  async heads(keys: readonly string[]): Promise<(string | undefined)[]> {
    return keys.map((key) => this.logs.get(key)?.head);
  }

  async read(key: string, afterVersion: number, limit: number): Promise<Page | undefined> {
    const log = this.logs.get(key);
    if (!log) return undefined;
    const start = Math.max(0, afterVersion + 1 - log.firstVersion);
    return { head: log.head, entries: firstPage(log.entries.slice(start, start + limit)) };
  }

  async load(key: string, history = false): Promise<Loaded | undefined> {
    const log = this.logs.get(key);
    if (!log) return undefined;
    const start = history ? 0 : Math.max(0, log.snapshot.version + 1 - log.firstVersion);
    const { head, snapshot, firstVersion, entries } = log;
    return { head, snapshot, firstVersion: firstVersion + start, entries: entries.slice(start) };
  }

  async commit(transaction: Transaction): Promise<Committed | Refused> {
    const { writes } = transaction;
    const refused = check(transaction, (key) => this.logs.get(key)?.head, this.indexOf);
    if (refused) return refused;
    for (const write of writes) this.write(write);
    if (!writes.some(({ rows }) => rows)) return {};
    const slot = slotOf(writes[0].key);
    const index = this.indexes.get(slot) ?? new UsageIndex();
    const committed = index.apply(writes);
    if (index.terms.size > 0) this.indexes.set(slot, index);
    else this.indexes.delete(slot);
    return committed;
  }

  private readonly indexOf = (slot: string): UsageIndex => this.indexes.get(slot) ?? NO_ROWS;

  private write({ key, head, replaces, firstVersion = 1, entries = [], snapshot, keepFrom = 0 }: Write): void {
    let log = this.logs.get(key);
    if (log && (replaces || head === undefined)) this.entryBytes -= log.entryBytes;
    if (head === undefined) return void this.logs.delete(key);
    if (!log || replaces) {
      log = { head, snapshot: NO_SNAPSHOT, firstVersion, entries: [], entryBytes: 0 };
      this.logs.set(key, log);
    }
    log.head = head;
    if (snapshot) log.snapshot = { version: snapshot.version, bytes: unpooled(snapshot.bytes) };
    if (log.entries.length === 0 && entries.length > 0) log.firstVersion = firstVersion;
    for (const entry of entries) {
      log.entries.push(entry);
      log.entryBytes += entry.length;
      this.entryBytes += entry.length;
    }
    const needed = log.snapshot.version + 1;
    this.trim(log, Math.min(keepFrom, needed));
    if (this.entryBytes > this.historyBytes) this.trim(log, needed, this.historyBytes / this.logs.size);
  }

  private trim(log: Log, keepFrom: number, keepBytes = 0): void {
    for (; log.firstVersion < keepFrom && log.entryBytes > keepBytes; log.firstVersion++) {
      const { length } = log.entries.shift() as string;
      log.entryBytes -= length;
      this.entryBytes -= length;
    }
  }

  async enlist(key: string, item: string): Promise<number> {
    const items = this.lists.get(key) ?? [];
    this.lists.set(key, items);
    const at = firstAbove(items, item);
    if (items[at - 1] !== item) items.splice(at, 0, item);
    return items.length;
  }

  async delist(key: string, item: string): Promise<void> {
    const items = this.lists.get(key) ?? [];
    const at = firstAbove(items, item) - 1;
    if (items[at] === item) items.splice(at, 1);
    if (items.length === 0) this.lists.delete(key);
  }

  async list(key: string, after: string, limit: number): Promise<string[]> {
    return pageAbove(this.lists.get(key) ?? [], after, limit);
  }

  async length(key: string): Promise<number> {
    return this.lists.get(key)?.length ?? 0;
  }

  async probe(): Promise<void> {}

  async close(): Promise<void> {}
}

/** A small Buffer would keep the whole slab that it was cut from alive. */
function unpooled(bytes: Uint8Array): Uint8Array {
  return bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
}
