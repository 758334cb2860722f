/** What the API reads from the usage records. None of it loads a session. */
import { BITS_PER_MEGABIT } from '../../engine/allocation/reservations.js';
import { DIRECTION_KEY_START, findDirections, keyOfDirection } from '../../engine/graph/cables.js';
import { capacityOf } from '../../engine/graph/capacities.js';
import { describeDirection, findLink, NONE } from '../../engine/graph/graph.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { SessionFilter, SessionPage, SessionSummary } from '../../protocol/sessions.js';
import type { UsagePage } from '../../protocol/topologies.js';
import { byCodePoint } from '../../store/sorted.js';
import type { Context } from '../context.js';
import {
  allListings,
  allTopologies,
  CATALOG_OF,
  LABELLED,
  type Paging,
  pageOfCatalog,
  pastName,
  readHeads,
  type Sought,
} from '../records/catalog.js';
import { topologySlot } from '../records/directory.js';
import type { SessionHead } from '../records/sessions.js';
import { mapPaced, Pace } from '../scheduling/paced.js';
import { sessionsWith } from '../usage/lookup.js';
import { BLOCKED, labelTerm, listedIn, SESSIONS, UNPROTECTED, UNREACHABLE } from '../usage/terms.js';

const HEADS_AT_ONCE = 500;

/** A direction's place in the order: its negated load and sessions, or zeros, and then its index. */
type SortKey = number[];

const compareKeys = (a: SortKey, b: SortKey): number => a[0] - b[0] || a[1] - b[1] || a[2] - b[2];

const invalid = (field: string, problem: string): Refusal =>
  new Refusal('invalid-field', `In the query, "${field}" ${problem}`, { field });

function labelIn({ label }: SessionFilter): [name: string, value: string] | undefined {
  const at = label?.indexOf('=') ?? 1;
  if (at < 1) throw invalid('label', `is ${quote(`${label}`)}. Give a name and a value, as in ?label=group=232.1.1.1.`);
  return label === undefined ? undefined : [label.slice(0, at), label.slice(at + 1)];
}

/** How many sessions pass the filters, and some that include the first of a page. */
interface Selection {
  total: number;
  sought: Sought[];
}

export class Lists {
  constructor(private readonly context: Context) {}

  async links(topology: string, { after, limit, sort }: Paging & { sort?: 'load' }): Promise<UsagePage> {
    const start = after?.split('_').map(Number);
    if (start && !(start.length === 3 && start.every(Number.isFinite))) throw invalid('after', "is no page's `next`.");
    const { store, topologies } = this.context;
    const [{ graph }, slot] = [await topologies.require(topology), topologySlot(topology)];
    const [counts, { sums }] = await Promise.all([
      store.usage.counts(slot, DIRECTION_KEY_START),
      store.usage.totals(slot),
    ]);
    const rows: { key: SortKey; sessions: number; reserved: number; capacity: number }[] = [];
    let total = 0;
    const pace = new Pace();
    for (const [term, sessions] of counts) {
      const [direction] = findDirections(graph, term);
      if (direction === undefined) continue;
      const [reserved, capacity] = [(sums.get(term) ?? 0) / BITS_PER_MEGABIT, capacityOf(graph, direction)];
      const load = Math.min(reserved / capacity || 0, Number.MAX_VALUE);
      const key = sort === 'load' ? [-load, -sessions, direction] : [0, 0, direction];
      if (!start || compareKeys(key, start) > 0) rows.push({ key, sessions, reserved, capacity });
      if (++total % 1000 === 0 && pace.isDue) await pace.pause();
    }
    rows.sort((a, b) => compareKeys(a.key, b.key));
    const links = rows.slice(0, limit).map(({ key: [, , direction], sessions, reserved, capacity }) => ({
      ...describeDirection(graph, direction),
      sessions,
      reserved,
      ...(capacity < Infinity && { capacity }),
    }));
    return { links, total, next: rows.length > limit ? rows[limit - 1].key.join('_').replaceAll('+', '') : undefined };
  }

