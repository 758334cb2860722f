/** Finding sessions in a usage record, without loading them. */
import { type Graph, isLive, NONE } from '../../engine/graph/graph.js';
import type { Store } from '../../store/store.js';
import type { Totals } from '../../store/usage.js';
import { mapPaced, Pace } from '../paced.js';
import { allItems, allListings, CATALOG_OF, listingOf } from '../records/catalog.js';
import type { Reservations } from './loads.js';
import { priorityIn, rankIn } from './stamps.js';
import { findDirection, isDirection, limitOf, RECORDED } from './terms.js';

const PAGE = 2000;

/** Whose record: a topology's, or without one that of the sessions on a metric. */
export interface Place {
  topology?: string;
}

export async function allPlaces(store: Store): Promise<Place[]> {
  const names = new Set((await allListings(store, CATALOG_OF.topology)).map(({ name }) => name));
  return [{}, ...Array.from(names, (topology) => ({ topology }))];
}

export async function holdersOf(store: Store, key: string, term: string): Promise<string[]> {
  const [items, pace]: [string[], Pace] = [[], new Pace()];
  for (let more = true; more; ) {
    if (pace.isDue) await pace.pause();
    const page = await store.usage.holders(key, term, items.at(-1) ?? '', PAGE);
    items.push(...page);
    more = page.length === PAGE;
  }
  return items;
}

export async function holdersOfAny(store: Store, key: string, terms: Iterable<string>): Promise<Set<string>> {
  return new Set((await mapPaced(terms, (term) => holdersOf(store, key, term))).flat());
}

export async function stampsOf(store: Store, key: string, items: readonly string[]): Promise<string[]> {
  const [stamps, pace]: [string[], Pace] = [[], new Pace()];
  for (let at = 0; at < items.length; at += PAGE) {
    if (pace.isDue) await pace.pause();
    stamps.push(...(await store.usage.stamps(key, items.slice(at, at + PAGE))));
  }
  return stamps;
}

export interface Ranked {
  name: string;
  rank: string;
}

/** By priority, and then by time waited. */
export async function inOrder(store: Store, key: string, items: readonly string[]): Promise<Ranked[]> {
  const stamps = await stampsOf(store, key, items);
  const ranked = items.map((item, index) => ({ name: listingOf(item).name, rank: rankIn(stamps[index]) }));
  return ranked.sort((a, b) => (a.rank < b.rank ? -1 : Number(a.rank > b.rank)));
}

/** False while the topology lists a session that the record does not hold: one of format 1, as a rule. */
export const isComplete = ({ listed, terms }: Totals): boolean => listed === (terms.get(RECORDED)?.holders ?? 0);

export async function unrecorded(store: Store, key: string): Promise<string[]> {
  const items = await allItems(store, key);
  const stamps = await stampsOf(store, key, items);
  return items.filter((_, index) => stamps[index] === '');
}

/** The directions in use whose links are down or gone. */
export function deadTerms({ terms }: Totals, graph: Graph): string[] {
  return [...terms.keys()].filter((term) => {
    const direction = findDirection(graph, term);
    return direction === NONE ? isDirection(term) : !isLive(graph, direction >> 1);
  });
}

/** The directions on which each session must give way, by name. */
export type Shedding = Map<string, string[]>;

/** Where more is reserved than a link holds, sessions give way until the rest fit: the lowest priority and newest first. */
export async function findShedding(store: Store, key: string, graph: Graph, { sums }: Reservations): Promise<Shedding> {
  const shedding: Shedding = new Map();
  for (const [term, sum] of [...sums]) {
    let excess = sum - limitOf(graph, term);
    if (excess <= 0) continue;
    const items = await holdersOf(store, key, term);
    const [amounts, stamps] = await Promise.all([store.usage.amounts(key, term, items), stampsOf(store, key, items)]);
    const users = items
      .map((item, at) => ({ ...listingOf(item), amount: amounts[at], priority: priorityIn(rankIn(stamps[at])) }))
      .filter(({ amount }) => amount > 0)
      .sort((a, b) => b.priority - a.priority || (a.id < b.id ? 1 : -1));
    for (const { name, amount } of users) {
      if (excess <= 0) break;
      shedding.set(name, [...(shedding.get(name) ?? []), term]);
      excess -= amount;
    }
  }
  return shedding;
}
