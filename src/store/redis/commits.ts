/** Transactions as lua/commit.lua takes them, and their results. */
import { type Committed, type Refused, slotOf, type Transaction } from '../store.js';
import { freshVersion, risesOf, textOfRow } from '../usage.js';
import { recordKey } from './keys.js';

/** Of the payload's own length, which comes first and so must have a known size. */
const LENGTH_DIGITS = 10;

export type CommitReply = 1 | [refused: string, ...details: unknown[]];

export interface EncodedCommits {
  keys: string[];
  /** The length of the JSON at the start of the payload. The heads, snapshots and entries follow it, end to end. */
  jsonBytes: number;
  payload: Buffer;
}

/** They are packed into one value, since each argument of a call has its price. All must be in one slot. */
export function encodeCommits(transactions: readonly Transaction[], prefix: string, writer: string): EncodedCommits {
  const slot = slotOf(transactions[0].writes[0].key);
  const slotKey = recordKey(prefix, slot);
  // While a Cluster moves a slot, it refuses a call with a key that does not exist. So only those in use are named.
  const usesSlot = transactions.some(
    ({ slotHead, writes }) =>
      slotHead !== undefined || writes.some(({ key, head, rows }) => rows || (key === slot && !head)),
  );
  const keys = usesSlot ? [slotKey, `${slotKey}:usage`, `${slotKey}:sums`] : [];
  const values: (string | Uint8Array)[] = [];
  let size = 0;
  const add = (value?: string | Uint8Array): number | false => {
    if (value === undefined) return false;
    const length = Buffer.byteLength(value);
    values.push(value);
    size += length;
    return length;
  };
  const described = transactions.map(({ writes, slotHead, limitOf, lease }) => {
    const [removed, added]: string[][] = [[], []];
    const slotHeadBytes = add(slotHead);
    const logs = writes.map(({ key, expected, head, snapshot, entries = [], rows, ...rest }) => {
      const record = recordKey(prefix, key);
      for (const row of rows?.removed ?? []) removed.push(`${row[0]}\0${textOfRow(row)}`);
      for (const row of rows?.added ?? []) added.push('0', `${row[0]}\0${textOfRow(row)}`);
      const lengths = [add(expected), add(head), add(snapshot?.bytes), entries.map(add)];
      const { firstVersion = 1, keepFrom = 0, replaces = expected === undefined } = rest;
      return [
        keys.push(record, `${record}:log`) - 1,
        ...lengths,
        snapshot?.version ?? false,
        firstVersion,
        keepFrom,
        replaces,
      ];
    });
    const rises = Array.from(risesOf(writes), ([term, rise]) => {
      const limit = rise > 0 && limitOf ? limitOf(term) : Infinity;
      return limit < Infinity ? [term, rise, limit] : [term, rise];
    });
    const version = rises.length > 0 && freshVersion();
    return [slotHeadBytes, logs, lease?.since ?? 0, lease?.holdMs ?? 0, removed, added, rises, version];
  });
  const json = JSON.stringify([writer, ...(usesSlot ? [1, 2, 3] : [0, 0, 0]), ...described]).slice(1);
  const jsonBytes = LENGTH_DIGITS + 2 + Buffer.byteLength(json);
  const payload = Buffer.allocUnsafe(jsonBytes + size);
  let at = payload.write(`[${`${payload.length}`.padEnd(LENGTH_DIGITS)},${json}`);
  for (const value of values) {
    if (typeof value !== 'string') payload.set(value, at);
    at += typeof value === 'string' ? payload.write(value, at) : value.length;
  }
  return { keys, jsonBytes, payload };
}

export function decodeCommit(reply: CommitReply, { writes }: Transaction): Committed | Refused {
  if (reply === 1) return {};
  const [refused, first, version, totals] = reply as [Refused['refused'] | '', string, string, string[]];
  if (refused === 'limit') return { refused, term: first };
  if (refused === 'damaged') return { refused, key: writes[Number(first) - 1].key };
  if (refused) return { refused };
  const sums: [string, number][] = [];
  for (let at = 0; at < totals.length; at += 2) sums.push([totals[at], Number(totals[at + 1])]);
  return { totals: { previous: first, version, sums } };
}
