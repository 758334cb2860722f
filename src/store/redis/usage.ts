import type { Total, Totals, UsageResult, UsageStore, UsageUpdate } from '../usage.js';
import type { Run } from './batches.js';
import type { Command, Reply } from './connection.js';

/** Each bounds the time for which one call keeps Redis busy. */
const [MOST_KEYS, MOST_FIELDS] = [500, 4000];

/** What a record needs of the store around it. */
interface Calls {
  recordKey(key: string): string;
  call<T>(key: string, command: Command<T>): Promise<T>;
  update(update: UsageUpdate, run: Run, bytes: number): Promise<Reply>;
}

const heldKey = (record: string, holder: string): string => `${record}:held:${encodeURIComponent(holder)}`;

/** What lua/usage.lua takes, as JSON. */
export function withoutKey({ holder, ifHead, ifStamp, stamp, onlyRaises, shares }: UsageUpdate): object {
  return { holder, ifHead, ifStamp, stamp, onlyRaises, shares };
}

export function decodeResult(reply: Reply): UsageResult {
  const [refused, previous, third] = reply as [UsageResult['refused'] | '', string, string | undefined];
  if (refused) return { refused, previous, term: third };
  if (third === undefined) return { previous };
  const sums: [string, number][] = [];
  for (let at = 3; at < reply.length; at += 2) sums.push([reply[at] as string, Number(reply[at + 1])]);
  return { previous, changed: { version: Number(third), sums } };
}

/** All of a record's keys share its log's hash tag, so a Cluster keeps them in one slot. */
export class RedisUsage implements UsageStore {
  /** Of the record that was last updated, which is mostly the next one too. */
  private shared = { key: '', keys: [''] };

  constructor(private readonly store: Calls) {}

  /** lua/usage.lua says what each holds. */
  keysOf({ key, holder }: UsageUpdate): string[] {
    if (this.shared.key !== key) {
      const record = this.store.recordKey(key);
      this.shared = { key, keys: [record, `${record}:list`, `${record}:users`, `${record}:totals`] };
    }
    const { keys } = this.shared;
    return [...keys, heldKey(keys[0], holder)];
  }

  async update(update: UsageUpdate): Promise<UsageResult> {
    const text = JSON.stringify(withoutKey(update));
    const run = { keys: this.keysOf(update), args: [text] };
    return decodeResult(await this.store.update(update, run, text.length));
  }

  async stamps(key: string, holders: readonly string[]): Promise<string[]> {
    return (await this.fields(key, '', holders)).map((stamp) => stamp ?? '');
  }

  async amounts(key: string, term: string, holders: readonly string[]): Promise<number[]> {
    return (await this.fields(key, term, holders)).map(Number);
  }

  async shares(key: string, holder: string): Promise<Map<string, number>> {
    const fields = await this.scan(key, heldKey(this.store.recordKey(key), holder));
    fields.delete('');
    return fields;
  }

  async holders(key: string, term: string, after: string, limit: number): Promise<string[]> {
    const users = `${this.store.recordKey(key)}:users`;
    const found = await this.store.call(key, (redis) =>
      redis.zrangebylex(users, `(${term}\0${after}`, `(${term}\u0001`, 'LIMIT', 0, limit),
    );
    return found.map((member) => member.slice(term.length + 1));
  }

  count(key: string, term: string): Promise<number> {
    const users = `${this.store.recordKey(key)}:users`;
    return this.store.call(key, (redis) => redis.zlexcount(users, `(${term}\0`, `(${term}\u0001`));
  }

  async totals(key: string, names?: readonly string[]): Promise<Totals> {
    const record = this.store.recordKey(key);
    const wanted = (names ?? []).flatMap((name) => [`n${name}`, `s${name}`]);
    const [[listed, version, ...values], scanned] = await Promise.all([
      this.store.call(key, (redis) => redis.totalsScript(2, `${record}:list`, `${record}:totals`, 'v', wanted)),
      names ? undefined : this.scan(key, `${record}:totals`),
    ]);
    const fields = scanned ?? new Map(wanted.map((field, index) => [field, Number(values[index])]));
    const terms = new Map<string, Total>();
    for (const [field, holders] of fields) {
      if (field[0] !== 'n' || holders === 0) continue;
      terms.set(field.slice(1), { holders, sum: fields.get(`s${field.slice(1)}`) ?? 0 });
    }
    return { version: Number(version), listed: Number(listed), terms };
  }

  private async fields(key: string, field: string, holders: readonly string[]): Promise<(string | null)[]> {
    const record = this.store.recordKey(key);
    const values: (string | null)[] = [];
    for (let at = 0; at < holders.length; at += MOST_KEYS) {
      const keys = holders.slice(at, at + MOST_KEYS).map((holder) => heldKey(record, holder));
      values.push(...(await this.store.call(key, (redis) => redis.fieldsScript(keys.length, keys, field))));
    }
    return values;
  }

  private async scan(key: string, hash: string): Promise<Map<string, number>> {
    const fields = new Map<string, number>();
    let cursor = '0';
    do {
      const [next, found] = await this.store.call(key, (redis) => redis.hscan(hash, cursor, 'COUNT', MOST_FIELDS));
      for (let at = 0; at < found.length; at += 2) fields.set(found[at], Number(found[at + 1]));
      cursor = next;
    } while (cursor !== '0');
    return fields;
  }
}
