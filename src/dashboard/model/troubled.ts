import type { SessionSummary } from '../../client/index.js';
import { onePathIn } from '../../protocol/served.js';
import { type Trouble, troublesIn } from '../scene/troubles.js';
import { Listing, type Page } from './catalog.js';
import { client } from './service.js';

const PAGE_SIZE = 6;
/** A larger session is not read whole just to name its members. Its row gives the counts. */
const MOST_MEMBERS = 2000;
/** Begins the `after` of the pages of unprotected sessions. No name can hold it. */
const UNPROTECTED = '\n';

export interface Troubled extends SessionSummary {
  troubles?: Trouble[];
}

/** Each session once: those with a member that is not served, and then those that only have unprotected ones. */
export function troubledListing(life: AbortSignal): Listing<Troubled> {
  const listing: Listing<Troubled> = new Listing(
    async ({ after, limit }): Promise<Page<Troubled>> => {
      const isPastUnserved = after?.startsWith(UNPROTECTED);
      const unserved = isPastUnserved
        ? undefined
        : await client.value.listSessions({ unreachable: true, after, limit });
      const unprotected = unserved?.next
        ? undefined
        : await client.value.listSessions({
            unprotected: true,
            after: isPastUnserved ? after?.slice(1) : undefined,
            limit,
          });
      const others = unprotected?.sessions.filter(({ unreachableCount }) => unreachableCount === 0) ?? [];
      const items: Page<Troubled>['items'] = [...(unserved?.unreadable ?? [])];
      for (const session of [...(unserved?.sessions ?? []), ...others]) {
        const known = listing.page.value?.items.find(({ name }) => name === session.name) as Troubled | undefined;
        const troubles = (known?.cursor === session.cursor && known.troubles) || (await troublesOf(session));
        items.push({ ...session, troubles });
      }
      return { items, next: unserved?.next ?? (unprotected?.next && UNPROTECTED + unprotected.next) };
    },
    life,
    PAGE_SIZE,
  );
  return listing;
}

async function troublesOf({ name, memberCount, unprotectedCount = 0 }: SessionSummary): Promise<Trouble[] | undefined> {
  if (memberCount > MOST_MEMBERS) return undefined;
  try {
    const state = await client.value.getSession(name);
    // Only the report, which is real work for the service, names the members whose two paths share something.
    const someShare = unprotectedCount > onePathIn(state).length;
    const report = someShare ? await client.value.getReport(name, { shared: 'count' }) : undefined;
    return [...troublesIn(state, report).values()];
  } catch {
    // The session may have been deleted meanwhile, and the counts are still worth showing.
    return undefined;
  }
}
