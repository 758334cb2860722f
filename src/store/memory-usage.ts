import { byCodePoint, pageAbove } from './sorted.js';
import {
  applyUpdate,
  type Totals,
  UNTOTALLED,
  type UsageResult,
  type UsageRows,
  type UsageStore,
  type UsageUpdate,
} from './usage.js';

interface Holder {
  name: string;
  stamp: string;
  shares: Map<Term, number>;
}

interface Term {
  name: string;
  holders: Set<Holder>;
  sum: number;
  /** The holders' names, until they change. */
  sorted?: string[];
}

class UsageRecord {
  readonly holders = new Map<string, Holder>();
  readonly totalled = new Map<string, Term>();
  private readonly untotalled = new Map<string, Term>();
  version = 0;

  tableOf(term: string): Map<string, Term> {
    return term.startsWith(UNTOTALLED) ? this.untotalled : this.totalled;
  }

  term(name: string): Term | undefined {
    return this.tableOf(name).get(name);
  }
}

/** What a record needs of the store around it. */
interface Logs {
  head(key: string): string | undefined;
  length(key: string): number;
  setListed(key: string, item: string, isListed: boolean): void;
}

class Rows implements UsageRows {
  constructor(
    private readonly logs: Logs,
    private readonly key: string,
    private readonly record: UsageRecord,
    private readonly holder: Holder,
  ) {}

  head(): string | undefined {
    return this.logs.head(this.key);
  }

  stamp(): string {
    return this.holder.stamp;
  }

  setStamp(stamp: string, previous: string): void {
    const { holder, record } = this;
    holder.stamp = stamp;
    if (stamp !== '' && previous !== '') return;
    if (stamp === '') record.holders.delete(holder.name);
    else record.holders.set(holder.name, holder);
    this.logs.setListed(this.key, holder.name, stamp !== '');
  }

  share(name: string): number | undefined {
    const term = this.record.term(name);
    return term && this.holder.shares.get(term);
  }

  setShare(name: string, amount: number | undefined): void {
    const { holder } = this;
    const table = this.record.tableOf(name);
    const term = table.get(name) ?? { name, holders: new Set(), sum: 0, sorted: undefined };
    if (term.holders.size === 0) table.set(name, term);
    term.sorted = undefined;
    if (amount === undefined) {
      holder.shares.delete(term);
      term.holders.delete(holder);
      if (term.holders.size === 0) table.delete(name);
    } else {
      holder.shares.set(term, amount);
      term.holders.add(holder);
    }
  }

  sum(name: string): number {
    return this.record.term(name)?.sum ?? 0;
  }

  addToTotal(name: string, _holders: number, amount: number): number {
    const term = amount === 0 ? undefined : this.record.term(name);
    if (term) term.sum += amount;
    return term?.sum ?? 0;
  }

  nextVersion(): number {
    return ++this.record.version;
  }
}

export class MemoryUsage implements UsageStore {
  private readonly records = new Map<string, UsageRecord>();

  constructor(private readonly logs: Logs) {}

  updateNow(update: UsageUpdate): UsageResult {
    const { key, holder: name } = update;
    const record = this.records.get(key) ?? new UsageRecord();
    const holder = record.holders.get(name) ?? { name, stamp: '', shares: new Map() };
    const result = applyUpdate(new Rows(this.logs, key, record, holder), update);
    if (record.holders.size > 0) this.records.set(key, record);
    return result;
  }

  /** When the log beside it is removed. */
  forget(key: string): void {
    this.records.delete(key);
  }

  async update(update: UsageUpdate): Promise<UsageResult> {
    return this.updateNow(update);
  }

  async stamps(key: string, holders: readonly string[]): Promise<string[]> {
    const record = this.records.get(key);
    return holders.map((holder) => record?.holders.get(holder)?.stamp ?? '');
  }

  async amounts(key: string, name: string, holders: readonly string[]): Promise<number[]> {
    const record = this.records.get(key);
    const term = record?.term(name);
    return holders.map((holder) => (term && record?.holders.get(holder)?.shares.get(term)) ?? 0);
  }

  async shares(key: string, holder: string): Promise<Map<string, number>> {
    const shares = this.records.get(key)?.holders.get(holder)?.shares ?? [];
    return new Map(Array.from(shares, ([{ name }, amount]) => [name, amount]));
  }

  async holders(key: string, name: string, after: string, limit: number): Promise<string[]> {
    const term = this.records.get(key)?.term(name);
    if (!term) return [];
    term.sorted ??= Array.from(term.holders, (holder) => holder.name).sort(byCodePoint);
    return pageAbove(term.sorted, after, limit);
  }

  async count(key: string, term: string): Promise<number> {
    return this.records.get(key)?.term(term)?.holders.size ?? 0;
  }

  async totals(key: string, names?: readonly string[]): Promise<Totals> {
    const { totalled, version } = this.records.get(key) ?? new UsageRecord();
    const terms = names ? names.flatMap((name) => totalled.get(name) ?? []) : [...totalled.values()];
    return {
      version,
      listed: this.logs.length(key),
      terms: new Map(terms.map(({ name, holders, sum }) => [name, { holders: holders.size, sum }])),
    };
  }
}
