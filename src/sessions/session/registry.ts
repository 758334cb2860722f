import type { Context } from '../context.js';
import { sessionKey } from '../records/directory.js';
import { Session } from './session.js';

/** The sessions in memory. An idle one is evicted when it is old, or one of too many. If watched, it keeps its head. */
export class Registry {
  private readonly sessions = new Map<string, Session>();
  /** The idle ones that hold a state, least recently used first. */
  private readonly unwatched = new Set<Session>();
  private readonly watched = new Set<Session>();
  private readonly borrowed = new Set<Session>();

  constructor(private readonly context: Context) {}

  /** Those whose state is in memory. */
  get size(): number {
    let count = 0;
    for (const { log } of this.sessions.values()) if (log.state) count++;
    return count;
  }

  /** Give it work at once, before any await: only then is it sure to be the one object for its name. */
  take(name: string): Session {
    let session = this.sessions.get(name);
    if (session) (this.unwatched.has(session) ? this.unwatched : this.watched).delete(session);
    else {
      session = new Session(this.context, name, this.release);
      this.sessions.set(name, session);
    }
    this.borrowed.delete(session);
    session.lastUsed = Date.now();
    return session;
  }

  /** Like `take`, for a pass over many sessions: what it loads is not kept, and so pushes out none that are in use. */
  borrow(name: string, topology: string): Session {
    const known = this.sessions.get(name);
    const isInUse = known !== undefined && (known.log.state || !known.isIdle) && !this.borrowed.has(known);
    const lastUsed = known?.lastUsed;
    const session = this.take(name);
    // This spares reading its pointer.
    if (!known) session.log.key = sessionKey(name, topology);
    if (isInUse) session.lastUsed = lastUsed as number;
    else this.borrowed.add(session);
    return session;
  }

  peek(name: string): Session | undefined {
    return this.sessions.get(name);
  }

  all(): Session[] {
    return [...this.sessions.values()];
  }

  readonly release = (session: Session): void => {
    if (!session.isIdle || this.sessions.get(session.name) !== session) return;
    const { maxLoadedSessions, maxLoadedWatchedSessions } = this.context.settings;
    const { isWatched } = session.feed;
    const [own, other] = isWatched ? [this.watched, this.unwatched] : [this.unwatched, this.watched];
    other.delete(session);
    // Only the state remembers that a repair failed, which spares reads the same long attempt.
    const { state } = session.log;
    if (state && (!this.borrowed.delete(session) || state.failedRepair)) own.add(session);
    else this.evict(session);
    if (own.size <= (isWatched ? maxLoadedWatchedSessions : maxLoadedSessions)) return;
    for (const oldest of own) {
      if (this.evict(oldest)) break;
    }
  };

  evictUnusedSince(time: number): void {
    for (const idle of [this.unwatched, this.watched]) {
      for (const session of idle) if (session.lastUsed < time) this.evict(session);
    }
  }

  private evict(session: Session): boolean {
    if (!session.isIdle) return false;
    session.engine.release();
    this.unwatched.delete(session);
    this.watched.delete(session);
    this.borrowed.delete(session);
    session.log.unload();
    if (!session.feed.isWatched) this.sessions.delete(session.name);
    return true;
  }
}
