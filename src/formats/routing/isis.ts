/** The link-state database of IS-IS. */

import { quote, Refusal } from '../../protocol/refusal.js';
import { groupBy } from '../grouping.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { overLimit } from '../problems.js';
import { otherAddress } from './addresses.js';
import type { Adjacency, Router } from './adjacency.js';
import { type Area, addAreas, type Lan } from './areas.js';
import { identifySystems } from './isis-ids.js';
import { ISIS_COMMAND, type Neighbour, readLsps } from './isis-lsps.js';
import { type FarEnd, findSubnets } from './isis-subnets.js';
import { advertisersOf, isPseudonode, type System, systemIdOf, systemsOf } from './isis-systems.js';

/** The largest metric keeps a link out of all routes (RFC 5305), and the one below it makes it the last resort. */
export const ISIS_MAX_METRIC = 2 ** 24 - 2;

const SOURCES = {
  from: 'LSP ID',
  to: 'IS reachability',
  fromPort: 'local address or subnet',
  toPort: 'remote address or subnet',
};

export function parseIsis(text: string, parsed: ParsedTopology): void {
  const { levels: lsps, hostnames } = readLsps(text, parsed);
  const hasContent = lsps.flat().some(({ hostname, neighbours, prefixes }) => hostname ?? neighbours[0] ?? prefixes[0]);
  if (!hasContent) {
    const cause =
      lsps.flat().length === 0 ? 'The output holds no LSP' : 'The output lists the LSPs without their contents';
    throw new Refusal('unreadable-file', `${cause}. Send that of ${ISIS_COMMAND}, once IS-IS is running.`);
  }
  const levels = lsps.map(systemsOf);
  if (levels.some(({ length }) => length > parsed.limits.maxNodes)) throw overLimit(parsed.limits, 'maxNodes');
  identifySystems(levels, hostnames);
  const areas = levels.map((systems) => areaOf(systems, parsed));
  // A neighbour whose LSP is gone keeps its name for as long as the table has it.
  const listed = new Set(areas.flatMap(({ adjacencies }) => adjacencies.map(({ to }) => to)));
  const routers = [...hostnames].flatMap(([id, label]) =>
    listed.has(id) ? { id, attributes: { label }, place: 0 } : [],
  );
  addAreas(parsed, [...areas, { routers, adjacencies: [], lans: [] }], {
    maxMetric: ISIS_MAX_METRIC,
    sources: SOURCES,
  });
}

function areaOf(systems: System[], { warnings }: ParsedTopology): Area {
  const byId = new Map(systems.map((system) => [system.id, system]));
  const lans = lansOf(systems);
  const members = new Map<string, System[]>();
  for (const { id, listed, presumed } of lans.values())
    members.set(
      id,
      [...new Set([...listed, ...presumed])].sort().flatMap((member) => byId.get(member) ?? []),
    );
  const listings = new Set(systems.flatMap(({ id, neighbours }) => neighbours.map((each) => `${id} ${each.id}`)));
  const advertisers = advertisersOf(systems);
  const area: Area = { routers: [], adjacencies: [], lans: [...lans.values()] };

  for (const system of systems) {
    const { id: from = '', first, hostname } = system;
    if (!first) continue;
    const attributes: Router['attributes'] = { label: hostname, 'router-id': first.routerId };
    area.routers.push({ id: from, attributes, isOverloaded: first.isOverloaded, place: first.place });
    const farEndOf = ({ id }: Neighbour): FarEnd => ({
      routers: members.get(id) ?? [byId.get(systemIdOf(id)) ?? []].flat(),
      listsBack: lans.get(id)?.listed.has(from) ?? listings.has(`${systemIdOf(id)} ${from}.00`),
    });
    const subnets = findSubnets(system, farEndOf, advertisers);
    for (const neighbour of system.neighbours) {
      const adjacency = adjacencyOf(from, neighbour, subnets.get(neighbour));
      (lans.get(neighbour.id)?.attachments ?? area.adjacencies).push(adjacency);
      if (adjacency.fromPort !== undefined || !farEndOf(neighbour).listsBack) continue;
      const kind =
        'Adjacencies whose interface the database does not show, left without a port ("mpls-te on" shows it)';
      warnings.count(kind, () => `${quote(hostname ?? from)} to ${quote(neighbour.id)}`);
    }
  }
  for (const lan of area.lans) {
    const subnets = [...groupBy(lan.attachments.flatMap(({ subnet }) => subnet ?? []).sort(), String).values()];
    lan.subnet = subnets.sort((one, other) => other.length - one.length)[0]?.[0];
  }
  return area;
}

function adjacencyOf(from: string, neighbour: Neighbour, subnet: string | undefined): Adjacency {
  const { id, metric, address, remoteAddress, attributes, place } = neighbour;
  const likelyToPort = address === undefined ? subnet : otherAddress(address, subnet);
  const ports = { fromPort: address ?? subnet, toPort: remoteAddress, likelyToPort };
  return { from, to: systemIdOf(id), metric, subnet, ...ports, attributes, place };
}

/** By id: the pseudonodes that have an LSP, and those that routers still list. */
function lansOf(systems: System[]): Map<string, Lan> {
  const lans = new Map<string, Lan>();
  const add = (id: string, members: Neighbour[], place: number): void => {
    const listed = new Set(members.map((member) => systemIdOf(member.id)));
    if (!lans.has(id)) lans.set(id, { id, listed, attachments: [], presumed: [systemIdOf(id)], place });
  };
  for (const { id, pseudonodes, place } of systems)
    for (const [number, members] of pseudonodes) add(`${id}.${number}`, members, place);
  for (const { id, place } of systems.flatMap(({ neighbours }) => neighbours)) if (isPseudonode(id)) add(id, [], place);
  return lans;
}
