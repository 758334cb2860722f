import { hash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  applyUpdate,
  type Total,
  type Totals,
  type UsageResult,
  type UsageRows,
  type UsageStore,
  type UsageUpdate,
} from '../usage.js';
import {
  type Database,
  type Decoder,
  numberIn,
  pairIn,
  Tables,
  textIn,
  type Value,
  type WritableTables,
} from './tables.js';

/**
 * A table is the record's prefix, one of these letters, and for some a word and a zero byte:
 *
 *   BY_HOLDER holder   each term's amount, and under the empty name its stamp
 *   BY_TERM term       its holders, with no value
 *   TOTAL              each term's number of holders, and its sum
 *   VERSION            under the empty name
 */
const [BY_HOLDER, BY_TERM, TOTAL, VERSION] = ['h', 't', 's', 'v'];
const ROWS_PER_TURN = 2000;

/** What a record needs of the store around it. */
interface Logs {
  head(key: string): string | undefined;
  length(key: string): number;
  setListed(key: string, item: string, isListed: boolean): void;
  write<T>(transaction: () => T): Promise<T>;
}

/** The names of one record's tables. */
class Layout {
  private static latest?: Layout;
  readonly totals: string;
  readonly version: string;
  private readonly prefix: string;

  private constructor(private readonly key: string) {
    // A hash, since a key, a term and a holder together could pass LMDB's longest key. No log's key starts like it.
    this.prefix = `~${hash('sha256', key, 'base64').slice(0, 16)}`;
    this.totals = this.prefix + TOTAL;
    this.version = this.prefix + VERSION;
  }

  static of(key: string): Layout {
    if (Layout.latest?.key !== key) Layout.latest = new Layout(key);
    return Layout.latest;
  }

  heldBy(holder: string): string {
    return `${this.prefix}${BY_HOLDER}${holder}\0`;
  }

  holdersOf(term: string): string {
    return `${this.prefix}${BY_TERM}${term}\0`;
  }
}

class Rows implements UsageRows {
  private readonly layout: Layout;
  private readonly own: string;

  constructor(
    private readonly tables: WritableTables,
    private readonly logs: Logs,
    private readonly update: UsageUpdate,
  ) {
    this.layout = Layout.of(update.key);
    this.own = this.layout.heldBy(update.holder);
  }

  head(): string | undefined {
    return this.logs.head(this.update.key);
  }

  stamp(): string {
    return this.tables.get(this.own, '', textIn) ?? '';
  }

  setStamp(stamp: string, previous: string): void {
    this.tables.set(this.own, '', stamp || null);
    if (stamp === '' || previous === '') this.logs.setListed(this.update.key, this.update.holder, stamp !== '');
  }

  share(term: string): number | undefined {
    return this.tables.get(this.own, term, numberIn);
  }

  setShare(term: string, amount: number | undefined, isNew: boolean): void {
    this.tables.set(this.own, term, amount ?? null);
    if (isNew || amount === undefined)
      this.tables.set(this.layout.holdersOf(term), this.update.holder, isNew ? 0 : null);
  }

  sum(term: string): number {
    return this.tables.get(this.layout.totals, term, pairIn)?.[1] ?? 0;
  }

  addToTotal(term: string, moreHolders: number, amount: number): number {
    const before = this.tables.get(this.layout.totals, term, pairIn);
    const holders = (before?.[0] ?? 0) + moreHolders;
    const sum = holders > 0 ? (before?.[1] ?? 0) + amount : 0;
    this.tables.set(this.layout.totals, term, holders > 0 ? [holders, sum] : null);
    return sum;
  }

  nextVersion(): number {
    const version = (this.tables.get(this.layout.version, '', numberIn) ?? 0) + 1;
    this.tables.set(this.layout.version, '', version);
    return version;
  }
}

export class EmbeddedUsage implements UsageStore {
  private readonly committed: Tables;

  constructor(
    private readonly db: Database,
    private readonly writable: WritableTables,
    private readonly logs: Logs,
  ) {
    this.committed = new Tables(db);
  }

  /** Inside a transaction, unless the update only checks. */
  updateNow(update: UsageUpdate): UsageResult {
    return applyUpdate(new Rows(this.writable, this.logs, update), update);
  }

  /** Inside the transaction that removes the log beside it. */
  forget(key: string): void {
    const { version } = Layout.of(key);
    if (this.writable.get(version, '', numberIn) !== undefined) this.writable.set(version, '', null);
  }

  async update(update: UsageUpdate): Promise<UsageResult> {
    if (update.stamp !== undefined) return this.logs.write(() => this.updateNow(update));
    this.db.resetReadTxn();
    return this.updateNow(update);
  }

  async stamps(key: string, holders: readonly string[]): Promise<string[]> {
    const tables = this.read();
    return holders.map((holder) => tables.get(Layout.of(key).heldBy(holder), '', textIn) ?? '');
  }

  async amounts(key: string, term: string, holders: readonly string[]): Promise<number[]> {
    const tables = this.read();
    return holders.map((holder) => tables.get(Layout.of(key).heldBy(holder), term, numberIn) ?? 0);
  }

  async shares(key: string, holder: string): Promise<Map<string, number>> {
    return new Map(await this.scan(Layout.of(key).heldBy(holder), numberIn));
  }

  async holders(key: string, term: string, after: string, limit: number): Promise<string[]> {
    const rows = this.read().page(Layout.of(key).holdersOf(term), after, limit, numberIn);
    return rows.map(([holder]) => holder);
  }

  async count(key: string, term: string): Promise<number> {
    return this.read().count(Layout.of(key).holdersOf(term));
  }

  async totals(key: string, names?: readonly string[]): Promise<Totals> {
    const tables = this.read();
    const layout = Layout.of(key);
    const version = tables.get(layout.version, '', numberIn) ?? 0;
    const listed = this.logs.length(key);
    const rows =
      names?.map((name) => [name, tables.get(layout.totals, name, pairIn)] as const) ??
      (await this.scan(layout.totals, pairIn));
    const terms = new Map<string, Total>();
    for (const [name, total] of rows) if (total) terms.set(name, { holders: total[0], sum: total[1] });
    return { version, listed, terms };
  }

  private read(): Tables {
    this.db.resetReadTxn();
    return this.committed.follow();
  }

  private async scan<T extends Value>(table: string, decode: Decoder<T>): Promise<[string, T][]> {
    const rows: [string, T][] = [];
    for (; ; await nextTurn()) {
      const page = this.read().page(table, rows.at(-1)?.[0] ?? '', ROWS_PER_TURN, decode);
      rows.push(...page);
      if (page.length < ROWS_PER_TURN) return rows;
    }
  }
}
