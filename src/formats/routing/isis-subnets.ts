/**
 * Without traffic engineering, IS-IS does not say which interface an adjacency is on. But a router advertises the
 * subnet of each interface, with the interface's metric and in the order of its adjacencies, and so does its neighbour.
 */

import { groupBy } from '../grouping.js';
import { findSubnet } from './addresses.js';
import type { Neighbour } from './isis-lsps.js';
import type { System } from './isis-systems.js';

/** These bound the work for each adjacency: the routers of a LAN that are asked, and the subnets shared with each. */
const MOST_PEERS = 4;
const MOST_SHARED_SUBNETS = 256;

/** The other end of an adjacency: one router, or the members of a LAN. */
export interface FarEnd {
  routers: System[];
  listsBack: boolean;
}

/** An adjacency is left out where several subnets fit it equally: a wrong one would send traffic to a dead cable. */
export function findSubnets(
  system: System,
  farEndOf: (neighbour: Neighbour) => FarEnd,
  advertisers: (subnet: string) => System[],
): Map<Neighbour, string> {
  const found = new Map<Neighbour, string>();
  const free = new Map(system.subnets);
  const assign = (neighbours: Neighbour[], subnets: string[]): void => {
    for (const [at, subnet] of subnets.entries()) {
      found.set(neighbours[at], subnet);
      free.delete(subnet);
    }
  };
  for (const neighbour of system.neighbours) {
    const subnet = findSubnet(neighbour.address ?? '', system.subnets);
    if (subnet !== undefined) assign([neighbour], [subnet]);
  }

  const open = (): Neighbour[] => system.neighbours.filter((neighbour) => !found.has(neighbour));
  const peersOf = (neighbour: Neighbour): System[] =>
    farEndOf(neighbour)
      .routers.slice(0, MOST_PEERS)
      .filter((other) => other !== system);
  const peers = new Set(open().flatMap(peersOf));
  const sharing = [...free].flatMap(([subnet, metric], order) =>
    advertisers(subnet)
      .filter((other) => peers.has(other))
      .map(({ place }) => ({ subnet, order, key: `${metric} ${place}` })),
  );
  const shared = groupBy(sharing, ({ key }) => key);
  const keysOf = (neighbour: Neighbour): string[] =>
    peersOf(neighbour).map(({ place }) => `${neighbour.metric} ${place}`);
  for (const parallel of groupBy(open(), (neighbour) => keysOf(neighbour).join()).values()) {
    const lists = keysOf(parallel[0]).map((key) => shared.get(key) ?? []);
    const hits = lists
      .filter(({ length }) => length <= MOST_SHARED_SUBNETS)
      .flat()
      .filter(({ subnet }) => free.has(subnet));
    // The best fit is the subnet that most of the peers have, and then one that no other router has.
    const routers = Math.max(2, farEndOf(parallel[0]).routers.length);
    const ranked = [...groupBy(hits, ({ subnet }) => subnet).values()]
      .map((all) => ({ ...all[0], fit: 2 * all.length + Number(advertisers(all[0].subnet).length === routers) }))
      .sort((one, other) => other.fit - one.fit);
    const best = ranked.slice(0, parallel.length).filter(({ fit }) => fit !== ranked[parallel.length]?.fit);
    assign(
      parallel,
      best.sort((one, other) => one.order - other.order).map(({ subnet }) => subnet),
    );
  }

  // The neighbours of a dead router may have withdrawn their subnets, and then only its own order is left to go by.
  const left = groupBy(free.keys(), (subnet) => free.get(subnet));
  for (const [metric, neighbours] of groupBy(open(), (each) => each.metric)) {
    const subnets = left.get(metric) ?? [];
    if (subnets.length === neighbours.length && !neighbours.some((each) => farEndOf(each).listsBack))
      assign(neighbours, subnets);
  }
  return found;
}
