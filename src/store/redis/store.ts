import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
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
import { type Client, connect, type RedisSettings } from './connect.js';
import { findRisks, Replication } from './durability.js';
import { RedisNotifier } from './notifier.js';

const KEYS_OF_SCRIPT = { append: 2, read: 2, load: 2, remove: 3, attach: 2, enlist: 1 };
const BYTES_PER_EXTRA_MS = 10_000;

type Argument = string | number | Buffer;

interface Scripts {
  appendScript(...args: Argument[]): Promise<number>;
  readScript(...args: Argument[]): Promise<string[] | null>;
  loadScriptBuffer(...args: Argument[]): Promise<Buffer[] | null>;
  removeScript(...args: Argument[]): Promise<number>;
  attachScript(...args: Argument[]): Promise<string | null>;
  enlistScript(...args: Argument[]): Promise<number>;
}

/** A log is a hash (head, snapshot) and a stream (entries); a list is a sorted set. The three share a hash tag. */
export class RedisStore implements Store {
  readonly notifier: ChangeNotifier;
  private readonly client: Client & Scripts;
  private readonly subscriber: Client;
  private readonly replication?: Replication;
  private readonly writer = randomBytes(6).toString('hex');
  private connectionError?: string;
  private corked = false;

  /** Resolves once Redis is ready, or has had its time: the service starts without it, and is not ready. */
  static async open(settings: RedisSettings, log: StoreLog): Promise<RedisStore> {
    const store = new RedisStore(settings, log);
    await new Promise((resume) => {
      store.client.once('ready', resume);
      setTimeout(resume, settings.timeoutMs).unref();
    });
    return store;
  }

  private constructor(
    private readonly settings: RedisSettings,
    log: StoreLog,
  ) {
    this.client = connect(settings) as Client & Scripts;
    this.subscriber = connect(settings);
    for (const [name, numberOfKeys] of Object.entries(KEYS_OF_SCRIPT)) {
      const lua = readFileSync(new URL(`lua/${name}.lua`, import.meta.url), 'utf8');
      this.client.defineCommand(`${name}Script`, { numberOfKeys, lua });
    }
    this.notifier = new RedisNotifier(this.client, this.subscriber, this.writer, (key) => this.recordKey(key));
    if (settings.waitReplicas > 0) {
      this.replication = new Replication(this.client, settings.waitReplicas, Math.ceil(settings.timeoutMs / 3));
    }
    this.client.on('error', (error: Error & { code?: string }) => {
      const reason = error.message || error.code;
      if (reason !== this.connectionError) log.warn(`Redis cannot be used: ${reason}`);
      this.connectionError = reason;
    });
    this.client.on('ready', async () => {
      this.connectionError = undefined;
      log.info('Connected to Redis');
      const unknown = ["Redis's eviction and persistence settings could not be checked."];
      for (const risk of await findRisks(this.client).catch(() => unknown)) log.warn(risk);
    });
  }

  async head(key: string): Promise<string | undefined> {
    return (await this.send(key, () => this.client.hget(this.recordKey(key), 'head'))) ?? undefined;
  }

  async read(key: string, afterVersion: number, limit: number): Promise<Page | undefined> {
    const record = this.recordKey(key);
    const found = await this.send(key, () =>
      this.client.readScript(record, `${record}:log`, afterVersion + 1, limit, PAGE_BYTES),
    );
    return found ? { head: found[0], entries: found.slice(1) } : undefined;
  }

  async load(key: string, history = false): Promise<Loaded | undefined> {
    const record = this.recordKey(key);
    const found = await this.send(key, () => this.client.loadScriptBuffer(record, `${record}:log`, Number(history)));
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
    const { expected = '', head, firstVersion, entries, snapshot, keepFrom, lease } = commit;
    const record = this.recordKey(key);
    const bytes = snapshot ? Buffer.from(snapshot.bytes.buffer, snapshot.bytes.byteOffset, snapshot.bytes.length) : '';
    const leaseRequest = [this.writer, lease?.since ?? 0, lease?.holdMs ?? 0];
    const written = [snapshot?.version ?? '', bytes, keepFrom, firstVersion, ...entries];
    const run = (): Promise<number> =>
      this.client.appendScript(record, `${record}:log`, expected, head, ...leaseRequest, ...written);
    return (await this.write(key, run, bytes.length / BYTES_PER_EXTRA_MS)) === 1;
  }

  async remove(key: string, expected: string): Promise<boolean> {
    const record = this.recordKey(key);
    const keys = [record, `${record}:log`, `${record}:list`];
    return (await this.write(key, () => this.client.removeScript(...keys, expected, this.writer))) === 1;
  }

  enlist(key: string, item: string): Promise<number> {
    return this.write(key, () => this.client.enlistScript(`${this.recordKey(key)}:list`, item));
  }

  async attach(key: string, item: string): Promise<string | undefined> {
    const record = this.recordKey(key);
    return (await this.send(key, () => this.client.attachScript(record, `${record}:list`, item))) ?? undefined;
  }

  async delist(key: string, item: string): Promise<void> {
    await this.send(key, () => this.client.zrem(`${this.recordKey(key)}:list`, item));
  }

  list(key: string, after: string, limit: number): Promise<string[]> {
    const list = `${this.recordKey(key)}:list`;
    return this.send(key, () => this.client.zrangebylex(list, `(${after}`, '+', 'LIMIT', 0, limit));
  }

  async probe(): Promise<void> {
    await this.write('probe', () => this.client.set(this.recordKey('probe'), '', 'PX', 1000));
  }

  async close(): Promise<void> {
    this.client.disconnect();
    this.subscriber.disconnect();
  }

  /** Encoded, so that no name can close the hash tag or read as a pattern. */
  private recordKey(key: string): string {
    return `${this.settings.prefix}{${encodeURIComponent(key).replace('%2F', '/').replaceAll('*', '%2A')}}`;
  }

  private write<T>(key: string, command: () => Promise<T>, extraMs = 0): Promise<T> {
    const { replication } = this;
    if (!replication) return this.send(key, command, extraMs);
    const replicated = async (): Promise<T> => {
      const result = await command();
      if (result !== 0) await replication.confirm(this.recordKey(key));
      return result;
    };
    return this.send(key, replicated, extraMs);
  }

  private send<T>(key: string, command: () => Promise<T>, extraMs = 0): Promise<T> {
    if (this.client.status !== 'ready') return Promise.reject(unavailable('there is no connection to Redis'));
    this.cork();
    return new Promise((resolve, reject) => {
      // A reply that is already in the socket is read first: a busy process is not a silent Redis.
      const giveUp = (): unknown => setImmediate(() => reject(unavailable('Redis did not answer in time')));
      const timer = setTimeout(giveUp, this.settings.timeoutMs + extraMs);
      command().then(
        (result) => {
          clearTimeout(timer);
          resolve(result);
        },
        (error: Error) => {
          clearTimeout(timer);
          reject(explain(key, error));
        },
      );
    });
  }

  /** The commands of one turn of the event loop leave in one system call. */
  private cork(): void {
    if (this.corked || !(this.client instanceof Redis)) return;
    const { stream } = this.client;
    this.corked = true;
    stream.cork();
    setImmediate(() => {
      this.corked = false;
      stream.uncork();
    });
  }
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
