/**
 * A slot's usage record is an index of its logs. It is a set of rows, each with a *term*, a *holder* and an amount. The
 * record is read by term, and keeps the total of each term's amounts. The store gives none of these a meaning.
 */

/** Terms and holders are not empty, and hold no zero byte. A term has each holder once. */
export type Row = [term: string, holder: string, amount: number];

/** The removed rows go first. Each must be exactly as it was added. */
export interface RowChanges {
  removed: Row[];
  added: Row[];
}

export interface Totals {
  /** Differs after each commit that changes a total, and never comes back. */
  version: string;
  /** Those above 0, by term. */
  sums: Map<string, number>;
}

export interface UsageReader {
  /** Up to `limit` of a term's rows, in order, with holders above `after`. */
  rows(slot: string, term: string, after: string, limit: number): Promise<Row[]>;
  /** The number of rows of each term that starts with the prefix. Many are read in parts, and so not at one instant. */
  counts(slot: string, prefix: string): Promise<Map<string, number>>;
  /** All totals. Many are read in parts, and `version` is that of the first. */
  totals(slot: string): Promise<Totals>;
  /** The totals of a few terms and their numbers of rows, at one instant. */
  summary(slot: string, terms: readonly string[]): Promise<Totals & { counts: Map<string, number> }>;
}

/** A row without its term. These texts sort by holder. */
export const textOfRow = ([, holder, amount]: Row): string => (amount === 0 ? holder : `${holder}\0${amount}`);

export function rowOfText(term: string, text: string): Row {
  const end = text.indexOf('\0');
  return end < 0 ? [term, text, 0] : [term, text.slice(0, end), Number(text.slice(end + 1))];
}

/** Sorts after the texts of this holder's rows, and before those of any later holder. */
export const pastHolder = (holder: string): string => `${holder}\u0001`;

/** By how much these changes together raise each total. A total that stays the same is left out. */
export function risesOf(changes: readonly { rows?: RowChanges }[]): Map<string, number> {
  const rises = new Map<string, number>();
  const add = (term: string, amount: number): void => {
    const rise = (rises.get(term) ?? 0) + amount;
    if (rise === 0) rises.delete(term);
    else rises.set(term, rise);
  };
  for (const { rows } of changes) {
    for (const [term, , amount] of rows?.removed ?? []) if (amount !== 0) add(term, -amount);
    for (const [term, , amount] of rows?.added ?? []) if (amount !== 0) add(term, amount);
  }
  return rises;
}

const versionPrefix = crypto.randomUUID().slice(0, 8);
let versionCount = 0;

/** A counter in the store would repeat itself after lost writes, or when a slot is emptied and used again. */
export const freshVersion = (): string => `${versionPrefix}${(versionCount++).toString(36)}`;
