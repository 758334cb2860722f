import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote, Refusal } from '../../protocol/refusal.js';
import {
  type ChangeNotifier,
  type Commit,
  type Loaded,
  PAGE_BYTES,
  type Page,
  type Store,
  type StoreLog,
  unavailable,
} from '../store.js';
import type { UsageUpdate } from '../usage.js';
import { argumentsOf, Batches, onlyResult, type Run } from './batches.js';
import { type Client, connect, primaries, type RedisSettings } from './connect.js';
import { type Command, Connection, type Reply } from './connection.js';
import { findRisks } from './durability.js';
import { RedisNotifier } from './notifier.js';
import { Replication } from './replication.js';
import { stage } from './staging.js';
import { decodeResult, RedisUsage, withoutKey } from './usage.js';

/** A call that moves more than this is a transfer. */
const SMALL_BYTES = 1 << 17;
const MOST_PROBE_KEYS_TRIED = 10_000;
/** Encoding would leave it as it is. */
const PLAIN_KEY = /^\w+\/[\w.-]+$/;

/** A log is a hash (head, snapshot) and a stream (entries); a list is a sorted set. The three share a hash tag. */
export class RedisStore implements Store {
  readonly notifier: ChangeNotifier;
  readonly usage = new RedisUsage({
    recordKey: (key) => this.recordKey(key),
    call: (key, command) => this.call(key, command),
    update: ({ key, stamp }, run, bytes) =>
      explained(key, (stamp === undefined ? this.checks : this.updates).run(run, bytes)),
  });
  readonly appendWith: Store['appendWith'];
  /** Small calls, which nothing may hold up. */
  private readonly calls: Connection;
  /** Small writes. They have a connection of their own when WAIT follows them. */
  private readonly writes: Connection;
  private readonly transfers: Connection;
  private readonly connections: Connection[];
  private readonly subscriber: Client;
  private readonly replication = new Map<Connection, Replication>();
  private readonly writer = randomBytes(6).toString('hex');
  private stagedCount = 0;
  private readonly appends = this.batches((runs) => this.appendAll(runs));
  private readonly updates = this.batches((runs) =>
    this.confirmed(runs[0].keys[0], (redis) => redis.updateScript(...argumentsOf(runs))),
  );
  private readonly checks = this.batches((runs) =>
    this.calls.send(runs[0].keys[0], (redis) => redis.updateScript(...argumentsOf(runs))),
  );
  private readonly loads = this.batches((runs) =>
    this.calls.send(runs[0].keys[0], (redis) => redis.loadScriptBuffer(...argumentsOf(runs))),
  );

  /** Resolves once Redis is ready, or has had its time: the service starts without it, and is not ready. */
  static async open(settings: RedisSettings, log: StoreLog): Promise<RedisStore> {
    const store = new RedisStore(settings, log);
    const ready = store.connections.map(({ client }) => new Promise((resume) => client.once('ready', resume)));
    await Promise.race([Promise.all(ready), sleep(settings.timeoutMs, undefined, { ref: false })]);
    return store;
  }

  private constructor(
    private readonly settings: RedisSettings,
    log: StoreLog,
  ) {
    const waits = settings.waitReplicas > 0;
    this.calls = new Connection(settings);
    this.writes = waits ? new Connection(settings) : this.calls;
    this.transfers = new Connection(settings, true);
    this.connections = [...new Set([this.calls, this.writes, this.transfers])];
    for (const writing of waits ? [this.writes, this.transfers] : []) {
      this.replication.set(writing, new Replication(writing, settings));
    }
    this.subscriber = connect(settings);
    this.notifier = new RedisNotifier(this.calls.client, this.subscriber, this.writer, (key) => this.recordKey(key));
    this.logConnecting(log);
    if (settings.mode === 'cluster') return;
    this.appendWith = async (key, commit, update) => {
      const reply = await this.commit(key, commit, update);
      return typeof reply !== 'number' && decodeResult(reply);
    };
  }

  async head(key: string): Promise<string | undefined> {
    return (await this.call(key, (redis) => redis.hget(this.recordKey(key), 'head'))) ?? undefined;
  }

  async heads(keys: readonly string[]): Promise<(string | undefined)[]> {
    const groups = this.settings.mode === 'cluster' || keys.length === 0 ? keys.map((key) => [key]) : [keys];
    const heads = groups.map((group) => {
      const records = group.map((key) => this.recordKey(key));
      return this.call(group[0], (redis) => redis.fieldsScript(records.length, records, 'head'));
    });
    return (await Promise.all(heads)).flat().map((head) => head ?? undefined);
  }

