import { pastHolder, rowOfText, type UsageReader } from '../usage.js';
import type { Command } from './connection.js';

/** Each bounds the time for which one call keeps Redis busy. */
const [TERMS_AT_ONCE, TOTALS_AT_ONCE] = [1000, 4000];

/** Sends a command about a slot, which is given the key of the slot's own log. */
export type SlotCall = <T>(slot: string, command: (record: string) => Command<T>) => Promise<T>;

/** The rows are a sorted set. The totals are a hash, with the version under the empty name. */
export function redisUsage(call: SlotCall): UsageReader {
  const summary: UsageReader['summary'] = async (slot, terms) => {
    const [version, ...found] = await call(
      slot,
      (record) => (redis) => redis.summaryScript(2, `${record}:usage`, `${record}:sums`, [...terms]),
    );
    const column = (offset: number): Map<string, number> =>
      new Map(
        terms.map((term, at) => [term, Number(found[2 * at + offset])] as const).filter(([, value]) => value > 0),
      );
    return { version: version as string, counts: column(0), sums: column(1) };
  };
  return {
    summary,
    async rows(slot, term, after, limit) {
      const [from, to] = [`(${term}\0${after && pastHolder(after)}`, `(${term}\u0001`];
      const rows = await call(
        slot,
        (record) => (redis) => redis.zrangebylex(`${record}:usage`, from, to, 'LIMIT', 0, limit),
      );
      return rows.map((row) => rowOfText(term, row.slice(term.length + 1)));
    },
    async counts(slot, prefix) {
      const counts = new Map<string, number>();
      const end = Buffer.concat([Buffer.from(`(${prefix}`), Buffer.of(0xff)]);
      for (let from = `[${prefix}`; ; ) {
        const found = await call(
          slot,
          (record) => (redis) => redis.countsScript(1, `${record}:usage`, from, end, TERMS_AT_ONCE),
        );
        for (let at = 0; at < found.length; at += 2) counts.set(found[at] as string, found[at + 1] as number);
        if (found.length < 2 * TERMS_AT_ONCE) return counts;
        from = `(${found.at(-2)}\u0001`;
      }
    },
    async totals(slot) {
      const { version, sums } = await summary(slot, []);
      let cursor = '0';
      do {
        const [next, found] = await call(
          slot,
          (record) => (redis) => redis.hscan(`${record}:sums`, cursor, 'COUNT', TOTALS_AT_ONCE),
        );
        for (let at = 0; at < found.length; at += 2) if (found[at] !== '') sums.set(found[at], Number(found[at + 1]));
        cursor = next;
      } while (cursor !== '0');
      return { version, sums };
    },
  };
}
