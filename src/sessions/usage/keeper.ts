import { setTimeout as sleep } from 'node:timers/promises';
import { atMost, mapPaced } from '../paced.js';
import { CATALOG_OF, listingOf } from '../records/catalog.js';
import type { Repairs } from '../repairs/repairs.js';
import type { Context } from '../settings.js';
import type { TopologyCache, TopologyVersion } from '../topology/cache.js';
import { AUDIT_PAGE, type Audit } from './audit.js';
import { allPlaces, deadTerms, holdersOf, isComplete, type Place, stampsOf } from './lookup.js';
import { isClaim } from './stamps.js';
import { CLAIMING, RECORDED, RESERVING, recordKey, WAITING } from './terms.js';
import { ignoreOwnFailure, type Waiters } from './waiters.js';

/** A claim that two sweeps find unchanged is abandoned. To be wrong about that costs its owner only another attempt. */
const SWEEP_MS = 2000;
/** So that 10,000 topologies are swept twice within 30 seconds. */
const RECORDS_PER_SWEEP = 2500;
/** While nothing is found wrong, the audit rests for one sweep after this many sessions. */
const AUDITED_PER_SWEEP = 1000;

interface Seen {
  claims: Set<string>;
  /** The versions of the record and the topology that were last seen to. */
  versions?: string;
  /** The topology's cursor, and how many trees were then on links that are down. */
  stranded?: string;
  /** The cursor whose repairs are known to be finished. */
  repaired?: string;
}

/** Puts right what crashes and lost writes leave in the usage records. Every replica runs one; none leads. */
export class Keeper {
  private seen = new Map<string, Seen>();
  /** After a start, a store that was away or a mended record, the audit goes through everything without a rest. */
  private isWary = true;
  readonly stopped: Promise<unknown>;

  constructor(
    private readonly context: Context,
    private readonly topologies: TopologyCache,
    private readonly audit: Audit,
    private readonly repairs: Repairs,
    private readonly waiters: Waiters,
  ) {
    this.stopped = Promise.all([this.repeat(() => this.sweepAll()), this.repeat(() => this.auditAll())]);
  }

  private async repeat(work: () => Promise<void>): Promise<void> {
    const { closing } = this.context;
    while (!closing.aborted) {
      await this.rest()
        .then(work)
        .catch((error) => this.failed(error));
    }
  }

  private failed(error: unknown): void {
    this.isWary = true;
    if (!this.context.closing.aborted) this.context.observer.failed(error);
  }

  private rest(): Promise<void> {
    return sleep(SWEEP_MS, undefined, { ref: false, signal: this.context.closing });
  }

  private async sweepAll(): Promise<void> {
    const [places, before] = [await allPlaces(this.context.store), this.seen];
    this.seen = new Map();
    for (let at = 0; at < places.length; at += RECORDS_PER_SWEEP) {
      if (at > 0) await this.rest();
      await mapPaced(places.slice(at, at + RECORDS_PER_SWEEP), (place) => {
        const key = recordKey(place.topology);
        const seen = before.get(key) ?? { claims: new Set() };
        this.seen.set(key, seen);
        // One record that is slow, or whose node is away, must not hold up the others.
        return atMost(
          SWEEP_MS,
          this.sweep(place, seen)
            .catch(ignoreOwnFailure)
            .catch((error) => this.failed(error)),
        );
      });
    }
  }

  private async sweep(place: Place, seen: Seen): Promise<void> {
    const { store, closing } = this.context;
    const { topology } = place;
    const key = recordKey(topology);
    closing.throwIfAborted();
    const status = await store.usage.totals(key, [RECORDED, CLAIMING, RESERVING, WAITING]);
    const items = status.terms.has(CLAIMING) ? await holdersOf(store, key, CLAIMING) : [];
    const stamps = await stampsOf(store, key, items);
    const abandoned = items.filter((_, index) => seen.claims.has(stamps[index]));
    seen.claims = new Set(stamps.filter(isClaim));
    await mapPaced(abandoned, (item) => this.audit.mend(place, listingOf(item)));
    if (!isComplete(status)) this.audit.complete(place).catch((error) => this.failed(error));
    // With no reservations, a repair can wait for its session's next use, which spares loading the topology.
    if (topology === undefined || !status.terms.has(RESERVING)) return;
    const version = await this.topologies.find(topology);
    if (!version) return;
    await this.finishRepairs(topology, version, seen);

    // A replica may have died after it freed room or lowered a capacity, and before it saw to the sessions.
    const versions = `${status.version} ${version.head.cursor}`;
    if (versions === seen.versions) return;
    await this.repairs.calm();
    const { unrepaired } = await this.repairs.relieve(topology, version);
    if (status.terms.has(WAITING)) this.waiters.wake(topology);
    if (unrepaired.length === 0) seen.versions = versions;
  }

  /** Trees that two sweeps find on dead links, with no progress between, were left by a replica that died. */
  private async finishRepairs(topology: string, version: TopologyVersion, seen: Seen): Promise<void> {
    const { cursor } = version.head;
    if (seen.repaired === cursor) return;
    const totals = await this.context.store.usage.totals(recordKey(topology));
    const count = deadTerms(totals, version.graph).reduce(
      (sum, term) => sum + (totals.terms.get(term)?.holders ?? 0),
      0,
    );
    const isStuck = seen.stranded === `${cursor} ${count}`;
    seen.stranded = `${cursor} ${count}`;
    if (count > 0 && !isStuck) return;
    seen.repaired = cursor;
    if (count === 0) return;
    await this.repairs.after(topology, version, 'repeat').catch((error) => {
      seen.repaired = undefined;
      throw error;
    });
  }

  /** A lost write may have been a record's or a session's, so it goes through both the records' lists and the catalog. */
  private async auditAll(): Promise<void> {
    const { store } = this.context;
    const isThorough = this.isWary;
    this.isWary = false;
    let audited = 0;
    for (const place of [...(await allPlaces(this.context.store)), undefined]) {
      const key = place ? recordKey(place.topology) : CATALOG_OF.session;
      for (let after: string | undefined = ''; after !== undefined; ) {
        await this.repairs.calm();
        const items: string[] = await store.list(key, after, AUDIT_PAGE);
        if (await this.audit.check(items, place).catch(ignoreOwnFailure)) this.isWary = true;
        after = items[AUDIT_PAGE - 1];
        audited += 1 + items.length;
        if (audited < AUDITED_PER_SWEEP) continue;
        audited = 0;
        await (isThorough || this.isWary ? sleep(0) : this.rest());
      }
    }
  }
}