  async read(key: string, afterVersion: number, limit: number): Promise<Page | undefined> {
    const record = this.recordKey(key);
    const upTo =
      (most: number): Command<string[] | number | null> =>
      (redis) =>
        redis.readScript(2, record, `${record}:log`, afterVersion + 1, limit, PAGE_BYTES, most);
    const found = await explained(key, this.orTransfer(record, this.calls.send(record, upTo(SMALL_BYTES)), upTo));
    return found ? { head: found[0], entries: found.slice(1) } : undefined;
  }

  async load(key: string, history = false): Promise<Loaded | undefined> {
    const record = this.recordKey(key);
    const runUpTo = (most: number): Run => ({
      keys: [record, `${record}:log`],
      args: [history ? '1' : '0', `${most}`],
    });
    const upTo =
      (most: number): Command<Buffer[] | number | null> =>
      (redis) =>
        redis.loadScriptBuffer(...argumentsOf([runUpTo(most)])).then(onlyResult);
    const found = await explained(key, this.orTransfer(record, this.loads.run(runUpTo(SMALL_BYTES)), upTo));
    if (!found) return undefined;
    const [head, version, bytes, firstId, ...entries] = found;
    return {
      head: String(head),
      snapshot: { version: Number(String(version)), bytes },
      firstVersion: Number.parseInt(String(firstId), 10),
      entries: entries.map(String),
    };
  }

  async append(key: string, commit: Commit): Promise<boolean> {
    return (await this.commit(key, commit)) === 1;
  }

  private commit(key: string, commit: Commit, update?: UsageUpdate): Promise<number | Reply> {
    const { expected = '', head, firstVersion, entries, snapshot, keepFrom, lease, ticket = '' } = commit;
    const record = this.recordKey(key);
    const keys = [record, `${record}:log`];
    if (ticket !== '') keys.push(`${record}:list`);
    if (update) keys.push(...this.usage.keysOf(update));
    const details = JSON.stringify([
      this.writer,
      lease?.since ?? 0,
      lease?.holdMs ?? 0,
      `${snapshot?.version ?? ''}`,
      keepFrom,
      firstVersion,
      ticket,
      update ? withoutKey(update) : false,
    ]);
    const bytes = snapshot ? Buffer.from(snapshot.bytes.buffer, snapshot.bytes.byteOffset, snapshot.bytes.length) : '';
    const values = [bytes, ...entries];
    const size = values.reduce((sum, { length }) => sum + length, 0);
    return explained(
      key,
      size <= SMALL_BYTES
        ? this.appends.run({ keys, args: [expected, head, details, ...values] }, size + details.length)
        : this.appendStaged({ keys, args: [expected, head, details] }, values, size),
    );
  }

  private appendAll(runs: Run[], connection?: Connection, bytes?: number): Promise<(number | Reply | Error)[]> {
    return this.confirmed(runs[0].keys[0], (redis) => redis.appendScript(...argumentsOf(runs)), connection, bytes);
  }

  private async appendStaged({ keys, args }: Run, values: (string | Buffer)[], size: number): Promise<number | Reply> {
    const staged = `${keys[0]}:staged:${this.writer}-${this.stagedCount++}`;
    const buffers = values.map((value) => (typeof value === 'string' ? Buffer.from(value) : value));
    const run = { keys: [...keys, staged], args: [...args, ...buffers.map(({ length }) => `${length}`)] };
    try {
      await stage(this.transfers, staged, buffers);
      return onlyResult(await this.appendAll([run], this.transfers, size));
    } finally {
      this.transfers.send(staged, (redis) => redis.unlink(staged)).catch(() => {});
    }
  }

  async remove(key: string, expected: string): Promise<boolean> {
    const record = this.recordKey(key);
    const keys = [record, `${record}:log`, `${record}:list`, `${record}:totals`];
    return (await this.write(key, (redis) => redis.removeScript(keys.length, keys, expected, this.writer))) === 1;
  }

  enlist(key: string, item: string): Promise<number> {
    return this.write(key, (redis) => redis.enlistScript(1, `${this.recordKey(key)}:list`, item));
  }

  async attach(key: string, item: string): Promise<string | undefined> {
    const record = this.recordKey(key);
    return (await this.call(key, (redis) => redis.attachScript(2, record, `${record}:list`, item))) ?? undefined;
  }

  async delist(key: string, item: string): Promise<void> {
    await this.call(key, (redis) => redis.zrem(`${this.recordKey(key)}:list`, item));
  }

  list(key: string, after: string, limit: number): Promise<string[]> {
    const list = `${this.recordKey(key)}:list`;
    return this.call(key, (redis) => redis.zrangebylex(list, `(${after}`, '+', 'LIMIT', 0, limit));
  }

