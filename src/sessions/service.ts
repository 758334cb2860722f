import type { Store } from '../store/store.js';
import { Recheck } from './recheck.js';
import { Repairs } from './repairs/repairs.js';
import { Registry } from './session/registry.js';
import { Sessions } from './sessions.js';
import type { Context, Observer, Settings } from './settings.js';
import { TopologyCache } from './topology/cache.js';
import { Topologies } from './topology/topologies.js';
import { Uploads } from './topology/uploads.js';
import { TopologyWriter } from './topology/writer.js';
import { Audit } from './usage/audit.js';
import { Keeper } from './usage/keeper.js';
import { Loads } from './usage/loads.js';
import { UsageQueries } from './usage/queries.js';
import { Waiters } from './usage/waiters.js';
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
  readonly usage: UsageQueries;
  private readonly context: Context;
  private readonly registry: Registry;
  private readonly keeper: Keeper;
  private readonly closing = new AbortController();
  private readonly timer: NodeJS.Timeout;
  private rechecking?: Promise<void>;

  constructor(store: Store, settings: Settings, observer: Observer) {
    const workers = new Workers(settings, observer);
    const context = { store, settings, observer, workers, loads: new Loads(store), closing: this.closing.signal };
    const cache = new TopologyCache(context);
    const registry = new Registry(context, cache);
    const repairs = new Repairs(context, registry);
    const waiters = new Waiters(context, cache, registry, repairs);
    const audit = new Audit(context, cache, registry);
    const writer = new TopologyWriter(context, cache, repairs);
    context.loads.freed = waiters.wake;
    this.context = context;
    this.registry = registry;
    this.watching = new Watching(context, registry);
    this.sessions = new Sessions(context, cache, registry, (topology, name) => this.watching.announce(topology, name));
    this.topologies = new Topologies(context, cache, writer, audit);
    this.uploads = new Uploads(context, cache, writer);
    this.usage = new UsageQueries(context, cache, audit);
    this.keeper = new Keeper(context, cache, audit, repairs, waiters);
    const recheck = new Recheck(context, cache, registry, this.watching, repairs);
    this.timer = setInterval(() => {
      this.rechecking ??= recheck
        .round()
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
    this.closing.abort();
    this.context.workers.close();
    await Promise.all([this.rechecking, this.keeper.stopped]);
    await this.context.store.close();
  }
}
