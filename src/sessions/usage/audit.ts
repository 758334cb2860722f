import { mapPaced } from '../paced.js';
import { type FoundHead, findHeads, type Listing, listingOf } from '../records/catalog.js';
import { keyOf, sessionOwner } from '../records/codec.js';
import type { SessionHead } from '../records/sessions.js';
import type { Registry } from '../session/registry.js';
import type { Context } from '../settings.js';
import type { TopologyCache } from '../topology/cache.js';
import { Holder } from './holder.js';
import { holdersOf, isComplete, type Place, unrecorded } from './lookup.js';
import { sharesOf } from './shares.js';
import { isClaim, isUnfenced, rankIn, stampOf, unfencedStamp } from './stamps.js';
import { addressOf, RECORDED, recordKey, UNFENCED } from './terms.js';
import { ignoreOwnFailure } from './waiters.js';

export const AUDIT_PAGE = 500;
const MOST_MENDED_AT_ONCE = 16;

/** Compares usage records with the sessions, which are the truth, and mends them. */
export class Audit {
  private readonly completing = new Map<string, Promise<void>>();

  constructor(
    private readonly context: Context,
    private readonly topologies: TopologyCache,
    private readonly registry: Registry,
  ) {}

  /** Records the sessions that are listed and not held, as those of format 1 are, and lists those that are held. */
  complete(place: Place): Promise<void> {
    const { store } = this.context;
    const key = recordKey(place.topology);
    const work = async (): Promise<void> => {
      await this.check(await unrecorded(store, key), place);
      if (isComplete(await store.usage.totals(key, [RECORDED]))) return;
      const held = await holdersOf(store, key, RECORDED);
      await mapPaced(held, (item) => store.attach(key, item));
      await this.check(held, place);
    };
    const running = this.completing.get(key) ?? work().finally(() => this.completing.delete(key));
    this.completing.set(key, running);
    return running;
  }

  /**
   * Checks the items of a record's list, or without `place` those of the catalog, by heads and stamps alone. It leaves
   * claims to their owners. True when it mended any.
   */
  async check(items: readonly string[], place?: Place): Promise<boolean> {
    const { store, closing } = this.context;
    let hasMended = false;
    for (let at = 0; at < items.length; at += AUDIT_PAGE) {
      closing.throwIfAborted();
      const page = items.slice(at, at + AUDIT_PAGE).map((item) => ({ item, ...listingOf(item) }));
      const heads = await findHeads(store, page);
      const groups = new Map<string | undefined, (Listing & { item: string; expected?: string })[]>();
      for (const [index, listing] of page.entries()) {
        const head = heads[index];
        if (!place && typeof head !== 'object') continue;
        const { topology } = place ?? (head as SessionHead);
        if (!groups.has(topology)) groups.set(topology, []);
        groups.get(topology)?.push({ ...listing, expected: typeof head === 'object' ? stampOf(head) : undefined });
      }
      for (const [topology, group] of groups) {
        const stamps = await store.usage.stamps(
          recordKey(topology),
          group.map(({ item }) => item),
        );
        const wrong = group.filter(({ expected }, index) => stamps[index] !== expected && !isClaim(stamps[index]));
        const mended = await mapPaced(wrong, (listing) => this.mend({ topology }, listing), MOST_MENDED_AT_ONCE);
        hasMended ||= mended.includes(true);
      }
    }
    return hasMended;
  }

  /** Makes one holder right, whatever claim it has. True when it was wrong. */
  async mend({ topology }: Place, listing: Listing): Promise<boolean> {
    const { store, closing } = this.context;
    closing.throwIfAborted();
    const holder = new Holder(this.context, addressOf(topology, listing));
    const key = keyOf(sessionOwner(listing.name));
    const read = async (): Promise<FoundHead> => (await findHeads(store, [listing]))[0];
    const stamp = await holder.stamp();
    let head = await read();
    if (head === 'absent' && stamp !== '') {
      // Its creator may be frozen, and must not append after its claim is gone.
      await store.delist(key, listing.id);
      head = await read();
    }
    if (head === 'absent') return holder.rewrite(stamp, '', new Map());
    if (head === 'unreadable') {
      if (stamp !== '' && !isClaim(stamp)) return false;
      const held = await store.usage.shares(holder.key, holder.item);
      return holder.rewrite(stamp, unfencedStamp(rankIn(stamp)), held.set(RECORDED, 0).set(UNFENCED, 0));
    }
    return stamp !== stampOf(head) && ((await this.record(holder, listing).catch(ignoreOwnFailure)) ?? false);
  }

  private record(holder: Holder, { name, id }: Listing): Promise<boolean> {
    const session = this.registry.borrow(name);
    return session.exclusive(async () => {
      const stamp = await holder.stamp();
      await session.log.catchUp();
      const state = session.log.require();
      const { head } = state;
      if (head.id !== id || stamp === stampOf(head)) return false;
      if (head.topology === undefined || head.stamp !== undefined || !(stamp === '' || isUnfenced(stamp))) {
        await session.maintain({ rewrites: true });
        return true;
      }
      // Format 1 is left as it is, so that an earlier release can still serve it.
      const { graph } = await this.topologies.require(head.topology);
      return holder.rewrite(stamp, stampOf(head), sharesOf(state, graph));
    });
  }
}