  length(key: string): Promise<number> {
    return this.call(key, (redis) => redis.zcard(`${this.recordKey(key)}:list`));
  }

  async probe(): Promise<void> {
    try {
      for (const connection of this.connections) connection.checkReady();
    } catch (error) {
      throw unavailable((error as Error).message);
    }
    const probes = this.probeKeys().map((key) => {
      const keys = ['', ':log', ':list', ':staged'].map((suffix) => this.recordKey(key) + suffix);
      return this.write(key, (redis) => redis.probeScript(keys.length, keys));
    });
    await Promise.all(probes);
  }

  async close(): Promise<void> {
    for (const { client } of this.connections) client.disconnect();
    this.subscriber.disconnect();
  }

  private logConnecting(log: StoreLog): void {
    const { client } = this.calls;
    let lastReason: string | undefined;
    client.on('error', (error: Error) => {
      const reason = this.calls.describe(error);
      if (reason !== lastReason) log.warn(`Redis cannot be used: ${reason}`);
      lastReason = reason;
    });
    client.on('ready', async () => {
      lastReason = undefined;
      log.info('Connected to Redis');
      client.publish(this.recordKey('probe'), '').catch(({ message }: Error) => {
        if (!message.startsWith('NOPERM')) return;
        log.warn(
          `Redis's user may not publish, so watchers on other replicas wait up to RECHECK_MS. Allow it &${this.settings.prefix}*.`,
        );
      });
      const unknown = ["Redis's eviction and persistence settings could not be checked."];
      for (const risk of await findRisks(client).catch(() => unknown)) log.warn(risk);
    });
  }

  /** Encoded, so that no name can close the hash tag or read as a pattern. */
  private recordKey(key: string): string {
    const tag = PLAIN_KEY.test(key) ? key : encodeURIComponent(key).replace('%2F', '/').replaceAll('*', '%2A');
    return `${this.settings.prefix}{${tag}}`;
  }

  /** One on each primary, since each has its own memory, disk and users. */
  private probeKeys(): string[] {
    const keys = new Map<unknown, string>();
    const wanted = Math.max(1, primaries(this.writes.client).length);
    for (let index = 0; keys.size < wanted && index < MOST_PROBE_KEYS_TRIED; index++) {
      keys.set(this.writes.primaryOf(this.recordKey(`probe/${index}`)), `probe/${index}`);
    }
    return [...keys.values()];
  }

  private call<T>(key: string, command: Command<T>): Promise<T> {
    return explained(key, this.calls.send(this.recordKey(key), command));
  }

  /** In a Cluster, a call must keep to one slot. With WAIT, an append that loses must not wait for others that win. */
  private batches<T>(send: (runs: Run[]) => Promise<(T | Error)[]>): Batches<T> {
    const groupOf = (redisKey: string): string =>
      this.settings.mode === 'cluster' || this.settings.waitReplicas > 0 ? redisKey : '';
    return new Batches(groupOf, send);
  }

  /** Asks again, as a transfer, if the answer to a small call is only a size. */
  private async orTransfer<T>(
    record: string,
    small: Promise<T | number>,
    upTo: (bytes: number) => Command<T | number>,
  ): Promise<T> {
    const found = await small;
    if (typeof found !== 'number') return found;
    return this.transfers.send(record, upTo(Number.MAX_SAFE_INTEGER), found) as Promise<T>;
  }

  private write<T>(key: string, command: Command<T>): Promise<T> {
    return explained(key, this.confirmed(this.recordKey(key), command));
  }

  private async confirmed<T>(record: string, command: Command<T>, connection = this.writes, bytes = 0): Promise<T> {
    const result = await connection.send(record, command, bytes);
    const replication = this.replication.get(connection);
    if (replication && [result].flat().some(hasWritten)) await replication.confirm(record, bytes);
    return result;
  }
}

/** A script that loses a race returns 0. */
const hasWritten = (result: unknown): boolean => result !== 0 && !(result instanceof Error);

function explained<T>(key: string, answer: Promise<T>): Promise<T> {
  return answer.catch((error: Error) => Promise.reject(explain(key, error)));
}

function explain(key: string, { name, message }: Error): Refusal {
  if (/WRONGTYPE|ID specified in XADD/.test(message)) {
    return new Refusal(
      'damaged-record',
      `Redis holds something else under the keys of ${quote(key)}. It is left as it is.`,
    );
  }
  if (name === 'MaxRetriesPerRequestError') return unavailable('the connection to Redis was lost');
  return unavailable(message.replace(/\.? script: .*/s, ''));
}
