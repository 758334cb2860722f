import type { Load } from '../../engine/contract.js';
import { type Graph, NONE, type Shape } from '../../engine/graph/graph.js';
import type { Store } from '../../store/store.js';
import type { UsageResult } from '../../store/usage.js';
import { BITS_PER_MEGABIT, findDirection, recordKey } from './terms.js';

/** A claim guards against a stale load, so this trades only refused claims against reads. */
const RECENT_MS = 100;
/** Reading a large record may take up this share of the time. */
const MOST_TIME_READING = 0.1;
const MOST_LINKS_IN_ARRAY = 1 << 15;

/** `recent` may miss other replicas' last claims. `current` does not. `reread` trusts nothing that is in memory. */
export type Freshness = 'recent' | 'current' | 'reread';

type Reserved = Float64Array | Record<number, number>;

/** In bit/s, by term. */
export type Sums = ReadonlyMap<string, number>;

/** One topology's reservations, as far as this process knows them. */
export class Reservations {
  sums = new Map<string, number>();
  /** The record's version that the sums are right for. Later changes of this process are in them too. */
  version = NONE;
  trustedUntil = 0;
  private indexed?: { graph: Graph; shape: Shape; reserved: Reserved };

  replace(version: number, sums: Map<string, number>): void {
    Object.assign(this, { version, sums, indexed: undefined });
  }

  set(term: string, sum: number): void {
    if (sum > 0) this.sums.set(term, sum);
    else this.sums.delete(term);
    if (this.indexed) put(this.indexed.reserved, this.indexed.graph, term, sum);
  }

  /** It follows later changes, unless some sums are to be `atLeast` others. */
  on(graph: Graph, atLeast?: Sums): Load {
    const { shape } = graph;
    if (this.indexed?.shape !== shape) {
      const reserved = shape.linkCount > MOST_LINKS_IN_ARRAY ? {} : new Float64Array(2 * shape.linkCount);
      for (const [term, sum] of this.sums) put(reserved, graph, term, sum);
      this.indexed = { graph, shape, reserved };
    }
    const shared = this.indexed.reserved;
    let reserved = shared;
    for (const [term, sum] of atLeast ?? []) {
      if (sum <= (this.sums.get(term) ?? 0)) continue;
      if (reserved === shared) reserved = shared instanceof Float64Array ? shared.slice() : { ...shared };
      put(reserved, graph, term, sum);
    }
    return { reserved };
  }

  /** For a preview to change. */
  copy(): Reservations {
    const copy = new Reservations();
    copy.replace(this.version, new Map(this.sums));
    return copy;
  }
}

function put(reserved: Reserved, graph: Graph, term: string, sum: number): void {
  const direction = findDirection(graph, term);
  if (direction !== NONE) reserved[direction] = sum / BITS_PER_MEGABIT;
}

interface Reading {
  done: Promise<void>;
  hasStarted: boolean;
  rereads: boolean;
}

/** The load on each topology's links. The usage record is the truth, and this is a cache. */
export class Loads {
  /** Called when room may have been freed for members that wait. */
  freed: (topology: string) => void = () => {};
  private readonly known = new Map<string, Reservations>();
  private readonly readings = new Map<string, Reading>();

  constructor(private readonly store: Store) {}

  async of(topology: string, freshness: Freshness): Promise<Reservations> {
    const key = recordKey(topology);
    const reservations = this.known.get(key) ?? new Reservations();
    this.known.set(key, reservations);
    if (freshness === 'recent' && Date.now() < reservations.trustedUntil) return reservations;
    let reading = this.readings.get(key);
    // One that is under way may have been answered before this call began.
    if (!reading || (reading.hasStarted && freshness !== 'recent')) reading = this.queueReading(key, reservations);
    reading.rereads ||= freshness === 'reread';
    await reading.done;
    return reservations;
  }

  note(key: string, { changed }: UsageResult): void {
    const reservations = changed && this.known.get(key);
    if (!changed || !reservations) return;
    if (changed.version === reservations.version + 1) reservations.version++;
    // An answer that a reading overtook, or a store that has lost writes.
    else if (changed.version <= reservations.version) reservations.version = NONE;
    for (const [term, sum] of changed.sums) reservations.set(term, sum);
  }

  evictUnusedSince(time: number): void {
    for (const [key, { trustedUntil }] of this.known) {
      if (trustedUntil < time && !this.readings.has(key)) this.known.delete(key);
    }
  }

  private queueReading(key: string, reservations: Reservations): Reading {
    const turn = this.readings.get(key)?.done.catch(() => {}) ?? Promise.resolve();
    const read = (): Promise<void> => {
      reading.hasStarted = true;
      return this.read(key, reservations, reading.rereads).finally(() => {
        if (this.readings.get(key) === reading) this.readings.delete(key);
      });
    };
    const reading: Reading = { done: turn.then(read), hasStarted: false, rereads: false };
    this.readings.set(key, reading);
    return reading;
  }

  private async read(key: string, reservations: Reservations, rereads: boolean): Promise<void> {
    const started = Date.now();
    if (rereads || (await this.store.usage.totals(key, [])).version !== reservations.version) {
      const { version, terms } = await this.store.usage.totals(key);
      const sums = new Map<string, number>();
      for (const [term, { sum }] of terms) if (sum > 0) sums.set(term, sum);
      reservations.replace(version, sums);
    }
    reservations.trustedUntil = Date.now() + Math.max(RECENT_MS, (Date.now() - started) / MOST_TIME_READING);
  }
}
