import { setImmediate as nextTurn } from 'node:timers/promises';
import { StoreOutage } from '../../store/store.js';
import { Turnstile } from './paced.js';

/** A queued task carries the two ends of its caller's promise. */
export interface Task<T> {
  resolve(value: T): void;
  reject(error: unknown): void;
}

/** Completes some leading tasks, at least one, and returns how many. */
export type BatchHandler<T> = (tasks: T[]) => Promise<number>;

const MOST_IN_BATCH = 128;
const LONGEST_RUN_MS = 10;
/** More leave the store idle while they are computed, and fewer make more calls. `bench service write-cost` chose it. */
const QUEUES_PER_TURN = 10;

/**
 * Queues start in groups, one group in each turn of the event loop. The requests of a group go through each stage
 * together, which keeps its code in the processor's cache. And the store commits one group while the next is computed.
 */
const starting = new Turnstile(QUEUES_PER_TURN, true);

/** Runs tasks one at a time, in order. Neighbours with the same handler go to it together, to share a store call. */
export class SerialQueue {
  private readonly waiting: { task: Task<never>; handler: BatchHandler<never> }[] = [];
  /** These go before all that have not begun. */
  private readonly urgent: SerialQueue['waiting'] = [];
  private draining = false;

  /** With `gather`, requests wait for their group before they start. What `run` is given does not. */
  constructor(private readonly options: { gather?: boolean; onIdle?: () => void } = {}) {}

  get isIdle(): boolean {
    return !this.draining;
  }

  /** The tasks that wait or run. */
  get length(): number {
    return this.waiting.length;
  }

  add<T extends Task<never>>(task: T, handler: BatchHandler<T>, isUrgent = false): void {
    (isUrgent ? this.urgent : this.waiting).push({ task, handler });
    if (!this.draining) void this.drain();
  }

  run<T>(work: () => Promise<T>, isUrgent = false): Promise<T> {
    return new Promise((resolve, reject) => this.add({ work, resolve, reject }, runFirst, isUrgent));
  }

  private async drain(): Promise<void> {
    this.draining = true;
    await (this.options.gather && this.waiting[0]?.handler !== runFirst && this.urgent.length === 0 && starting.pass());
    for (let started = performance.now(); this.waiting.length + this.urgent.length > 0; ) {
      if (this.urgent.length > 0) this.waiting.unshift(...this.urgent.splice(0));
      const { handler } = this.waiting[0];
      const batch: Task<never>[] = [];
      while (batch.length < MOST_IN_BATCH && this.waiting[batch.length]?.handler === handler) {
        batch.push(this.waiting[batch.length].task);
      }
      try {
        this.waiting.splice(0, await handler(batch as never[]));
      } catch (error) {
        // When the store is unavailable, all fail now. Otherwise each would wait for a timeout of its own.
        const failed = this.waiting.splice(0, error instanceof StoreOutage ? Infinity : batch.length);
        for (const { task } of failed) task.reject(error);
      }
      if (this.waiting.length > 0 && performance.now() - started > LONGEST_RUN_MS) {
        await nextTurn();
        started = performance.now();
      }
    }
    this.draining = false;
    this.options.onIdle?.();
  }
}

/** A queue for each name that has work. */
export class QueuesByName {
  private readonly queues = new Map<string, SerialQueue>();

  run<T>(name: string, work: () => Promise<T>): Promise<T> {
    const queue = this.queues.get(name) ?? new SerialQueue({ onIdle: () => this.queues.delete(name) });
    this.queues.set(name, queue);
    return queue.run(work);
  }
}

/** A failure is the task's own, unless the store is unavailable: that fails the whole queue. */
export async function complete(task: Task<unknown>, work: () => unknown): Promise<void> {
  try {
    task.resolve(await work());
  } catch (error) {
    if (error instanceof StoreOutage) throw error;
    task.reject(error);
  }
}

async function runFirst([task]: (Task<unknown> & { work: () => unknown })[]): Promise<number> {
  await complete(task, task.work);
  return 1;
}
