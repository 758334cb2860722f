import type { Context } from '../settings.js';
import type { TopologyCache } from '../topology/cache.js';
import { Session } from './session.js';

/** The sessions in memory. One that is busy or watched stays; the others are evicted when they are old, or too many. */
export class Registry {
  private readonly loaded = new Map<string, Session>();
  /** Least recently used first. */
  private readonly evictable = new Set<Session>();

  constructor(
    private readonly context: Context,
    private readonly topologies: TopologyCache,
  ) {}

  get size(): number {
    return this.loaded.size;
  }

  /** Give it work at once, before any await: only then is it sure to be the one object for its name. */
  take(name: string): Session {
    let session = this.loaded.get(name);
    if (session) this.evictable.delete(session);
    else {
      session = new Session(this.context, this.topologies, name, this.release);
      this.loaded.set(name, session);
    }
    session.lastUsed = Date.now();
    return session;
  }

  peek(name: string): Session | undefined {
    return this.loaded.get(name);
  }

  all(): Session[] {
    return [...this.loaded.values()];
  }

  readonly release = (session: Session): void => {
    if (!session.isIdle || session.feed.isWatched || this.loaded.get(session.name) !== session) return;
    if (session.log.state) this.evictable.add(session);
    else this.evict(session);
    if (this.evictable.size <= this.context.settings.maxLoadedSessions) return;
    for (const oldest of this.evictable) {
      if (this.evict(oldest)) break;
    }
  };

  evictUnusedSince(time: number): void {
    for (const session of this.loaded.values()) {
      if (session.lastUsed >= time) continue;
      if (!session.feed.isWatched) this.evict(session);
      else if (session.isIdle) session.engine.release();
    }
  }

  private evict(session: Session): boolean {
    if (!session.isIdle) return false;
    session.engine.release();
    this.evictable.delete(session);
    return this.loaded.delete(session.name);
  }
}
