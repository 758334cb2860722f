/** Puts the LSPs of one level together into routers and their pseudonodes. */

import { groupBy } from '../grouping.js';
import { type Lsp, METRIC_STYLES, type Neighbour } from './isis-lsps.js';

/** One router, with all its fragments. */
export interface System {
  printedName: string;
  /** Undefined until it is found, since FRR prints a hostname in its place. */
  id?: string;
  /** Its fragment 0. Undefined if that is missing or purged, and then the router advertises nothing (ISO 10589). */
  first?: Lsp;
  hostname?: string;
  neighbours: Neighbour[];
  /** The metric of each prefix that could be a link's subnet, in the order of the LSPs. */
  subnets: Map<string, number>;
  /** The members that each of its pseudonodes lists, by the pseudonode's number. */
  pseudonodes: Map<string, Neighbour[]>;
  place: number;
}

const SYSTEM_ID = /^[\da-f]{4}\.[\da-f]{4}\.[\da-f]{4}$/i;

/** A LAN may have this many routers. A prefix that more advertise is an anycast or a leaked route. */
const MOST_ROUTERS_ON_SUBNET = 128;

export const systemIdOf = (neighbour: string): string => neighbour.slice(0, -3);
export const isPseudonode = (neighbour: string): boolean => !neighbour.endsWith('.00');

/** In the order of the database, which is that of their system IDs. */
export function systemsOf(lsps: Lsp[]): System[] {
  const numberOf = ({ pseudonode, fragment }: Lsp): string => pseudonode + fragment;
  const owners = new Map<Lsp, Lsp>();
  for (const named of groupBy(lsps, ({ printedName }) => printedName).values()) {
    // Routers may share a printed name. Each one's LSPs then come together, in rising order.
    const isShared = new Set(named.map(numberOf)).size < named.length;
    let owner = named[0];
    for (const [at, lsp] of named.entries()) {
      if (isShared && at > 0 && numberOf(lsp) <= numberOf(named[at - 1])) owner = lsp;
      owners.set(lsp, owner);
    }
  }
  return [...groupBy(lsps, (lsp) => owners.get(lsp)).values()].map(systemOf);
}

function systemOf(lsps: Lsp[]): System {
  const [{ printedName, place }] = lsps;
  const live = lsps.filter(({ isLive }) => isLive).sort((one, other) => one.fragment.localeCompare(other.fragment));
  const whole = [...groupBy(live, ({ pseudonode }) => pseudonode)].filter(([, [first]]) => first.fragment === '00');
  const own = new Map(whole).get('00') ?? [];
  // Host routes and the default route are no link's subnet, and IPv6 is asked only where a router has no IPv4.
  const prefixes = own.flatMap((lsp) => lsp.prefixes).filter(([prefix]) => !/^[\d.]+\/32$|\/(0|128)$/.test(prefix));
  const ipv4 = prefixes.filter(([prefix]) => !prefix.includes(':'));
  return {
    printedName,
    id: SYSTEM_ID.test(printedName) ? printedName.toLowerCase() : undefined,
    first: own[0],
    hostname: own.find(({ hostname }) => hostname !== undefined)?.hostname,
    neighbours: neighboursOf(own),
    subnets: new Map(ipv4.length > 0 ? ipv4 : prefixes),
    pseudonodes: new Map(whole.flatMap(([number, parts]) => (number === '00' ? [] : [[number, neighboursOf(parts)]]))),
    place,
  };
}

function neighboursOf(fragments: Lsp[]): Neighbour[] {
  const byStyle = groupBy(
    fragments.flatMap(({ neighbours }) => neighbours),
    ({ style }) => style,
  );
  return METRIC_STYLES.map((style) => byStyle.get(style)).find(Boolean) ?? [];
}

/** The routers that advertise each subnet. */
export function advertisersOf(systems: System[]): (subnet: string) => System[] {
  const entries = systems.flatMap((system) => [...system.subnets.keys()].map((subnet) => ({ subnet, system })));
  const advertisers = new Map<string, System[]>();
  for (const [subnet, all] of groupBy(entries, (entry) => entry.subnet))
    if (all.length <= MOST_ROUTERS_ON_SUBNET)
      advertisers.set(
        subnet,
        all.map(({ system }) => system),
      );
  return (subnet) => advertisers.get(subnet) ?? [];
}
