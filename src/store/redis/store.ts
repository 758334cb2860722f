import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote, Refusal } from '../../protocol/refusal.js';
import {
  type ChangeNotifier,
  type Committed,
  type Loaded,
  type MigrationSupport,
  PAGE_BYTES,
  type Page,
  type Refused,
  type Store,
  type StoreLog,
  slotOf,
  type Transaction,
  unavailable,
} from '../store.js';
import { Batches, onlyResult } from './batches.js';
import { type CommitReply, decodeCommit, encodeCommits } from './commits.js';
import { type Client, connect, primaries, type RedisSettings } from './connect.js';
import { type Command, Connection } from './connection.js';
import { findRisks } from './durability.js';
import { recordKey } from './keys.js';
import { confirming, redisMigration } from './migration.js';
import { RedisNotifier } from './notifier.js';
import { Replication } from './replication.js';
import { stage } from './staging.js';
import { redisUsage, type SlotCall } from './usage.js';

/** A call that moves more than this is a transfer. */
const SMALL_BYTES = 1 << 17;
/** About what a row of a usage record adds to a call, and what Redis could copy in the time that it takes to index one. */
const [ROW_BYTES, ROW_WORK_BYTES] = [40, 100];
const HEADS_AT_ONCE = 500;
const MOST_PROBE_KEYS_TRIED = 10_000;

/** No call spans slots, so the same calls work on a single Redis, a Cluster, and a service that hides its shards. */
export class RedisStore implements Store {
  private readonly callSlot: SlotCall = (slot, command) => this.call(slot, command(this.recordKey(slot)));
  readonly usage = redisUsage(this.callSlot);
  readonly notifier: ChangeNotifier;
  readonly migration: MigrationSupport;
  reconnections = 0;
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
  private readonly commits = new Batches<Transaction, CommitReply>((transactions) => {
    const { keys, jsonBytes, payload } = encodeCommits(transactions, this.settings.prefix, this.writer);
    return this.writes.send(keys[0], (redis) => redis.commitScript(keys.length, keys, jsonBytes, payload));
  });
  private readonly loads = new Batches<string, Buffer[] | number | null>((records) =>
    this.calls.send(records[0], loading(records, false, SMALL_BYTES)),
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
    const keyOf = (key: string): string => this.recordKey(key);
    const confirm = confirming(this.transfers, settings, keyOf);
    this.migration = redisMigration(this.calls, this.callSlot, keyOf, (key) => explained(key, confirm(key)));
    // A Cluster's client stays ready through a failover, and only drops the node.
    for (const event of ['ready', '-node']) this.calls.client.on(event, () => this.reconnections++);
  }

  async heads(keys: readonly string[]): Promise<(string | undefined)[]> {
    const groups: number[][] = [];
    const open = new Map<string, number[]>();
    keys.forEach((key, index) => {
      const group = open.get(slotOf(key));
      if (group && group.length < HEADS_AT_ONCE) group.push(index);
      else open.set(slotOf(key), groups[groups.push([index]) - 1]);
    });
    const heads = new Array<string | undefined>(keys.length);
    const read = async (group: number[]): Promise<void> => {
      const records = group.map((index) => this.recordKey(keys[index]));
      const found = await this.call(keys[group[0]], (redis) => redis.headsScript(records.length, records));
      for (const [at, index] of group.entries()) heads[index] = found[at] ?? undefined;
    };
    await Promise.all(groups.map(read));
    return heads;
  }

  async read(key: string, afterVersion: number, limit: number): Promise<Page | undefined> {
    const record = this.recordKey(key);
    const upTo =
      (most: number): Command<string[] | number | null> =>
      (redis) =>
        redis.readScript(2, record, `${record}:log`, afterVersion + 1, limit, PAGE_BYTES, most);
    let found = await this.call(key, upTo(SMALL_BYTES));
    if (typeof found === 'number') found = await explained(key, this.transfers.send(record, upTo(2 ** 52), found));
    return Array.isArray(found) ? { head: found[0], entries: found.slice(1) } : undefined;
  }

  async load(key: string, history = false): Promise<Loaded | undefined> {
    const record = this.recordKey(key);
    const alone = (connection: Connection, most: number, bytes?: number): Promise<Buffer[] | number | null> =>
      connection.send(record, loading([record], history, most), bytes).then(onlyResult);
    let found = await explained(key, history ? alone(this.calls, SMALL_BYTES) : this.loads.add(slotOf(key), record));
    if (typeof found === 'number') found = await explained(key, alone(this.transfers, 2 ** 52, found));
    if (!Array.isArray(found)) return undefined;
    const [head, version, bytes, firstId, ...entries] = found;
    return {
      head: String(head),
      snapshot: { version: Number(String(version)), bytes },
      firstVersion: Number.parseInt(String(firstId), 10),
      entries: entries.map(String),
    };
  }

