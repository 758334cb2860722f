import { byCodePoint } from './sorted.js';
import type { Committed, Loaded, Page, Store, Transaction, Write } from './store.js';
import { freshVersion, type Row, risesOf, type UsageReader } from './usage.js';

const refuse = (): never => {
  throw new Error('A preview does not do this');
};

/**
 * Reads from another store, and keeps its own commits in memory, for one slot. It refuses none, since it has one writer.
 * It has only what a preview needs: it can change logs that it has loaded, and cannot create or remove any.
 */
export class OverlayStore implements Store {
  /** The logs that were loaded and may yet be written, and those that were. */
  private readonly logs = new Map<string, Loaded>();
  /** Of logs whose head alone was written. There can be very many, so they are read from the other store again. */
  private readonly newHeads = new Map<string, Pick<Write, 'expected' | 'head'>>();
  private readonly written = new Set<string>();
  /** By term and holder. A row that was removed is undefined. */
  private readonly rows = new Map<string, Map<string, Row | undefined>>();
  private readonly rises = new Map<string, number>();
  private version = freshVersion();

  constructor(private readonly base: Store) {}

  readonly usage: UsageReader = {
    rows: async (slot, term, after, limit) => {
      const changed = this.rows.get(term) ?? new Map<string, Row | undefined>();
      const stored = await this.base.usage.rows(slot, term, after, limit + changed.size);
      const added = [...changed.values()].filter(
        (row): row is Row => row !== undefined && byCodePoint(row[1], after) > 0,
      );
      const rows = [...stored.filter(([, holder]) => !changed.has(holder)), ...added];
      return rows.sort((one, other) => byCodePoint(one[1], other[1])).slice(0, limit);
    },
    counts: (slot, prefix) => this.base.usage.counts(slot, prefix),
    totals: async (slot) => {
      const { sums } = await this.base.usage.totals(slot);
      for (const [term, rise] of this.rises) sums.set(term, (sums.get(term) ?? 0) + rise);
      return { version: this.version, sums };
    },
    summary: async () => ({ version: this.version, sums: new Map(), counts: new Map() }),
  };

  async heads(keys: readonly string[]): Promise<(string | undefined)[]> {
    return (await this.base.heads(keys)).map((head, at) => this.logs.get(keys[at])?.head ?? head);
  }

  async read(key: string, afterVersion: number, limit: number): Promise<Page | undefined> {
    const log = this.logs.get(key);
    const start = afterVersion + 1 - (log?.firstVersion ?? Infinity);
    return log && start >= 0
      ? { head: log.head, entries: log.entries.slice(start, start + limit) }
      : this.base.read(key, afterVersion, limit);
  }

  async load(key: string): Promise<Loaded | undefined> {
    const log = this.logs.get(key) ?? (await this.base.load(key));
    const moved = this.newHeads.get(key);
    if (!log) return undefined;
    const loaded = moved?.expected === log.head ? { ...log, head: moved.head as string } : log;
    this.logs.set(key, loaded);
    return { ...loaded, entries: loaded.entries.slice(Math.max(0, loaded.snapshot.version + 1 - loaded.firstVersion)) };
  }

  async commit({ writes }: Transaction): Promise<Committed> {
    for (const { key, expected, head = refuse(), entries = [], snapshot, rows } of writes) {
      const log = this.logs.get(key) ?? (await this.load(key)) ?? refuse();
      if (entries.length > 0 || snapshot) this.written.add(key);
      if (this.written.has(key))
        this.logs.set(key, { ...log, head, snapshot: snapshot ?? log.snapshot, entries: [...log.entries, ...entries] });
      else if (this.logs.delete(key))
        this.newHeads.set(key, { expected: this.newHeads.get(key)?.expected ?? expected, head });
      for (const [term, holder] of rows?.removed ?? [])
        this.rows.set(term, (this.rows.get(term) ?? new Map()).set(holder, undefined));
      for (const row of rows?.added ?? []) this.rows.set(row[0], (this.rows.get(row[0]) ?? new Map()).set(row[1], row));
    }
    for (const [term, rise] of risesOf(writes)) this.rises.set(term, (this.rises.get(term) ?? 0) + rise);
    this.version = freshVersion();
    return {};
  }

  readonly enlist = refuse;
  readonly delist = refuse;
  readonly list = refuse;
  readonly length = refuse;
  readonly probe = refuse;
  readonly close = refuse;
}