  async sessions(query: Paging & SessionFilter): Promise<SessionPage> {
    const { store } = this.context;
    const { topology, limit, after } = query;
    const filters = await this.filtersIn(query);
    if (filters.length === 0 && topology === undefined) {
      const [total, { heads, ...rest }] = await Promise.all([
        store.length(CATALOG_OF.session),
        pageOfCatalog<SessionHead>(store, 'session', query),
      ]);
      return { sessions: heads.map(summarize), total, ...rest };
    }
    const topologies = topology === undefined ? await allTopologies(store) : [topology];
    const parts = await mapPaced(topologies, (name) =>
      this.select(name, filters.length > 0 ? filters : [[SESSIONS]], query),
    );
    const label = labelIn(query);
    if (label && filters.length === 1 && topology === undefined) parts.push(await this.selectOnMetrics(label));
    const sought = parts
      .flatMap((part) => part.sought)
      .filter(({ name }) => byCodePoint(name, after ?? '') > 0)
      .sort((one, other) => byCodePoint(one.name, other.name));
    const { heads, unreadable } = await readHeads<SessionHead>(store, 'session', sought.slice(0, limit));
    const total = parts.reduce((sum, part) => sum + part.total, 0);
    return {
      sessions: heads.map(summarize),
      total,
      unreadable,
      next: sought.length > limit ? sought[limit - 1].name : undefined,
    };
  }

  /** Over all topologies. Blocked members are among the unreachable. */
  async unservedMembers(): Promise<{ unreachable: number; blocked: number }> {
    const { store } = this.context;
    const all = await mapPaced(await allTopologies(store), (name) =>
      store.usage.summary(topologySlot(name), [UNREACHABLE, BLOCKED]),
    );
    const sum = (term: string): number => all.reduce((count, { sums }) => count + (sums.get(term) ?? 0), 0);
    return { unreachable: sum(UNREACHABLE), blocked: sum(BLOCKED) };
  }

  /** A session passes if it holds a term of each list. */
  private async filtersIn(query: SessionFilter): Promise<string[][]> {
    const { topology, link: id, unreachable, blocked, unprotected } = query;
    const label = labelIn(query);
    const lists = [
      unreachable && [UNREACHABLE],
      blocked && [BLOCKED],
      unprotected && [UNPROTECTED],
      label && [labelTerm(...label)],
    ];
    if (id !== undefined) {
      if (topology === undefined) throw invalid('link', 'needs "topology" too, since each has its own link ids.');
      const graph = (await this.context.topologies.find(topology))?.graph;
      const link = graph ? findLink(graph, id) : NONE;
      lists.push(
        graph && link !== NONE ? [2 * link, 2 * link + 1].map((direction) => keyOfDirection(graph, direction)) : [],
      );
    }
    return lists.filter((list) => Array.isArray(list));
  }

  /** One term is counted and paged by the store. Several are read whole, and intersected. */
  private async select(topology: string, filters: string[][], { after, limit }: Paging): Promise<Selection> {
    const { store } = this.context;
    const [slot, [[term]]] = [topologySlot(topology), filters];
    if (filters.length === 1 && filters[0].length === 1) {
      const total = (await store.usage.summary(slot, [term])).counts.get(term) ?? 0;
      const rows =
        total > 0 ? await store.usage.rows(slot, term, after === undefined ? '' : pastName(after), limit + 1) : [];
      return { total, sought: rows.map(([, holder]) => ({ name: listedIn(holder).name, topology })) };
    }
    const [first, ...rest] = await Promise.all(filters.map((terms) => sessionsWith(store, topology, terms)));
    const names = [...first.keys()].filter((name) => rest.every((others) => others.has(name)));
    return { total: names.length, sought: names.map((name) => ({ name, topology })) };
  }

  private async selectOnMetrics([label, value]: [string, string]): Promise<Selection> {
    const { store } = this.context;
    const [listings, sought]: Sought[][] = [await allListings(store, LABELLED), []];
    for (let at = 0; at < listings.length; at += HEADS_AT_ONCE) {
      const { heads } = await readHeads<SessionHead>(store, 'session', listings.slice(at, at + HEADS_AT_ONCE));
      for (const { name, labels = {} } of heads)
        if (Object.hasOwn(labels, label) && labels[label] === value) sought.push({ name });
    }
    return { total: sought.length, sought };
  }
}

/** A session on a metric may still have the `stamp` of format 2. */
function summarize(head: SessionHead & { name: string; stamp?: string }): SessionSummary {
  const { id, revision, mark, isBehind, crossesDrained, repair, repairSpan, stamp, name, ...summary } = head;
  return { name, ...summary };
}
