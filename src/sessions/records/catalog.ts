import { randomBytes } from 'node:crypto';
import { Refusal } from '../../protocol/refusal.js';
import type { Unreadable } from '../../protocol/sessions.js';
import type { Store } from '../../store/store.js';
import { decodeHead, type Head, ignoreDamage, keyOf, type Owner, sessionOwner } from './codec.js';
import type { SessionHead } from './sessions.js';

/**
 * A list and the logs that it names cannot change in one step, since a Redis Cluster keeps them apart. So an item is
 * listed before its log is made and delisted after it is gone, and it holds the log's id: a late delisting cannot hit
 * the next owner of the name, and an item that a crash left behind is known by having no log.
 */
export interface Listing {
  name: string;
  id: string;
}

export const CATALOG_OF = { session: 'sessions', topology: 'topologies' } as const;

// Names hold no control characters, so these sort just after a name and before any longer one.
const [SEPARATOR, PAST_SEPARATOR] = ['\u0001', '\u0002'];
const ABANDONED_AFTER_MS = 600_000;
const PAGE = 2000;

/** Starts with the time, which tells a listing that was abandoned from one whose log is about to be made. */
export const freshId = (): string => `${Date.now().toString(36)}.${randomBytes(4).toString('hex')}`;

export const itemOf = ({ name, id }: Listing): string => `${name}${SEPARATOR}${id}`;

const isAbandoned = ({ id }: Listing): boolean => Date.now() - Number.parseInt(id, 36) > ABANDONED_AFTER_MS;

export function listingOf(item: string): Listing {
  const [name, id] = item.split(SEPARATOR);
  return { name, id };
}

export async function allItems(store: Store, key: string): Promise<string[]> {
  const items: string[] = [];
  for (let more = true; more; ) {
    const page = await store.list(key, items.at(-1) ?? '', PAGE);
    items.push(...page);
    more = page.length === PAGE;
  }
  return items;
}

export const allListings = async (store: Store, key: string): Promise<Listing[]> =>
  (await allItems(store, key)).map(listingOf);

/** Every listing of one name, whatever its id. */
export async function listingsNamed(store: Store, key: string, name: string): Promise<Listing[]> {
  return (await store.list(key, name, PAGE)).map(listingOf).filter((listing) => listing.name === name);
}

export async function enlistWithinLimit(
  store: Store,
  kind: Owner['kind'],
  listing: Listing,
  limit: number,
  dryRun = false,
): Promise<void> {
  const catalog = CATALOG_OF[kind];
  const fits = (await store.enlist(catalog, itemOf(listing))) <= limit;
  if (dryRun || !fits) await store.delist(catalog, itemOf(listing));
  if (fits) return;
  throw new Refusal(
    'limit-exceeded',
    `There are ${limit} ${catalog} already (MAX_${catalog.toUpperCase()}). Delete some.`,
  );
}

/** The head that a listing stands for, if that log exists. */
export async function headOf<T extends Head>(
  store: Store,
  kind: Owner['kind'],
  { name, id }: Listing,
): Promise<T | undefined> {
  const text = await store.head(keyOf({ kind, name }));
  const head = text === undefined ? undefined : decodeHead<T>({ kind, name }, text);
  return head?.id === id ? head : undefined;
}

export type FoundHead = SessionHead | 'absent' | 'unreadable';

/** The heads that some listings of sessions stand for. */
export async function findHeads(store: Store, listings: readonly Listing[]): Promise<FoundHead[]> {
  const texts = await store.heads(listings.map(({ name }) => keyOf(sessionOwner(name))));
  return listings.map(({ name, id }, index) => {
    const text = texts[index];
    try {
      const head = text === undefined ? undefined : decodeHead<SessionHead>(sessionOwner(name), text);
      return head?.id === id ? head : 'absent';
    } catch (error) {
      return ignoreDamage(error) ?? 'unreadable';
    }
  });
}

/** Describes a failure that is one record's own, and throws any other. */
export function unreadable(name: string, error: unknown): Unreadable {
  if (!(error instanceof Refusal) || error.code === 'store-unavailable') throw error;
  return { name, code: error.code, detail: error.message };
}

export interface Paging {
  after?: string;
  limit: number;
}

export interface HeadPage<T> {
  heads: (T & { name: string })[];
  unreadable: Unreadable[];
  next?: string;
}

/** `source` is the key of a list, or gives the items above one. */
export async function pageOfHeads<T extends Head>(
  store: Store,
  kind: Owner['kind'],
  source: string | ((after: string, limit: number) => Promise<string[]>),
  { after, limit }: Paging,
): Promise<HeadPage<T>> {
  const list = typeof source === 'string' ? store.list.bind(store, source) : source;
  const items = await list(after === undefined ? '' : after + PAST_SEPARATOR, limit + 1);
  const listings = items.slice(0, limit).map(listingOf);
  const next = items.length > limit ? listings[limit - 1].name : undefined;
  if (next !== undefined && listingOf(items[limit]).name === next) {
    const seen = new Set(listings.map(({ id }) => id));
    const later = (await list(next, PAGE)).map(listingOf);
    listings.push(...later.filter(({ name, id }) => name === next && !seen.has(id)));
  }
  const page: HeadPage<T> = { heads: [], unreadable: [], next };
  const outcomes = await Promise.allSettled(listings.map((listing) => headOf<T>(store, kind, listing)));
  for (const [index, outcome] of outcomes.entries()) {
    const { name, id } = listings[index];
    if (outcome.status === 'rejected') page.unreadable.push(unreadable(name, outcome.reason));
    else if (outcome.value) page.heads.push({ ...outcome.value, name });
    else if (source === CATALOG_OF[kind] && isAbandoned({ name, id })) await store.delist(source, itemOf({ name, id }));
  }
  return page;
}
