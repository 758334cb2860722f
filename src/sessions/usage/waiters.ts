import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../protocol/refusal.js';
import { isUnavailable } from '../../store/store.js';
import { atMost } from '../paced.js';
import type { Repairs } from '../repairs/repairs.js';
import type { Registry } from '../session/registry.js';
import { Overtaken } from '../session/step.js';
import type { Context } from '../settings.js';
import type { TopologyCache } from '../topology/cache.js';
import { holdersOf, inOrder } from './lookup.js';
import { recordKey, WAITING } from './terms.js';

/** How long the sessions that come later wait for one that is busy. */
const PATIENCE_MS = 1000;
/** Between rounds. Within these limits, a rest is as long as the round before it. */
const [SHORTEST_REST_MS, LONGEST_REST_MS] = [10, 1000];

/** Offers freed capacity to the members that wait for it: by priority, and then by time waited. */
export class Waiters {
  /** The topologies that are being served, and whether each needs another round. */
  private readonly serving = new Map<string, boolean>();

  constructor(
    private readonly context: Context,
    private readonly topologies: TopologyCache,
    private readonly registry: Registry,
    private readonly repairs: Repairs,
  ) {}

  readonly wake = (topology: string): void => {
    const isServing = this.serving.has(topology);
    this.serving.set(topology, true);
    if (isServing) return;
    this.serve(topology).catch((error) => {
      this.serving.delete(topology);
      if (!this.context.closing.aborted) this.context.observer.failed(error);
    });
  };

  private async serve(topology: string): Promise<void> {
    while (this.serving.get(topology) && !this.context.closing.aborted) {
      this.serving.set(topology, false);
      const started = Date.now();
      await this.round(topology).catch((error) => {
        if (!(error instanceof Overtaken)) throw error;
        this.serving.set(topology, true);
      });
      await sleep(Math.min(Math.max(Date.now() - started, SHORTEST_REST_MS), LONGEST_REST_MS), 0, { ref: false });
    }
    this.serving.delete(topology);
  }

  private async round(topology: string): Promise<void> {
    const { store, loads, closing } = this.context;
    const key = recordKey(topology);
    if (!(await store.usage.totals(key, [WAITING])).terms.has(WAITING)) return;
    await this.repairs.calm();
    const topologyVersion = (await this.topologies.find(topology))?.head.version ?? Infinity;
    // Room that is freed during a round is kept for the next, which starts with the first in line again.
    const offer = { atLeast: new Map((await loads.of(topology, 'current')).sums), topologyVersion };
    for (const { name } of await inOrder(store, key, await holdersOf(store, key, WAITING))) {
      await this.repairs.calm();
      closing.throwIfAborted();
      const served = this.registry.take(name).enqueue({ request: { cause: 'capacity' }, conditions: {}, offer });
      await atMost(PATIENCE_MS, served.catch(ignoreOwnFailure));
    }
  }
}

/** A session that is gone, damaged or unrepaired says so to its own callers. */
export function ignoreOwnFailure(error: unknown): undefined {
  if (!(error instanceof Refusal) || isUnavailable(error)) throw error;
}
