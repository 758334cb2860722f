import { randomBytes } from 'node:crypto';
import { Refusal } from '../../protocol/refusal.js';
import type { Unreadable } from '../../protocol/sessions.js';
import type { Store } from '../../store/store.js';
import { decodeHead, type Head, keyOf, type Owner } from './codec.js';
import { isTicket, locate } from './directory.js';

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

/** Lists the sessions on a metric that have or had labels. They lie in no topology's slot, and so in no usage record. */
export const LABELLED = 'metric-sessions';

// Names hold no control characters, so these sort just after a name and before any longer one.
const SEPARATOR = '\u0001';
export const pastName = (name: string): string => `${name}\u0002`;
const ABANDONED_AFTER_MS = 600_000;
const PAGE = 2000;

/** Starts with the time, which tells a listing that was abandoned from one whose log is about to be made. */
export const freshId = (): string => `${Date.now().toString(36)}.${randomBytes(4).toString('hex')}`;

export const itemOf = ({ name, id }: Listing): string => `${name}${SEPARATOR}${id}`;

export const isAbandoned = (id: string): boolean => Date.now() - Number.parseInt(id, 36) > ABANDONED_AFTER_MS;

function listingOf(item: string): Listing {
  const [name, id] = item.split(SEPARATOR);
  return { name, id };
}

export async function allListings(store: Store, key: string): Promise<Listing[]> {
  const items: string[] = [];
  for (let more = true; more; ) {
    const page = await store.list(key, items.at(-1) ?? '', PAGE);
    items.push(...page);
    more = page.length === PAGE;
  }
  return items.map(listingOf);
}

export const allTopologies = async (store: Store): Promise<string[]> => [
  ...new Set((await allListings(store, CATALOG_OF.topology)).map(({ name }) => name)),
];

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
  if ((dryRun ? (await store.length(catalog)) + 1 : await store.enlist(catalog, itemOf(listing))) <= limit) return;
  await store.delist(catalog, itemOf(listing));
  throw new Refusal(
    'limit-exceeded',
    `There are ${limit} ${catalog} already (MAX_${catalog.toUpperCase()}). Delete some.`,
  );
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

/** With `id`, only that record counts. With `topology`, a session is looked for there, and its pointer is not read. */
export type Sought = { name: string; id?: string; topology?: string };

/** The heads of those that exist, in the same order. */
export async function readHeads<T extends Head>(
  store: Store,
  kind: Owner['kind'],
  sought: readonly Sought[],
): Promise<HeadPage<T>> {
  const texts =
    kind === 'session'
      ? (await locate(store, sought)).map(({ head }) => head)
      : await store.heads(sought.map(({ name }) => keyOf({ kind, name })));
  const page: HeadPage<T> = { heads: [], unreadable: [] };
  for (const [at, { name, id }] of sought.entries()) {
    const text = texts[at];
    try {
      const head = text === undefined || isTicket(text) ? undefined : decodeHead<T>({ kind, name }, text);
      if (head && head.id === (id ?? head.id)) page.heads.push({ ...head, name });
    } catch (error) {
      page.unreadable.push(unreadable(name, error));
    }
  }
  return page;
}

/** It also clears the listings that a crash left behind. */
export async function pageOfCatalog<T extends Head>(
  store: Store,
  kind: Owner['kind'],
  { after, limit }: Paging,
): Promise<HeadPage<T>> {
  const catalog = CATALOG_OF[kind];
  const listings = (await store.list(catalog, after === undefined ? '' : pastName(after), limit + 1)).map(listingOf);
  const following = listings.length > limit ? listings.pop() : undefined;
  const next = following && listings[limit - 1].name;
  if (following && following.name === next) {
    const seen = new Set(listings.map(({ id }) => id));
    listings.push(...(await listingsNamed(store, catalog, next)).filter(({ id }) => !seen.has(id)));
  }
  const page = await readHeads<T>(store, kind, listings);
  const found = new Set([...page.heads.map(({ id }) => id), ...page.unreadable.map(({ name }) => name)]);
  for (const { name, id } of listings) {
    if (!found.has(id) && !found.has(name) && isAbandoned(id)) await store.delist(catalog, itemOf({ name, id }));
  }
  return { ...page, next };
}
