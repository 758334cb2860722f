import type { Store } from '../store/store.js';
import { mapPaced } from './paced.js';
import { repairSessions } from './repairs.js';
import { Registry } from './session/registry.js';
import { Sessions } from './sessions.js';
import type { Context, Observer, Settings } from './settings.js';
import { TopologyCache } from './topology/cache.js';
import { Topologies } from './topology/topologies.js';
import { Uploads } from './topology/uploads.js';
import { TopologyWriter } from './topology/writer.js';
import { Watching } from './watching.js';
import { parseBody } from './workers/parse-body.js';
import { type LaneLoad, Workers } from './workers/pool.js';

const MOST_BYTES_PARSED_ON_MAIN_THREAD = 1 << 20;

/** All that steinerd does, short of HTTP. */
export class Service {
  readonly topologies: Topologies;
  readonly uploads: Uploads;
  readonly sessions: Sessions;
  readonly watching: Watching;
  private readonly context: Context;
  private readonly cache: TopologyCache;
  private readonly registry: Registry;
  private readonly timer: NodeJS.Timeout;
  private rechecking?: Promise<void>;

  constructor(store: Store, settings: Settings, observer: Observer) {
    const context = {
      store,
      settings,
      observer,
      workers: new Workers(settings, observer),
    };
    this.context = context;
    this.cache = new TopologyCache(context);
    this.registry = new Registry(context, this.cache);
    this.watching = new Watching(context, this.registry);
    this.sessions = new Sessions(context, this.cache, this.registry, (topology, name) =>
      this.watching.announce(topology, name),
    );
    const writer = new TopologyWriter(context, this.cache, (name, preview) =>
      repairSessions(context, this.registry, name, preview),
    );
    this.topologies = new Topologies(context, this.cache, writer);
    this.uploads = new Uploads(context, this.cache, writer);
    this.timer = setInterval(() => {
      this.rechecking ??= this.recheck()
        .catch((error) => observer.failed(error))
        .finally(() => {
          this.rechecking = undefined;
        });
    }, settings.recheckMs).unref();
  }

  get loadedSessions(): number {
    return this.registry.size;
  }

  get workerLoad(): LaneLoad[] {
    return this.context.workers.load;
  }

  /** A request's JSON. For a large one, a promise of it. */
  parseBody(bytes: Uint8Array): unknown {
    const { settings, workers } = this.context;
    if (bytes.length <= MOST_BYTES_PARSED_ON_MAIN_THREAD) return parseBody(bytes, settings);
    return workers.run('parseBody', [bytes, settings]);
  }

  probe(): Promise<void> {
    return this.context.store.probe();
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.context.workers.close();
    await this.rechecking;
    await this.context.store.close();
  }

  /** Evicts what is idle, and makes up for lost notifications and for repairs that a crash cut short. */
  private async recheck(): Promise<void> {
    const { store, settings, observer } = this.context;
    const { cache, registry } = this;
    const idleSince = Date.now() - settings.idleMs;
    registry.evictUnusedSince(idleSince);
    const used = new Set(registry.all().flatMap(({ log }) => log.state?.head.topology ?? []));
    await mapPaced(used, (name) => cache.find(name).catch((error) => observer.failed(error)));
    cache.evictUnusedSince(idleSince);
    this.watching.recheckNewSessions();

    const watched = registry.all().filter(({ feed }) => feed.isWatched);
    await mapPaced(watched, async (session) => {
      const headText = await store.head(session.log.key).catch(() => undefined);
      const { state } = session.log;
      const topology = state?.head.topology === undefined ? undefined : cache.cached(state.head.topology);
      // Not awaited: one session that is busy for long must not hold up the next round.
      if (headText !== state?.headText || topology?.head.cursor !== state?.topologyCursor) void session.poll();
    });
  }
}
