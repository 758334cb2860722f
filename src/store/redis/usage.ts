import type { Share, Total, Totals, UsageResult, UsageStore, UsageUpdate } from '../usage.js';
import type { Command, Reply } from './connection.js';

/** Each bounds the time for which one call keeps Redis busy. */
const [MOST_KEYS, MOST_FIELDS, MOST_SHARES] = [500, 4000, 500];

/** What a record needs of the store around it. */
interface Calls {
  recordKey(key: string): string;
  call<T>(key: string, command: Command<T>): Promise<T>;
  write<T>(key: string, command: Command<T>): Promise<T>;
}

interface Waiting {
  update: UsageUpdate;
  resolve(result: UsageResult): void;
  reject(error: unknown): void;
}

/** lua/usage.lua says what each holds. */
export function usageKeys(record: string, holder: string): string[] {
  return [record, `${record}:list`, `${record}:users`, `${record}:totals`, heldKey(record, holder)];
}

const heldKey = (record: string, holder: string): string => `${record}:held:${encodeURIComponent(holder)}`;

export function encodeUpdate({ holder, ifHead, ifStamp, stamp, onlyRaises, shares }: UsageUpdate): string {
  const finite = (share: Share): Share =>
    share.length > 2 && !Number.isFinite(share[2]) ? [share[0], share[1]] : share;
  return JSON.stringify({ holder, ifHead, ifStamp, stamp, onlyRaises, shares: shares.map(finite) });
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
  private readonly batches = new Map<string, { waiting: Waiting[]; size: number }>();

  constructor(private readonly store: Calls) {}

  /** The updates of one turn of the event loop share a call. */
  update(update: UsageUpdate): Promise<UsageResult> {
    const { key, shares } = update;
    let batch = this.batches.get(key);
    if (!batch || batch.size + shares.length > MOST_SHARES) {
      const opened = { waiting: [], size: 0 };
      this.batches.set(key, opened);
      setImmediate(() => {
        if (this.batches.get(key) === opened) this.batches.delete(key);
        this.send(key, opened.waiting);
      });
      batch = opened;
    }
    batch.size += 1 + shares.length;
    const { waiting } = batch;
    return new Promise((resolve, reject) => waiting.push({ update, resolve, reject }));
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

  private send(key: string, waiting: Waiting[]): void {
    const record = this.store.recordKey(key);
    const keys = waiting.flatMap(({ update }) => usageKeys(record, update.holder));
    const updates = waiting.map(({ update }) => encodeUpdate(update));
    const command: Command<Reply[]> = (redis) => redis.updateScript(keys.length, keys, updates);
    const onlyChecks = waiting.every(({ update }) => update.stamp === undefined);
    this.store[onlyChecks ? 'call' : 'write'](key, command).then(
      (replies) => {
        for (const [index, { resolve }] of waiting.entries()) resolve(decodeResult(replies[index]));
      },
      (error) => {
        for (const { reject } of waiting) reject(error);
      },
    );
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
