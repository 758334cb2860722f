import { Reservations } from '../../engine/allocation/reservations.js';
import type { Committed, Store } from '../../store/store.js';
import { topologySlot } from '../records/directory.js';
import { SerialQueue } from '../scheduling/queue.js';

/** A commit is refused if it rests on a stale load, so this trades only refused commits against reads. */
const RECENT_MS = 100;
/** Reading a large record may take up this share of the time. */
const MOST_TIME_READING = 0.1;

/** `recent` may miss other replicas' last commits, and `current` does not. */
export type Freshness = 'recent' | 'current';

interface Known {
  reservations: Reservations;
  /** The version of the usage record that they are exactly right for, if there is one. */
  version?: string;
  trustedUntil: number;
  readings: SerialQueue;
  /** The reading that has not begun yet, which later callers can share. */
  next?: Promise<void>;
}

/** The reservations on each topology's links. The usage record is the truth, and this is a cache. */
export class Loads {
  private readonly known = new Map<string, Known>();

  constructor(private readonly store: Store) {}

  async of(topology: string, freshness: Freshness): Promise<Reservations> {
    const known = this.known.get(topology) ?? {
      reservations: new Reservations(),
      trustedUntil: 0,
      readings: new SerialQueue(),
    };
    this.known.set(topology, known);
    if (freshness === 'recent' && Date.now() < known.trustedUntil) return known.reservations;
    known.next ??= known.readings.run(() => this.read(topology, known));
    // A store that is away also fails the readings that wait, without running them.
    await known.next.catch((error) => {
      known.next = undefined;
      throw error;
    });
    return known.reservations;
  }

  /** Takes the result of this process's own commit, which spares reading the totals back. */
  note(topology: string, { totals }: Committed): void {
    const known = this.known.get(topology);
    if (!totals || !known) return;
    known.version = totals.previous === known.version ? totals.version : undefined;
    for (const [term, sum] of totals.sums) known.reservations.set(term, sum);
  }

  evictUnusedSince(time: number): void {
    for (const [topology, { trustedUntil, readings }] of this.known)
      if (trustedUntil < time && readings.isIdle) this.known.delete(topology);
  }

  private async read(topology: string, known: Known): Promise<void> {
    const [{ usage }, slot, started] = [this.store, topologySlot(topology), Date.now()];
    known.next = undefined;
    if ((await usage.summary(slot, [])).version !== known.version) {
      const { version, sums } = await usage.totals(slot);
      Object.assign(known, { version, reservations: new Reservations(sums) });
    }
    known.trustedUntil = Date.now() + Math.max(RECENT_MS, (Date.now() - started) / MOST_TIME_READING);
  }
}
