/** What the memory store and the embedded store share: a usage record in memory, and the checks of a transaction. */
import { firstAbove, pageAbove } from './sorted.js';
import { type Committed, type Refused, slotOf, type Transaction } from './store.js';
import { freshVersion, pastHolder, type RowChanges, risesOf, rowOfText, textOfRow, type UsageReader } from './usage.js';

export class UsageIndex {
  /** Each term's rows, as sorted texts. A row costs one pointer, since a holder's rows share their text. */
  readonly terms = new Map<string, string[]>();
  readonly sums = new Map<string, number>();
  version = freshVersion();
  private lastText = '';

  apply(changes: readonly { rows?: RowChanges }[]): Committed {
    for (const { rows } of changes) {
      for (const row of rows?.removed ?? []) this.remove(row[0], textOfRow(row));
      for (const row of rows?.added ?? []) this.add(row[0], textOfRow(row));
    }
    const sums = Array.from(risesOf(changes), ([term, rise]): [string, number] => [
      term,
      this.terms.has(term) ? (this.sums.get(term) ?? 0) + rise : 0,
    ]);
    if (sums.length === 0) return {};
    for (const [term, sum] of sums) {
      if (sum > 0) this.sums.set(term, sum);
      else this.sums.delete(term);
    }
    const previous = this.version;
    this.version = freshVersion();
    return { totals: { previous, version: this.version, sums } };
  }

  private add(term: string, text: string): void {
    if (text !== this.lastText) this.lastText = text;
    const texts = this.terms.get(term);
    if (texts) texts.splice(firstAbove(texts, text), 0, this.lastText);
    else this.terms.set(term, [this.lastText]);
  }

  private remove(term: string, text: string): void {
    const texts = this.terms.get(term) ?? [];
    const at = firstAbove(texts, text) - 1;
    if (texts[at] === text) texts.splice(at, 1);
    if (texts.length === 0) this.terms.delete(term);
  }
}

export function readerOf(indexOf: (slot: string) => Promise<UsageIndex>): UsageReader {
  const pick = (terms: Iterable<string>, value: (term: string) => number | undefined): Map<string, number> =>
    new Map(Array.from(terms, (term): [string, number] => [term, value(term) ?? 0]).filter(([, found]) => found > 0));
  return {
    async rows(slot, term, after, limit) {
      const texts = (await indexOf(slot)).terms.get(term) ?? [];
      return pageAbove(texts, after && pastHolder(after), limit).map((text) => rowOfText(term, text));
    },
    async counts(slot, prefix) {
      const { terms } = await indexOf(slot);
      return pick(terms.keys(), (term) => (term.startsWith(prefix) ? terms.get(term)?.length : 0));
    },
    async totals(slot) {
      const { version, sums } = await indexOf(slot);
      return { version, sums: new Map(sums) };
    },
    async summary(slot, wanted) {
      const { version, sums, terms } = await indexOf(slot);
      const counts = pick(wanted, (term) => terms.get(term)?.length);
      return { version, sums: pick(wanted, (term) => sums.get(term)), counts };
    },
  };
}

/** Why a transaction must be refused, if it must. redis/lua/commit.lua makes the same checks inside Redis. */
export function check(
  { writes, slotHead, limitOf }: Transaction,
  headOf: (key: string) => string | undefined,
  indexOf: (slot: string) => UsageIndex,
): Refused | undefined {
  const slot = slotOf(writes[0].key);
  if (slotHead !== undefined && headOf(slot) !== slotHead) return { refused: 'slot-head' };
  for (const { key, expected, head } of writes) {
    if (headOf(key) !== expected) return { refused: 'head' };
    if (key === slot && head === undefined && indexOf(slot).terms.size > 0) return { refused: 'in-use' };
  }
  if (!limitOf) return undefined;
  for (const [term, rise] of risesOf(writes)) {
    if (rise > 0 && (indexOf(slot).sums.get(term) ?? 0) + rise > limitOf(term)) return { refused: 'limit', term };
  }
  return undefined;
}
