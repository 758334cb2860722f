/**
 * A usage record lies beside a log, under the same key. Its *holders* are items of that key's list. Each has a *stamp*,
 * and a *share* in some *terms*: an amount, which may be 0. The record is read by holder and by term, and keeps each
 * term's total. The store gives none of these a meaning.
 */

/** A term that starts with this has no total, so there can be any number of them. */
export const UNTOTALLED = '=';

/** A null amount gives the term up. An amount may rise only while the term's total stays within `limit`. */
export type Share = [term: string, amount: number | null, limit?: number];

/** Applied whole, or not at all. Terms and holders hold no zero byte, and a term is named once. */
export interface UsageUpdate {
  key: string;
  holder: string;
  /** What the head of the log under `key` must be. */
  ifHead?: string;
  /** A holder that is not there has the empty stamp. */
  ifStamp?: string;
  /** The first lists the holder, and the empty one delists it. Without one, the update only checks. */
  stamp?: string;
  /** Leaves alone the shares that would fall or go. */
  onlyRaises?: boolean;
  shares: Share[];
}

export interface UsageResult {
  refused?: 'head' | 'stamp' | 'limit';
  /** The term that is at its limit. */
  term?: string;
  /** The holder's stamp before. */
  previous: string;
  /** When amounts have changed: the record's new version, and the new sums. */
  changed?: { version: number; sums: [term: string, sum: number][] };
}

export interface Total {
  holders: number;
  sum: number;
}

export interface Totals {
  /** Rises by one with each update that changes a sum. */
  version: number;
  /** The length of the key's list. */
  listed: number;
  terms: Map<string, Total>;
}

export interface UsageStore {
  update(update: UsageUpdate): Promise<UsageResult>;
  stamps(key: string, holders: readonly string[]): Promise<string[]>;
  /** Each holder's amount of one term. */
  amounts(key: string, term: string, holders: readonly string[]): Promise<number[]>;
  /** Many are read in parts, and so not at one instant. */
  shares(key: string, holder: string): Promise<Map<string, number>>;
  /** Up to `limit` of those above `after`, in order. */
  holders(key: string, term: string, after: string, limit: number): Promise<string[]>;
  count(key: string, term: string): Promise<number>;
  /** Of these terms, or of all that are held. Many are read in parts; `version` is that of the first. */
  totals(key: string, terms?: readonly string[]): Promise<Totals>;
}

/** One holder's view of a record, inside a transaction of a store in this process. */
export interface UsageRows {
  head(): string | undefined;
  stamp(): string;
  setStamp(stamp: string, previous: string): void;
  share(term: string): number | undefined;
  setShare(term: string, amount: number | undefined, isNew: boolean): void;
  sum(term: string): number;
  /** Gives the new sum. */
  addToTotal(term: string, holders: number, amount: number): number;
  nextVersion(): number;
}

/** redis/lua/usage.lua does the same inside Redis. */
export function applyUpdate(rows: UsageRows, update: UsageUpdate): UsageResult {
  const { ifHead, ifStamp, stamp, onlyRaises, shares } = update;
  if (ifHead !== undefined && rows.head() !== ifHead) return { refused: 'head', previous: '' };
  if (stamp === undefined) return { previous: '' };
  const previous = rows.stamp();
  if (ifStamp !== undefined && previous !== ifStamp) return { refused: 'stamp', previous };
  const held = shares.map((share) => rows.share(share[0]));
  const full = shares.find(([term, amount, limit], index) => {
    const rise = (amount ?? 0) - (held[index] ?? 0);
    return limit !== undefined && rise > 0 && rows.sum(term) + rise > limit;
  });
  if (full) return { refused: 'limit', term: full[0], previous };
  const sums: [string, number][] = [];
  shares.forEach(([term, wanted], index) => {
    const before = held[index];
    const amount = wanted ?? undefined;
    if (amount === before || (onlyRaises && (amount ?? -1) < (before ?? -1))) return;
    rows.setShare(term, amount, before === undefined);
    if (term.startsWith(UNTOTALLED)) return;
    const rise = (amount ?? 0) - (before ?? 0);
    const sum = rows.addToTotal(term, Number(amount !== undefined) - Number(before !== undefined), rise);
    if (rise !== 0) sums.push([term, sum]);
  });
  const changed = sums.length > 0 ? { version: rows.nextVersion(), sums } : undefined;
  rows.setStamp(stamp, previous);
  return { previous, changed };
}
