/** Joins the areas or levels of a link-state database into one network, and turns its LANs into links. */

import { groupBy } from '../grouping.js';
import type { ParsedTopology } from '../parsed/topology.js';
import type { Adjacency, Router } from './adjacency.js';
import { addDatabase, compareText, type Database, noLinks, uniqueNames } from './database.js';

/** A broadcast circuit: an IS-IS pseudonode, or an OSPF transit network. Its id changes with each election. */
export interface Lan {
  id: string;
  subnet?: string;
  /** The routers that the LAN's own advertisement lists. */
  listed: Set<string>;
  /** The adjacencies of routers to the LAN. */
  attachments: Adjacency[];
  /** Routers that are known to have a port on it, whatever is advertised now. */
  presumed: string[];
  place: number;
}

export interface Area {
  routers: Router[];
  /** Those from one router straight to another. */
  adjacencies: Adjacency[];
  lans: Lan[];
}

/** A link that several areas have is one link, with the values of the first. */
export function addAreas(
  parsed: ParsedTopology,
  areas: Area[],
  protocol: Pick<Database, 'maxMetric' | 'sources'>,
): void {
  const direct = new Map<string, Adjacency>();
  for (const { adjacencies } of areas) {
    const keyOf = ({ from, to, subnet, fromPort }: Adjacency): string => `${from} ${to} ${subnet ?? fromPort}`;
    for (const [key, parallel] of groupBy(adjacencies, keyOf))
      for (const [at, each] of parallel.entries()) if (!direct.has(`${key} ${at}`)) direct.set(`${key} ${at}`, each);
  }
  const adjacencies = [...direct.values(), ...segmentsOf(areas).flatMap((segment) => linksOf(segment, parsed))];
  if (adjacencies.length === 0 && areas.some(({ lans }) => lans.some(({ attachments }) => attachments.length > 0)))
    throw noLinks('its routers advertise only LANs, and it has no second router on any of them');

  const advertised = groupBy(
    areas.flatMap(({ routers }) => routers),
    ({ id }) => id,
  );
  // A neighbour whose own advertisement is missing is a node too, and so is a LAN of several routers.
  const hasLabels = [...advertised.values()].some(([{ attributes }]) => attributes?.label !== undefined);
  for (const { from, to, place } of adjacencies)
    for (const id of [from, to])
      if (!advertised.has(id)) advertised.set(id, [{ id, attributes: hasLabels ? { label: id } : {}, place }]);
  const routers = [...advertised.values()].map((all) => ({
    ...all[0],
    isOverloaded: all.some((each) => each.isOverloaded),
  }));
  const nameOf = uniqueNames(routers);
  routers.sort((one, other) => compareText(nameOf(one.id), nameOf(other.id)));
  addDatabase(parsed, { ...protocol, routers, adjacencies });
}

/** One physical LAN, with all that is advertised of it: in several areas, and by designated routers that are gone. */
interface Segment {
  name: string;
  lans: Lan[];
}

const attachedTo = ({ attachments, listed }: Lan): Adjacency[] => attachments.filter(({ from }) => listed.has(from));

/** A dead designated router still agrees with its own LAN, but nobody else does. */
const isLive = (lan: Lan): boolean => new Set(attachedTo(lan).map(({ from }) => from)).size > 1;

/** The subnet names a segment, unless it is split into parts that each have their own designated router. */
function segmentsOf(areas: Area[]): Segment[] {
  const split = new Set<string | undefined>([undefined]);
  for (const { lans } of areas)
    for (const [subnet, parts] of groupBy(lans.filter(isLive), (lan) => lan.subnet))
      if (parts.length > 1) split.add(subnet);
  const nameOf = ({ id, subnet }: Lan): string => (split.has(subnet) ? `LAN ${id}` : String(subnet));
  return [
    ...groupBy(
      areas.flatMap(({ lans }) => lans),
      nameOf,
    ),
  ].map(([name, lans]) => ({ name, lans }));
}

/** A LAN of two routers is a link. A larger one is a node, which costs a router its metric to enter and nothing to leave. */
function linksOf({ name, lans }: Segment, { warnings }: ParsedTopology): Adjacency[] {
  const [{ subnet, place }] = lans;
  const live = lans.filter(isLive).flatMap(attachedTo);
  const attached = new Set(live.map(({ from }) => from));
  const attachments = groupBy([...live, ...lans.flatMap((lan) => lan.attachments)], ({ from }) => from);
  const members = [
    ...new Set([...attachments.keys(), ...lans.flatMap((lan) => [...lan.listed, ...lan.presumed])]),
  ].sort();
  const from = (member: string, to: string): Adjacency[] =>
    (attachments.get(member) ?? []).slice(0, 1).map((each) => ({ ...each, to, subnet, toPort: undefined }));

  if (members.length < 2) return [];
  if (members.length === 2) {
    const both = [...from(members[0], members[1]), ...from(members[1], members[0])];
    return attached.size === 2 ? both : both.slice(0, 1);
  }
  warnings.count('LANs of three or more routers, each read as a node', () => name);
  return members.flatMap((member) => {
    const entering = from(member, name).map((each) => ({ ...each, likelyToPort: undefined }));
    const leaving = { from: name, to: member, metric: 0, subnet, place };
    return attached.has(member) || entering.length === 0 ? [...entering, leaving] : entering;
  });
}
