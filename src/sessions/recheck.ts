import { mapPaced, Pace } from './paced.js';
import { versionOf } from './records/codec.js';
import type { Repairs } from './repairs/repairs.js';
import type { Registry } from './session/registry.js';
import type { Session } from './session/session.js';
import type { Context } from './settings.js';
import type { TopologyCache } from './topology/cache.js';
import type { Watching } from './watching.js';

/** A replica that watches more sessions than this takes several rounds to compare them all with the store. */
const SESSIONS_PER_ROUND = 20_000;
const HEADS_AT_ONCE = 500;

/** Evicts what is idle, and makes up for lost notifications and for repairs that a crash cut short. */
export class Recheck {
  private rounds = 0;

  constructor(
    private readonly context: Context,
    private readonly cache: TopologyCache,
    private readonly registry: Registry,
    private readonly watching: Watching,
    private readonly repairs: Repairs,
  ) {}

  async round(): Promise<void> {
    const { settings, observer, loads } = this.context;
    const { cache, registry, repairs } = this;
    const idleSince = Date.now() - settings.idleMs;
    registry.evictUnusedSince(idleSince);
    loads.evictUnusedSince(idleSince);

    const watched: Session[] = [];
    /** For each topology in use, the oldest cursor among its watched sessions. */
    const oldest = new Map<string, string | undefined>();
    for (const session of registry.all()) {
      const { topology, mark = '' } = session.log.position?.head ?? {};
      const { isWatched } = session.feed;
      if (isWatched) watched.push(session);
      if (topology === undefined) continue;
      const known = oldest.get(topology);
      if (known === mark) continue;
      const isOlder = isWatched && (known === undefined || (versionOf(mark) ?? 0) < (versionOf(known) ?? 0));
      oldest.set(topology, isOlder ? mark : known);
    }
    repairs.forgetAllBut(oldest);
    const failed = (error: unknown): undefined => void observer.failed(error);
    await mapPaced(oldest, async ([name, cursor]) => {
      const version = await cache.find(name).catch(failed);
      // Not awaited: one session that is busy for long must not hold up the next round.
      if (version && cursor !== undefined) repairs.follow(name, version, cursor).catch(failed);
    });
    cache.evictUnusedSince(idleSince);

    const part = this.rounds++ % Math.max(1, Math.ceil(watched.length / SESSIONS_PER_ROUND));
    if (part === 0) this.watching.recheckNewSessions();
    await this.compareHeads(watched.slice(part * SESSIONS_PER_ROUND, (part + 1) * SESSIONS_PER_ROUND));
  }

  private async compareHeads(sessions: Session[]): Promise<void> {
    const pace = new Pace();
    for (let at = 0; at < sessions.length; at += HEADS_AT_ONCE) {
      if (pace.isDue) await pace.pause();
      const some = sessions.slice(at, at + HEADS_AT_ONCE);
      const heads = await this.context.store.heads(some.map(({ log }) => log.key)).catch(() => []);
      for (const [index, session] of some.entries()) {
        const { position, state } = session.log;
        if (heads[index] !== position?.headText || state?.failedRepair) void session.poll();
      }
    }
  }
}
