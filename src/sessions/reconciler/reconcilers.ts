import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../context.js';
import { allTopologies } from '../records/catalog.js';
import { atMost, mapPaced } from '../scheduling/paced.js';
import { Urgency } from '../scheduling/urgency.js';
import type { Registry } from '../session/registry.js';
import { restorePointers } from './pointers.js';
import { Reconciler } from './reconciler.js';

const CHECK_EVERY_MS = 500;
/** So that 10,000 topologies are checked twice within 30 seconds. */
const TOPOLOGIES_AT_ONCE = 500;

/** The reconcilers of all topologies, and the timer that has each look for work. */
export class Reconcilers {
  readonly urgency = new Urgency();
  private readonly all = new Map<string, Reconciler>();
  /** The store's count of reconnections when the pointers were last restored. */
  private pointersRestoredAt?: number;
  private restoring?: Promise<unknown>;

  constructor(
    private readonly context: Context,
    private readonly registry: Registry,
  ) {}

  of(topology: string): Reconciler {
    const reconciler = this.all.get(topology) ?? new Reconciler(this.context, this.registry, this.urgency, topology);
    this.all.set(topology, reconciler);
    return reconciler;
  }

  /** Runs until the service closes. */
  async run(): Promise<void> {
    const { closing, store } = this.context;
    const rest = (): Promise<void> => sleep(CHECK_EVERY_MS, undefined, { ref: false, signal: closing }).catch(() => {});
    while (!closing.aborted) {
      const names = await allTopologies(store).catch((error) => this.failed(error));
      for (let at = 0; names && at < names.length && !closing.aborted; at += TOPOLOGIES_AT_ONCE) {
        if (at > 0) await rest();
        // One topology whose Redis node is away must not hold up the others.
        await mapPaced(names.slice(at, at + TOPOLOGIES_AT_ONCE), (name) =>
          atMost(
            CHECK_EVERY_MS,
            this.of(name)
              .check()
              .catch((error) => this.failed(error)),
          ),
        );
      }
      const known = new Set(names ?? this.all.keys());
      for (const [name, { isIdle }] of this.all) if (isIdle && !known.has(name)) this.all.delete(name);
      if (names) this.restorePointers();
      await rest();
    }
  }

  private restorePointers(): void {
    const { reconnections } = this.context.store;
    if (this.restoring || reconnections === this.pointersRestoredAt) return;
    const done = (): void => {
      this.pointersRestoredAt = reconnections;
    };
    this.restoring = restorePointers(this.context, this.urgency)
      .then(done, (error) => this.failed(error))
      .finally(() => {
        this.restoring = undefined;
      });
  }

  private failed(error: unknown): undefined {
    if (!this.context.closing.aborted) this.context.observer.failed(error);
  }
}
