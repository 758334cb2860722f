import { signal } from '@preact/signals';
import type { Report, SessionFilter, SessionPage, SessionSummary, State } from '../../client/index.js';
import { onePathIn } from '../../protocol/served.js';
import { type Trouble, troublesIn } from '../scene/troubles.js';
import { Listing, type Page } from './catalog.js';
import { Poller } from './poller.js';
import { client } from './service.js';

const PAGE_SIZE = 6;
const REPORT_CHECK_MS = 1000;
/** A larger session is not read whole just to name its members. Its row gives the counts. */
const MOST_MEMBERS = 2000;
/** Begins the `after` of the pages of unprotected sessions. No name can hold it. */
const UNPROTECTED = '\n';

export interface TroubledSession extends SessionSummary {
  state?: State;
}

/** Each session once: those with a member that is not served, and then those that only have unprotected ones. */
export class Troubled {
  readonly listing: Listing<TroubledSession>;
  private readonly reports = signal(new Map<string, Report | undefined>());

  constructor(life: AbortSignal) {
    this.listing = new Listing(({ after }) => this.readPage(after), life, PAGE_SIZE);
    // Reports can be slow, and must not hold back the news that a member is not served.
    new Poller(() => this.readReports(), REPORT_CHECK_MS, life);
  }

  troublesOf({ name, state }: TroubledSession): Trouble[] {
    return state ? [...troublesIn(state, this.reports.value.get(name)).values()] : [];
  }

  private get sessions(): TroubledSession[] {
    return this.listing.page.value?.items.filter((item) => 'cursor' in item) ?? [];
  }

  private async readPage(after?: string): Promise<Page<TroubledSession>> {
    const list = (filter: SessionFilter, start?: string): Promise<SessionPage> =>
      client.value.listSessions({ ...filter, after: start, limit: PAGE_SIZE });
    const unserved = after?.startsWith(UNPROTECTED) ? undefined : await list({ unreachable: true }, after);
    const unprotected = unserved?.next
      ? undefined
      : await list({ unprotected: true }, unserved ? undefined : after?.slice(1));
    const others = unprotected?.sessions.filter(({ unreachableCount }) => unreachableCount === 0) ?? [];
    const sessions = await Promise.all([...(unserved?.sessions ?? []), ...others].map((one) => this.withState(one)));
    const next = unserved?.next ?? (unprotected?.next && UNPROTECTED + unprotected.next);
    return { items: [...(unserved?.unreadable ?? []), ...sessions], next };
  }

  private async withState(summary: SessionSummary): Promise<TroubledSession> {
    if (summary.memberCount > MOST_MEMBERS) return summary;
    const known = this.sessions.find(({ name, cursor }) => name === summary.name && cursor === summary.cursor);
    // The session may have been deleted meanwhile, and the counts are still worth showing.
    return { ...summary, state: known?.state ?? (await client.value.getSession(summary.name).catch(() => undefined)) };
  }

  /** Only a report names the members that have two paths which share something. */
  private async readReports(): Promise<void> {
    const [before, reports] = [this.reports.value, new Map<string, Report | undefined>()];
    for (const { name, state } of this.sessions) {
      if (!state?.unprotectedCount || state.unprotectedCount <= onePathIn(state).length) continue;
      const known = before.get(name);
      const isCurrent = known && (known.cursor === state.cursor || known.version > state.version);
      reports.set(name, isCurrent ? known : await client.value.getReport(name, { shared: 'count' }).catch(() => known));
    }
    if ([...reports].some(([name, report]) => report !== before.get(name))) this.reports.value = reports;
  }
}
