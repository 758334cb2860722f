/**
 * FRR heads each LSP with its router's hostname, but lists neighbours by their system IDs. `show isis hostname` gives
 * the one for the other. Without that table, the database itself nearly always shows which router has which ID.
 */

import { quote, Refusal } from '../../protocol/refusal.js';
import { groupBy } from '../grouping.js';
import { ISIS_COMMAND } from './isis-lsps.js';
import { advertisersOf, isPseudonode, type System, systemIdOf } from './isis-systems.js';

const PRINTED_LENGTH = 14;
/** A router with more neighbours than this says little about any one of them. */
const MOST_CANDIDATES = 128;

const unidentified = (systems: System[]): System[] => systems.filter(({ id }) => id === undefined);

/** The database is in order of system ID, so as many routers as IDs can be matched one by one. */
function matchInOrder(systems: System[], ids: string[]): boolean {
  if (systems.length !== ids.length) return false;
  for (const [at, id] of ids.toSorted().entries()) systems[at].id = id;
  return true;
}

/** Gives each router of each level an ID. One that nobody lists as a neighbour may get its name instead. */
export function identifySystems(levels: System[][], table: Map<string, string>): void {
  const hostnames = new Map(table);
  const sizeOf = (systems: System[]): number => systems.filter(({ first }) => first).length;
  // The largest level has the most evidence, and what it shows serves the others.
  for (const systems of levels.toSorted((one, other) => sizeOf(other) - sizeOf(one))) {
    byTable(systems, hostnames);
    if (unidentified(systems).length === 0) continue;
    byOwnPseudonode(systems);
    byNeighbours(systems);
    byOrder(systems);
    for (const [hostname, [{ id }, another]] of groupBy(systems, (each) => each.hostname))
      if (id && hostname && !another) hostnames.set(id, hostname);
  }
  for (const systems of levels) {
    byTable(systems, hostnames);
    const taken = new Set(systems.map(({ id }) => id));
    for (const system of unidentified(systems)) {
      const name = system.hostname ?? system.printedName;
      system.id = taken.has(name) ? `${name} ${taken.size}` : name;
      taken.add(system.id);
    }
  }
}

function byTable(systems: System[], hostnames: Map<string, string>): void {
  for (const length of [undefined, PRINTED_LENGTH]) {
    const taken = new Set(systems.map(({ id }) => id));
    const free = [...hostnames.keys()].filter((id) => !taken.has(id));
    const idsOf = groupBy(free, (id) => hostnames.get(id)?.slice(0, length));
    for (const [name, named] of groupBy(unidentified(systems), (each) => (length ? each.printedName : each.hostname)))
      matchInOrder(named, idsOf.get(name) ?? []);
  }
}

/** The router that speaks for a LAN is a member of it, and the LAN has that router's ID. */
function byOwnPseudonode(systems: System[]): void {
  for (const system of unidentified(systems)) {
    const listed = new Set(system.neighbours.map(({ id }) => id));
    for (const [number, members] of system.pseudonodes) {
      const ids = members.map(({ id }) => systemIdOf(id)).filter((id) => listed.has(`${id}.${number}`));
      if (ids.length === 1) system.id = ids[0];
    }
  }
}

/** Each router or LAN that lists an ID names the routers that could have it: those on its subnets, or on that LAN. */
function candidatesByListedId(systems: System[]): Map<string, System[][]> {
  const advertisers = advertisersOf(systems);
  const listings = systems.flatMap((system) => system.neighbours.map(({ id }) => ({ id, system })));
  const listers = groupBy(listings, ({ id }) => id);
  const candidates = new Map<string, System[][]>();
  const add = (ids: { id: string }[], found: System[]): void => {
    for (const id of new Set(ids.map((each) => each.id)))
      if (!isPseudonode(id) && !candidates.get(systemIdOf(id))?.push(found)) candidates.set(systemIdOf(id), [found]);
  };
  for (const system of systems) {
    const subnets = groupBy(system.subnets.keys(), (subnet) => system.subnets.get(subnet));
    for (const [metric, neighbours] of groupBy(system.neighbours, (each) => each.metric))
      add(
        neighbours,
        [...new Set(subnets.get(metric)?.flatMap(advertisers))].filter((other) => other !== system),
      );
    for (const [number, members] of system.pseudonodes)
      add(members, listers.get(`${system.id}.${number}`)?.map((listing) => listing.system) ?? []);
  }
  return candidates;
}

/** An ID goes to the router that most of its listers name. IDs with many listers are the surest, and go first. */
function byNeighbours(systems: System[]): void {
  const taken = new Set(systems.map(({ id }) => id));
  const numbers = new Map<System[], number>();
  const numberOf = (found: System[]): number => numbers.get(found) ?? numbers.set(found, numbers.size).size - 1;
  const open = [...candidatesByListedId(systems)].filter(([id]) => !taken.has(id));
  const alike = [...groupBy(open, ([, lists]) => lists.map(numberOf).join()).values()];
  for (const twins of alike.sort((one, other) => other[0][1].length - one[0][1].length)) {
    const [[, lists]] = twins;
    const votes = groupBy(unidentified(lists.filter(({ length }) => length <= MOST_CANDIDATES).flat()), (each) => each);
    const most = [...votes.values()].reduce((sofar, { length }) => Math.max(sofar, length), 0);
    if (2 * most <= lists.length) continue;
    const named = [...votes.keys()].filter((system) => votes.get(system)?.length === most);
    matchInOrder(
      named.sort((one, other) => one.place - other.place),
      twins.map(([id]) => id),
    );
  }
}

/** Between two routers whose IDs are known, the others have the IDs that lie between those. */
function byOrder(systems: System[]): void {
  const known = systems.flatMap(({ id }) => id ?? []);
  const isSorted = known.every((id, at) => at === 0 || known[at - 1] < id);
  const listed = systems.flatMap(({ neighbours, pseudonodes }) => [...neighbours, ...[...pseudonodes.values()].flat()]);
  const taken = new Set(known);
  const gapsOf = <Item>(items: Item[], idOf: (item: Item) => string | undefined): Map<string, Item[]> => {
    let below = '';
    const gaps = groupBy(items, (item) => {
      if (!taken.has(idOf(item) ?? '')) return below;
      if (isSorted) below = idOf(item) ?? '';
      return 'known';
    });
    gaps.delete('known');
    return gaps;
  };
  const ids = gapsOf([...new Set([...known, ...listed.map(({ id }) => systemIdOf(id))])].sort(), (id) => id);
  for (const [gap, open] of gapsOf(systems, ({ id }) => id)) {
    const free = ids.get(gap) ?? [];
    if (free.length === 0 || matchInOrder(open, free) || open.every(({ first }) => !first)) continue;
    const cause = `The database does not show whether ${quote(open[0].hostname ?? open[0].printedName)} has the system ID ${quote(free[0])}`;
    throw new Refusal('ambiguous-file', `${cause}. Send the hostnames with it: ${ISIS_COMMAND}.`);
  }
}
