import { isUnavailable, type Store, type StoreLog } from '../store/store.js';
import { Lists } from './api/lists.js';
import { Salvos } from './api/salvos.js';
import { Sessions } from './api/sessions.js';
import { Topologies } from './api/topologies.js';
import { TopologyWriter } from './api/topology-writer.js';
import { Uploads } from './api/uploads.js';
import { Watching } from './api/watching.js';
import type { Context, Observer, Settings } from './context.js';
import { migrate } from './migration/migrate.js';
import { Reconcilers } from './reconciler/reconcilers.js';
import { recheck } from './session/recheck.js';
import { Registry } from './session/registry.js';
import { TopologyCache } from './topology/cache.js';
import { Loads } from './usage/loads.js';
import { parseBody } from './workers/parse-body.js';
import { type LaneLoad, Workers } from './workers/pool.js';

const MOST_BYTES_PARSED_ON_MAIN_THREAD = 1 << 20;

/** All that steinerd does, short of HTTP. */
export class Service {
  readonly topologies: Topologies;
  readonly uploads: Uploads;
  readonly sessions: Sessions;
  readonly salvos: Salvos;
  readonly watching: Watching;
  readonly lists: Lists;
  private readonly context: Context;
  private readonly workers: Workers;
  private readonly cache: TopologyCache;
  private readonly registry: Registry;
  private readonly reconcilers: Reconcilers;
  private readonly closing = new AbortController();
  private timer?: NodeJS.Timeout;
  private reconciling?: Promise<void>;
  private rechecking?: Promise<void>;
  private migrating?: Promise<void>;
  private isMigrated = false;

  constructor(
    store: Store,
    settings: Settings,
    observer: Observer,
    private readonly log: StoreLog,
  ) {
    const workers = new Workers(settings, observer);
    const migrate = (): Promise<void> => this.migrate(true);
    const cache = new TopologyCache({ store, workers, migrate });
    const reconcilers = { of: (topology: string) => this.reconcilers.of(topology) };
    const context = {
      store,
      settings,
      observer,
      workers,
      residents: workers,
      topologies: cache,
      loads: new Loads(store),
      reconcilers,
      migrate,
      closing: this.closing.signal,
    };
    this.context = context;
    this.workers = workers;
    this.cache = cache;
    this.registry = new Registry(context);
    this.reconcilers = new Reconcilers(context, this.registry);
    const writer = new TopologyWriter(context, cache, this.reconcilers);
    this.watching = new Watching(context, this.registry);
    this.salvos = new Salvos(context, this.reconcilers);
    this.sessions = new Sessions(context, this.registry, this.salvos, (topology, name) =>
      this.watching.announce(topology, name),
    );
    this.topologies = new Topologies(context, cache, writer);
    this.uploads = new Uploads(context, cache, writer);
    this.lists = new Lists(context);
  }

  /** Migrates the store, and starts the work in the background. If the store is away, that work migrates it later. */
  async start(): Promise<void> {
    const { settings, observer } = this.context;
    try {
      await this.migrate(false);
      // The embedded store builds its indexes when they are first read, which no repair should have to wait for.
      await this.lists.unservedMembers();
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    }
    this.reconciling = this.reconcilers.run();
    let round = 0;
    this.timer = setInterval(() => {
      this.rechecking ??= this.recheck(round++)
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
    return this.workers.load;
  }

  /** A request's JSON. For a large one, a promise of it. */
  parseBody(bytes: Uint8Array): unknown {
    const { settings, workers } = this.context;
    if (bytes.length <= MOST_BYTES_PARSED_ON_MAIN_THREAD) return parseBody(bytes, settings);
    return workers.run('parseBody', [bytes, settings]);
  }

  async probe(): Promise<void> {
    await this.context.store.probe();
    if (!this.isMigrated) await this.migrate(false);
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.closing.abort();
    this.workers.close();
    await Promise.all([this.rechecking, this.reconciling]);
    await this.context.store.close();
  }

  /** Evicts what is idle, and makes up for lost notifications. */
  private async recheck(round: number): Promise<void> {
    const { store, settings, loads } = this.context;
    for (const cache of [this.registry, loads, this.cache]) cache.evictUnusedSince(Date.now() - settings.idleMs);
    if (await recheck(store, this.registry, round)) this.watching.recheckNewSessions();
    if (!this.isMigrated) await this.migrate(false);
  }

  private migrate(isSuspected: boolean): Promise<void> {
    this.migrating ??= migrate(this.context.store, this.log, isSuspected)
      .then(() => {
        this.isMigrated = true;
      })
      .finally(() => {
        this.migrating = undefined;
      });
    return this.migrating;
  }
}
