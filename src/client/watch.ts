import type { ClientFrame, ServerFrame } from '../protocol/frames.js';
import { Connection } from './connection.js';
import { SteinerdError } from './error.js';
import type { Http } from './http.js';
import { LocalTree, type Update } from './tree.js';

export type WatchTarget = { session: string; topology?: undefined } | { topology: string; session?: undefined };

export type WatchStatus =
  /** Caught up, at first and after each reconnect. */
  | { state: 'live' }
  | { state: 'reconnecting'; error: SteinerdError; retryInMs: number }
  /** The service cannot read one of a topology's sessions. The others go on. */
  | { state: 'skipped'; error: SteinerdError; session: string };

export interface WatchOptions {
  /** Ends the loop, with no error. So does `break`. */
  signal?: AbortSignal;
  /** Throwing here ends the loop with that error: the way to give up on a service that stays away. */
  onStatus?(status: WatchStatus): void;
  /** A connection that is silent for this long is dead. A minute by default; keep it over twice `HEARTBEAT_MS`. */
  silenceMs?: number;
  /** The longest wait between attempts to connect. Ten seconds by default. */
  maxBackoffMs?: number;
  /** Adds each diff's `time`, and a repair's `trigger`. */
  detail?: boolean;
}

const FIRST_BACKOFF_MS = 250;
const DO_NOT_RETRY = 1008;
const FRAME_TOO_LARGE = 1009;

export async function* watch(
  http: Http,
  target: WatchTarget,
  options: WatchOptions = {},
): AsyncGenerator<Update, void, undefined> {
  const { signal, onStatus, maxBackoffMs = 10_000 } = options;
  const watcher = new Watcher(http, target, options);
  while (!signal?.aborted) {
    const error = yield* watcher.follow();
    if (!error || signal?.aborted) return;
    if (!error.isTransient) throw error;
    // Half of the wait is random, so that the watchers of a restarted service do not all come back at once.
    const backoff = Math.min(maxBackoffMs, FIRST_BACKOFF_MS * 2 ** watcher.failures++);
    const retryInMs = Math.round((backoff * (1 + Math.random())) / 2);
    onStatus?.({ state: 'reconnecting', error, retryInMs });
    await sleep(retryInMs, signal);
  }
}

/** What outlives a connection. */
class Watcher {
  /** Since it was last live. */
  failures = 0;
  private readonly trees = new Map<string, LocalTree>();
  private mayResume = true;

  constructor(
    private readonly http: Http,
    private readonly target: WatchTarget,
    private readonly options: WatchOptions,
  ) {}

  /** The life of one connection. Returns what broke it, or nothing when the watch is over. */
  async *follow(): AsyncGenerator<Update, SteinerdError | undefined> {
    const { signal, detail, silenceMs = 60_000 } = this.options;
    const connection = await Connection.open(this.http, this.subscription(), detail);
    const stop = (): void => connection.end({ reason: 'the watch was stopped' });
    signal?.addEventListener('abort', stop);
    if (signal?.aborted) stop();
    const skipped = new Set<string>();
    try {
      for await (const frame of connection.frames(silenceMs)) {
        if (signal?.aborted) break;
        const hadTrees = this.trees.size > 0;
        const error = yield* this.take(frame, skipped);
        if (this.target.session !== undefined && hadTrees && this.trees.size === 0) return undefined;
        if (error) return error;
      }
      return signal?.aborted ? undefined : await this.diagnose(connection);
    } finally {
      signal?.removeEventListener('abort', stop);
      stop();
    }
  }

  private subscription(): ClientFrame {
    const { session, topology } = this.target;
    const cursors = this.mayResume ? [...this.trees].map(([name, { cursor }]) => [name, cursor]) : [];
    const since = session === undefined ? Object.fromEntries(cursors) : cursors[0]?.[1];
    return { type: 'subscribe', session, topology, since };
  }

  /** Heartbeats, and frames of types that are yet to be invented, fall through. */
  private *take(frame: ServerFrame, skipped: Set<string>): Generator<Update, SteinerdError | undefined> {
    if (frame.type === 'snapshot') {
      const tree = this.trees.get(frame.session) ?? new LocalTree(frame.session);
      this.trees.set(frame.session, tree);
      yield tree.replace(frame);
    } else if (frame.type === 'diff') {
      const tree = this.trees.get(frame.session);
      if (tree?.version !== frame.version - 1) {
        this.mayResume = false;
        return new SteinerdError('bad-answer', 'A diff came out of order, so the trees are read again.');
      }
      yield tree.apply(frame);
    } else if (frame.type === 'deleted') {
      yield* this.drop([frame.session]);
    } else if (frame.type === 'subscribed') {
      const kept = new Set([...frame.sessions, ...skipped]);
      yield* this.drop([...this.trees.keys()].filter((session) => !kept.has(session)));
      this.failures = 0;
      this.mayResume = true;
      this.options.onStatus?.({ state: 'live' });
    } else if (frame.type === 'error') {
      const { code, detail, session } = frame;
      const error = new SteinerdError(code, detail);
      if (session !== undefined && this.target.session === undefined && !error.isTransient) {
        skipped.add(session);
        this.options.onStatus?.({ state: 'skipped', error, session });
        return undefined;
      }
      if (code === 'no-such-session' || code === 'no-such-topology') yield* this.drop([...this.trees.keys()]);
      return error;
    }
    return undefined;
  }

  private *drop(sessions: string[]): Generator<Update> {
    for (const session of sessions) {
      const tree = this.trees.get(session);
      this.trees.delete(session);
      if (tree) yield tree.clear();
    }
  }

  private async diagnose({ wasOpen, ending }: Connection): Promise<SteinerdError | undefined> {
    const { base } = this.http;
    if (ending?.code === DO_NOT_RETRY) {
      return new SteinerdError('watch-refused', `${base} ended the watch for good: ${ending.reason}.`);
    }
    if (ending?.code === FRAME_TOO_LARGE) this.mayResume = false;
    if (wasOpen || ending?.code === undefined) {
      return new SteinerdError('no-answer', `Lost the connection to ${base}: ${ending?.reason}.`);
    }
    // A browser does not say why a handshake failed, so a plain request finds out.
    try {
      await this.http.json('GET', 'v1/access', { signal: this.options.signal });
      return new SteinerdError('no-answer', `${base} answers, but took no WebSocket. Does a proxy block upgrades?`);
    } catch (error) {
      if (!(error instanceof SteinerdError)) return undefined;
      // A proxy may answer anything while the service behind it restarts.
      return error.code === 'bad-answer' ? new SteinerdError('no-answer', error.message, { cause: error }) : error;
    }
  }
}

function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, signal?.aborted ? 0 : ms);
    signal?.addEventListener('abort', wake);
  });
}
