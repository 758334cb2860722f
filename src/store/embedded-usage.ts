import { hash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { RootDatabase } from 'lmdb';
import {
  applyUpdate,
  type Total,
  type Totals,
  type UsageResult,
  type UsageRows,
  type UsageStore,
  type UsageUpdate,
} from './usage.js';

/**
 * A row's key is the record's prefix, one of these letters, and then:
 *
 *   BY_HOLDER  holder 0        its stamp
 *   BY_HOLDER  holder 0 term   its amount
 *   BY_TERM    term 0 holder   nothing
 *   TOTAL      term            the number of holders and the sum, as two doubles
 *   VERSION                    a double
 */
const [BY_HOLDER, BY_TERM, TOTAL, VERSION] = ['h', 't', 's', 'v'];
const NOTHING = Buffer.alloc(0);
const ROWS_PER_TURN = 2000;

type Database = RootDatabase<Buffer, Buffer>;

/** What a record needs of the store around it. */
interface Logs {
  head(key: string): string | undefined;
  length(key: string): number;
  setListed(key: string, item: string, isListed: boolean): void;
  write<T>(transaction: () => T): Promise<T>;
}

let latest = { key: '', prefix: '' };

/** A hash, since a key, a term and a holder together could pass LMDB's longest key. No log's key starts like it. */
function prefixOf(key: string): string {
  if (latest.key !== key) latest = { key, prefix: `~${hash('sha256', key, 'base64').slice(0, 16)}` };
  return latest.prefix;
}

// LMDB copies a key and a value before it returns, so all calls can share these.
const keyBytes = Buffer.alloc(4096);
const [oneDouble, twoDoubles] = [Buffer.alloc(8), Buffer.alloc(16)];

const row = (text: string): Buffer => keyBytes.subarray(0, keyBytes.write(text));

function double(value: number): Buffer {
  oneDouble.writeDoubleLE(value);
  return oneDouble;
}

/** `getBinaryFast` lends one long buffer, of which only `length` says where the value ends. */
export const textIn = (bytes: Buffer | undefined): string | undefined => bytes?.toString('utf8', 0, bytes.length);

/** Most amounts are 0, which takes no bytes. */
const numberIn = (bytes: Buffer | undefined): number => (bytes?.length ? bytes.readDoubleLE(0) : 0);
const totalIn = (bytes: Buffer): Total => ({ holders: bytes.readDoubleLE(0), sum: bytes.readDoubleLE(8) });

const rangeOf = (prefix: string, after?: string): { start: Buffer; end: Buffer } => ({
  start: Buffer.from(after === undefined ? prefix : `${prefix}${after}\0`),
  end: Buffer.concat([Buffer.from(prefix), Buffer.of(0xff)]),
});

class Rows implements UsageRows {
  private readonly prefix: string;
  private readonly own: string;

  constructor(
    private readonly db: Database,
    private readonly logs: Logs,
    private readonly update: UsageUpdate,
  ) {
    this.prefix = prefixOf(update.key);
    this.own = `${this.prefix}${BY_HOLDER}${update.holder}\0`;
  }

  head(): string | undefined {
    return this.logs.head(this.update.key);
  }

  stamp(): string {
    return textIn(this.db.getBinaryFast(row(this.own))) ?? '';
  }

  setStamp(stamp: string, previous: string): void {
    if (stamp === '') this.db.removeSync(row(this.own));
    else this.db.putSync(row(this.own), Buffer.from(stamp));
    if (stamp === '' || previous === '') this.logs.setListed(this.update.key, this.update.holder, stamp !== '');
  }

  share(term: string): number | undefined {
    const bytes = this.db.getBinaryFast(row(this.own + term));
    return bytes && numberIn(bytes);
  }

  setShare(term: string, amount: number | undefined, isNew: boolean): void {
    const { db } = this;
    const byTerm = `${this.prefix}${BY_TERM}${term}\0${this.update.holder}`;
    if (amount === undefined) {
      db.removeSync(row(this.own + term));
      db.removeSync(row(byTerm));
      return;
    }
    db.putSync(row(this.own + term), amount === 0 ? NOTHING : double(amount));
    if (isNew) db.putSync(row(byTerm), NOTHING);
  }

  sum(term: string): number {
    return this.db.getBinaryFast(row(this.prefix + TOTAL + term))?.readDoubleLE(8) ?? 0;
  }

  addToTotal(term: string, moreHolders: number, amount: number): number {
    const key = row(this.prefix + TOTAL + term);
    const bytes = this.db.getBinaryFast(key);
    const holders = numberIn(bytes) + moreHolders;
    if (holders <= 0) {
      this.db.removeSync(key);
      return 0;
    }
    const sum = (bytes?.readDoubleLE(8) ?? 0) + amount;
    twoDoubles.writeDoubleLE(holders, 0);
    twoDoubles.writeDoubleLE(sum, 8);
    this.db.putSync(key, twoDoubles);
    return sum;
  }

  nextVersion(): number {
    const key = row(this.prefix + VERSION);
    const version = numberIn(this.db.getBinaryFast(key)) + 1;
    this.db.putSync(key, double(version));
    return version;
  }
}

export class EmbeddedUsage implements UsageStore {
  constructor(
    private readonly db: Database,
    private readonly logs: Logs,
  ) {}

  /** Inside a transaction, unless the update only checks. */
  updateNow(update: UsageUpdate): UsageResult {
    return applyUpdate(new Rows(this.db, this.logs, update), update);
  }

  /** Inside the transaction that removes the log beside it. */
  forget(key: string): void {
    this.db.removeSync(row(prefixOf(key) + VERSION));
  }

  async update(update: UsageUpdate): Promise<UsageResult> {
    if (update.stamp !== undefined) return this.logs.write(() => this.updateNow(update));
    this.db.resetReadTxn();
    return this.updateNow(update);
  }

  async stamps(key: string, holders: readonly string[]): Promise<string[]> {
    return this.lookUp(key, '', holders, (bytes) => textIn(bytes) ?? '');
  }

  async amounts(key: string, term: string, holders: readonly string[]): Promise<number[]> {
    return this.lookUp(key, term, holders, numberIn);
  }

  shares(key: string, holder: string): Promise<Map<string, number>> {
    return this.scan(`${prefixOf(key)}${BY_HOLDER}${holder}\0`, numberIn);
  }

  async holders(key: string, term: string, after: string, limit: number): Promise<string[]> {
    this.db.resetReadTxn();
    const prefix = `${prefixOf(key)}${BY_TERM}${term}\0`;
    const skipped = Buffer.byteLength(prefix);
    return Array.from(this.db.getKeys({ ...rangeOf(prefix, after), limit }), (found) =>
      found.toString('utf8', skipped),
    );
  }

  async count(key: string, term: string): Promise<number> {
    this.db.resetReadTxn();
    return this.db.getKeysCount(rangeOf(`${prefixOf(key)}${BY_TERM}${term}\0`));
  }

  async totals(key: string, names?: readonly string[]): Promise<Totals> {
    this.db.resetReadTxn();
    const prefix = prefixOf(key);
    const known = { version: numberIn(this.db.getBinaryFast(row(prefix + VERSION))), listed: this.logs.length(key) };
    if (!names) return { ...known, terms: await this.scan(prefix + TOTAL, totalIn) };
    const terms = new Map<string, Total>();
    for (const name of names) {
      const bytes = this.db.getBinaryFast(row(prefix + TOTAL + name));
      if (bytes) terms.set(name, totalIn(bytes));
    }
    return { ...known, terms };
  }

  private lookUp<T>(key: string, term: string, holders: readonly string[], read: (bytes?: Buffer) => T): T[] {
    this.db.resetReadTxn();
    const prefix = prefixOf(key) + BY_HOLDER;
    return holders.map((holder) => read(this.db.getBinaryFast(row(`${prefix}${holder}\0${term}`))));
  }

  /** The rows under a prefix, by the rest of their keys. */
  private async scan<T>(prefix: string, read: (bytes: Buffer) => T): Promise<Map<string, T>> {
    const found = new Map<string, T>();
    const skipped = Buffer.byteLength(prefix);
    for (let after = ''; ; await nextTurn()) {
      this.db.resetReadTxn();
      const { size } = found;
      for (const { key, value } of this.db.getRange({ ...rangeOf(prefix, after), limit: ROWS_PER_TURN })) {
        after = key.toString('utf8', skipped);
        found.set(after, read(value));
      }
      if (found.size - size < ROWS_PER_TURN) return found;
    }
  }
}
