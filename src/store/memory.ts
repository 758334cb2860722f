import { MemoryUsage } from './memory-usage.js';
import { firstAbove, pageAbove } from './sorted.js';
import { type Commit, firstPage, type Loaded, type Page, type Snapshot, type Store } from './store.js';
import type { UsageResult, UsageUpdate } from './usage.js';

interface Log {
  head: string;
  snapshot: Snapshot;
  firstVersion: number;
  entries: string[];
  entryBytes: number;
}

const DEFAULT_HISTORY_BYTES = 32 << 20;

/** Keeps nothing past the process. Once all entries together pass a limit, a log keeps its even share, or what a load needs. */
export class MemoryStore implements Store {
  private readonly logs = new Map<string, Log>();
  private readonly lists = new Map<string, string[]>();
  private entryBytes = 0;
  readonly usage = new MemoryUsage({
    head: (key) => this.logs.get(key)?.head,
    length: (key) => this.lists.get(key)?.length ?? 0,
    setListed: (key, item, isListed) => (isListed ? this.insert(key, item) : this.takeOut(key, item)),
  });

  constructor(private readonly historyBytes = DEFAULT_HISTORY_BYTES) {}

  async head(key: string): Promise<string | undefined> {
    return this.logs.get(key)?.head;
  }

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

  async append(key: string, commit: Commit): Promise<boolean> {
    if (!this.accepts(key, commit)) return false;
    this.commit(key, commit);
    return true;
  }

  async appendWith(key: string, commit: Commit, update: UsageUpdate): Promise<UsageResult | false> {
    const result = this.accepts(key, commit) && this.usage.updateNow(update);
    if (result && !result.refused) this.commit(key, commit);
    return result;
  }

  private accepts(key: string, { expected, ticket }: Commit): boolean {
    return this.logs.get(key)?.head === expected && (ticket === undefined || !!this.lists.get(key)?.includes(ticket));
  }

  private commit(key: string, { head, firstVersion, entries, snapshot, keepFrom, ticket }: Commit): void {
    if (ticket !== undefined) this.takeOut(key, ticket);
    let log = this.logs.get(key);
    if (!log) {
      log = { head, snapshot: snapshot as Snapshot, firstVersion, entries: [], entryBytes: 0 };
      this.logs.set(key, log);
    }
    log.head = head;
    if (snapshot) log.snapshot = { version: snapshot.version, bytes: unpooled(snapshot.bytes) };
    if (log.entries.length === 0) log.firstVersion = firstVersion;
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

  async remove(key: string, expected: string): Promise<boolean> {
    const log = this.logs.get(key);
    if (log?.head !== expected || this.lists.has(key)) return false;
    this.trim(log, Infinity);
    this.usage.forget(key);
    return this.logs.delete(key);
  }

  async enlist(key: string, item: string): Promise<number> {
    return this.insert(key, item);
  }

  async attach(key: string, item: string): Promise<string | undefined> {
    const head = this.logs.get(key)?.head;
    if (head !== undefined) this.insert(key, item);
    return head;
  }

  private insert(key: string, item: string): number {
    const items = this.lists.get(key) ?? [];
    this.lists.set(key, items);
    const at = firstAbove(items, item);
    if (items[at - 1] !== item) items.splice(at, 0, item);
    return items.length;
  }

  async delist(key: string, item: string): Promise<void> {
    this.takeOut(key, item);
  }

  private takeOut(key: string, item: string): void {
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