  async commit(transaction: Transaction): Promise<Committed | Refused> {
    const { key } = transaction.writes[0];
    let [bytes, rowCount] = [0, 0];
    for (const { expected = '', head = '', entries = [], snapshot, rows } of transaction.writes) {
      bytes += entries.reduce(
        (sum, { length }) => sum + length,
        expected.length + head.length + (snapshot?.bytes.length ?? 0),
      );
      rowCount += rows ? rows.removed.length + rows.added.length : 0;
    }
    bytes += ROW_BYTES * rowCount;
    const connection = bytes <= SMALL_BYTES ? this.writes : this.transfers;
    try {
      const reply = await (connection === this.writes
        ? this.commits.add(slotOf(key), transaction, bytes)
        : this.commitLarge(transaction, bytes + ROW_WORK_BYTES * rowCount));
      const result = decodeCommit(reply, transaction);
      if (!result.refused) await this.replication.get(connection)?.confirm(this.recordKey(key), bytes);
      return result;
    } catch (error) {
      throw explain(key, error as Error);
    }
  }

  /** A removal is sent whole, since a full Redis would refuse to stage it. */
  private async commitLarge(transaction: Transaction, workBytes: number): Promise<CommitReply> {
    const { transfers } = this;
    const { keys, jsonBytes, payload } = encodeCommits([transaction], this.settings.prefix, this.writer);
    const send = (...args: Parameters<Connection['client']['commitScript']>): Promise<CommitReply> =>
      transfers.send(keys[0], (redis) => redis.commitScript(...args), workBytes).then(onlyResult);
    if (transaction.writes[0].head === undefined) return send(keys.length, keys, jsonBytes, payload);
    const staged = `${keys[0]}:staged:${this.writer}-${this.stagedCount++}`;
    try {
      await stage(transfers, staged, payload);
      return await send(keys.length + 1, keys, staged, jsonBytes);
    } finally {
      transfers.send(staged, (redis) => redis.unlink(staged)).catch(() => {});
    }
  }

  enlist(slot: string, item: string): Promise<number> {
    return this.write(slot, (redis) => redis.enlistScript(1, `${this.recordKey(slot)}:list`, item));
  }

  async delist(slot: string, item: string): Promise<void> {
    await this.callSlot(slot, (record) => (redis) => redis.zrem(`${record}:list`, item));
  }

  list(slot: string, after: string, limit: number): Promise<string[]> {
    return this.callSlot(
      slot,
      (record) => (redis) => redis.zrangebylex(`${record}:list`, `(${after}`, '+', 'LIMIT', 0, limit),
    );
  }

  length(slot: string): Promise<number> {
    return this.callSlot(slot, (record) => (redis) => redis.zcard(`${record}:list`));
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

  private recordKey(key: string): string {
    return recordKey(this.settings.prefix, key);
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

  private async write<T>(key: string, command: Command<T>): Promise<T> {
    const record = this.recordKey(key);
    const result = await explained(key, this.writes.send(record, command));
    await explained(key, this.replication.get(this.writes)?.confirm(record, 0) ?? Promise.resolve());
    return result;
  }
}

const loading =
  (records: string[], history: boolean, mostBytes: number): Command<(Buffer[] | number | null | Error)[]> =>
  (redis) =>
    redis.loadScriptBuffer(
      2 * records.length,
      records.flatMap((record) => [record, `${record}:log`]),
      Number(history),
      mostBytes,
    );

function explained<T>(key: string, answer: Promise<T>): Promise<T> {
  return answer.catch((error: Error) => Promise.reject(explain(key, error)));
}

function explain(key: string, { name, message }: Error): Refusal {
  if (/WRONGTYPE|ID specified in XADD/.test(message)) {
    return new Refusal(
      'damaged-record',
      `Redis holds something else under the keys of ${quote(key.slice(key.indexOf('\u0001') + 1))}. It is left as it is.`,
    );
  }
  if (name === 'MaxRetriesPerRequestError') return unavailable('the connection to Redis was lost');
  return unavailable(message.replace(/\.? script: .*/s, ''));
}
