/** What the API reads from the usage records. None of it loads a session. */
import { capacityOf } from '../../engine/graph/directions.js';
import { describeEdge, NONE } from '../../engine/graph/graph.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { SessionFilter, SessionPage, SessionSummary } from '../../protocol/sessions.js';
import type { UsagePage } from '../../protocol/topologies.js';
import { byCodePoint } from '../../store/sorted.js';
import type { Totals } from '../../store/usage.js';
import { mapPaced, Pace } from '../paced.js';
import { CATALOG_OF, type Paging, pageOfHeads } from '../records/catalog.js';
import type { SessionHead } from '../records/sessions.js';
import type { Context } from '../settings.js';
import type { TopologyCache } from '../topology/cache.js';
import type { Audit } from './audit.js';
import { allPlaces, holdersOfAny, isComplete, type Place } from './lookup.js';
import {
  BITS_PER_MEGABIT,
  BLOCKED,
  findDirection,
  labelTerm,
  linkTerms,
  RECORDED,
  recordKey,
  UNPROTECTED,
  UNREACHABLE,
} from './terms.js';

/** A direction's place in the order: its negated load and sessions, or zeros, and then its index. */
type SortKey = number[];

const compareKeys = (a: SortKey, b: SortKey): number => a[0] - b[0] || a[1] - b[1] || a[2] - b[2];

const invalid = (field: string, problem: string): Refusal =>
  new Refusal('invalid-field', `In the query, "${field}" ${problem}`, { field });

/** A session passes if it holds a term of each list. */
function termsOf({ topology, link, label, unreachable, blocked, unprotected }: SessionFilter): string[][] {
  const lists = [unreachable && [UNREACHABLE], blocked && [BLOCKED], unprotected && [UNPROTECTED]];
  if (link !== undefined) {
    if (topology === undefined) throw invalid('link', 'needs "topology" too, since each has its own link ids.');
    lists.push(linkTerms(link));
  }
  if (label !== undefined) {
    const at = label.indexOf('=');
    if (at < 1) throw invalid('label', `is ${quote(label)}. Give a name and a value, as in ?label=group=232.1.1.1.`);
    lists.push([labelTerm(label.slice(0, at), label.slice(at + 1))]);
  }
  return lists.filter((list) => Array.isArray(list));
}

export class UsageQueries {
  constructor(
    private readonly context: Context,
    private readonly topologies: TopologyCache,
    private readonly audit: Audit,
  ) {}

  async links(topology: string, { after, limit, sort }: Paging & { sort?: 'load' }): Promise<UsagePage> {
    const start = after?.split('_').map(Number);
    if (start && !(start.length === 3 && start.every(Number.isFinite))) throw invalid('after', "is no page's `next`.");
    const { graph } = await this.topologies.require(topology);
    const { terms } = await this.totals({ topology });
    const rows: { key: SortKey; sessions: number; reserved: number; capacity: number }[] = [];
    let total = 0;
    const pace = new Pace();
    for (const [term, { holders: sessions, sum }] of terms) {
      const direction = findDirection(graph, term);
      if (direction === NONE) continue;
      const [reserved, capacity] = [sum / BITS_PER_MEGABIT, capacityOf(graph, direction)];
      const load = Math.min(reserved / capacity || 0, Number.MAX_VALUE);
      const key = sort === 'load' ? [-load, -sessions, direction] : [0, 0, direction];
      if (!start || compareKeys(key, start) > 0) rows.push({ key, sessions, reserved, capacity });
      if (++total % 1000 === 0 && pace.isDue) await pace.pause();
    }
    rows.sort((a, b) => compareKeys(a.key, b.key));
    const links = rows.slice(0, limit).map(({ key: [, , direction], sessions, reserved, capacity }) => {
      const { linkFrom, linkTo } = graph.shape;
      const { link, from, to } = describeEdge(
        graph,
        direction >> 1,
        (direction & 1 ? linkTo : linkFrom)[direction >> 1],
      );
      return { link: link as string, from, to, sessions, reserved, ...(capacity < Infinity && { capacity }) };
    });
    return { links, total, next: rows.length > limit ? rows[limit - 1].key.join('_').replaceAll('+', '') : undefined };
  }

  async sessions(query: Paging & SessionFilter): Promise<SessionPage> {
    const { store } = this.context;
    const { topology } = query;
    const filters = termsOf(query);
    const key = topology === undefined ? CATALOG_OF.session : recordKey(topology);
    const { total, list } =
      filters.length > 0
        ? await this.select(topology === undefined ? await allPlaces(this.context.store) : [{ topology }], filters)
        : { total: await store.length(key), list: undefined };
    const { heads, ...rest } = await pageOfHeads<SessionHead>(store, 'session', list ?? key, query);
    return { sessions: heads.map(summarize), total, ...rest };
  }

  /** Over all topologies. Blocked members are among the unreachable. */
  async unservedMembers(): Promise<{ unreachable: number; blocked: number }> {
    const { usage } = this.context.store;
    const all = await mapPaced(await allPlaces(this.context.store), ({ topology }) =>
      usage.totals(recordKey(topology), [UNREACHABLE, BLOCKED]),
    );
    const sum = (term: string): number => all.reduce((count, { terms }) => count + (terms.get(term)?.sum ?? 0), 0);
    return { unreachable: sum(UNREACHABLE), blocked: sum(BLOCKED) };
  }

  /** Only the first call after an upgrade can find sessions that are not recorded yet. */
  private async totals(place: Place, terms?: string[]): Promise<Totals> {
    const read = (): Promise<Totals> => this.context.store.usage.totals(recordKey(place.topology), terms);
    const totals = await read();
    if (isComplete(totals)) return totals;
    await this.audit.complete(place);
    return read();
  }

  /** One term is counted and paged by the store. Several are read whole, and intersected. */
  private async select(
    places: Place[],
    filters: string[][],
  ): Promise<{ total: number; list(after: string, limit: number): Promise<string[]> }> {
    const { store } = this.context;
    const [onlyTerm] = filters.flat().length === 1 ? filters[0] : [];
    const parts = await mapPaced(places, async (place) => {
      const key = recordKey(place.topology);
      if (!(await this.totals(place, [RECORDED])).listed) return { key, count: 0 };
      if (onlyTerm) return { key, count: await store.usage.count(key, onlyTerm) };
      const [first, ...rest] = await Promise.all(filters.map((terms) => holdersOfAny(store, key, terms)));
      const items = [...first].filter((item) => rest.every((others) => others.has(item)));
      return { key, count: items.length, items };
    });
    const found = parts.filter(({ count }) => count > 0);
    const list = async (after: string, limit: number): Promise<string[]> => {
      const pages = await mapPaced(
        found,
        async ({ key, items }) =>
          items?.filter((item) => byCodePoint(item, after) > 0) ?? store.usage.holders(key, onlyTerm, after, limit),
      );
      return pages.flat().sort(byCodePoint).slice(0, limit);
    };
    return { total: found.reduce((sum, { count }) => sum + count, 0), list };
  }
}

function summarize(head: SessionHead & { name: string }): SessionSummary {
  const { id, revision, mark, repair, repairSpan, stamp, waiting, name, ...summary } = head;
  return { name, ...summary };
}
