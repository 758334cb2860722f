import { readFileSync } from 'node:fs';
import keySlot from 'cluster-key-slot';
import { Cluster, Redis } from 'ioredis';
import type { CommitReply } from './commits.js';
import { type Client, connect, primaries, type RedisSettings } from './connect.js';

const SCRIPTS = ['commit', 'stage', 'heads', 'read', 'load', 'counts', 'summary', 'enlist', 'probe'];
const CHECKS_PER_TIMEOUT = 4;
/** Redis sends nothing while it copies a value. */
const BYTES_COPIED_PER_MS = 10_000;
const LONGEST_COPY_MS = 30_000;

type Argument = string | number | Buffer;

/** Takes its keys, and then its other arguments. */
type Script<T> = (keyCount: number, ...args: (Argument | Argument[])[]) => Promise<T>;

interface Scripts {
  commitScript: Script<(CommitReply | Error)[]>;
  stageScript: Script<null>;
  headsScript: Script<(string | null)[]>;
  readScript: Script<string[] | number | null>;
  loadScriptBuffer: Script<(Buffer[] | number | null | Error)[]>;
  countsScript: Script<(string | number)[]>;
  summaryScript: Script<(string | number)[]>;
  enlistScript: Script<number>;
  probeScript: Script<number>;
}

export type Command<T> = (client: Client & Scripts) => Promise<T>;

const readLua = (name: string): string => readFileSync(new URL(`lua/${name}.lua`, import.meta.url), 'utf8');

/** One queue of calls to each primary. A call waits for those before it, and fails once Redis falls silent. */
export class Connection {
  readonly client: Client & Scripts;
  /** Why Redis itself last turned the connection down. */
  private refusal?: string;
  private corked = false;

  constructor(
    private readonly settings: RedisSettings,
    private readonly isForTransfers = false,
  ) {
    this.client = connect(settings, isForTransfers ? LONGEST_COPY_MS : 0) as Client & Scripts;
    for (const name of SCRIPTS) this.client.defineCommand(`${name}Script`, { lua: readLua(name) });
    this.client.on('error', (error: Error) => {
      this.refusal = refusalIn(error) ?? this.refusal;
    });
    this.client.on('ready', () => {
      this.refusal = undefined;
    });
  }

  checkReady(): void {
    if (this.client.status !== 'ready') throw new Error(this.refusal ?? 'there is no connection to Redis');
  }

  describe(error: Error & { code?: string }): string {
    return this.refusal ?? (error.message || `${error.code}`);
  }

  /** `bytes` is the size of what Redis must copy before it can answer. */
  send<T>(redisKey: string, command: Command<T>, bytes = 0): Promise<T> {
    return new Promise((resolve, reject) => {
      this.checkReady();
      this.cork();
      const answer = command(this.client);
      const watchdog = this.onSilence(redisKey, bytes, () => reject(new Error('Redis did not answer in time')));
      answer.then(resolve, reject).finally(() => clearInterval(watchdog));
    });
  }

  primaryOf(redisKey: string): Redis | undefined {
    if (!(this.client instanceof Cluster)) return this.client;
    const address = this.client.slots[keySlot(redisKey)]?.[0];
    return primaries(this.client).find(({ options }) => `${options.host}:${options.port}` === address);
  }

  private onSilence(redisKey: string, bytes: number, giveUp: () => void): NodeJS.Timeout {
    const intervalMs = this.settings.timeoutMs / CHECKS_PER_TIMEOUT;
    const allowed = CHECKS_PER_TIMEOUT + Math.floor(bytes / BYTES_COPIED_PER_MS / intervalMs);
    let received: number | undefined;
    let silent = 0;
    const check = (): void => {
      const now = this.primaryOf(redisKey)?.stream?.bytesRead ?? 0;
      silent = now > (received ?? now) ? 0 : silent + 1;
      received = now;
      if (silent < allowed) return;
      clearInterval(watchdog);
      giveUp();
      // Its socket allows for the longest copy, and would take that long to notice a peer that has gone.
      if (this.isForTransfers) this.primaryOf(redisKey)?.stream?.destroy();
    };
    // What is already in the socket is read first: a busy process is not a silent Redis.
    const watchdog = setInterval(() => setImmediate(check), intervalMs);
    return watchdog;
  }

  /** Commands that are sent together leave in one system call. */
  private cork(): void {
    if (this.corked || !(this.client instanceof Redis)) return;
    const { stream } = this.client;
    this.corked = true;
    stream.cork();
    process.nextTick(() => {
      this.corked = false;
      stream.uncork();
    });
  }
}

/** A Cluster's client reports only that it found no slots, with the node's own answer inside. */
function refusalIn(error: Error & { lastNodeError?: Error }): string | undefined {
  const { name, message, command } = (error.lastNodeError ?? error) as Error & { command?: { name: string } };
  if (name !== 'ReplyError') return undefined;
  if (command?.name === 'select') return `Redis refuses the database in REDIS_URL: ${message}`;
  return /^(?:WRONGPASS|NOAUTH)/.test(message)
    ? `Redis refuses the user or password in REDIS_URL: ${message}`
    : message;
}
