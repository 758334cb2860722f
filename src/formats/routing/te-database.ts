/** FRR's traffic-engineering database, which it builds from either IS-IS or OSPF. */

import { quote, Refusal } from '../../protocol/refusal.js';
import { groupBy } from '../grouping.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { at, type Fields, forEachRecord, idOf, isFields } from '../parsers/json/records.js';
import type { Adjacency, Router } from './adjacency.js';
import { addDatabase, compareText, noLinks } from './database.js';
import { ISIS_MAX_METRIC } from './isis.js';
import { OSPF_MAX_METRIC } from './ospf.js';
import { textOf } from './output.js';

const SOURCES = {
  from: 'local-vertex-id',
  to: 'remote-vertex-id',
  fromPort: 'edge-attributes.local-address',
  toPort: 'edge-attributes.remote-address',
};

export function parseTeDatabase(root: unknown, parsed: ParsedTopology): void {
  parsed.conventions.linkArray = 'edges';
  const [vertices, edges] = [at(root, 'ted.vertices'), at(root, 'ted.edges')];
  if ((vertices ?? edges) === undefined) {
    const remedy = 'Turn it on with "mpls-te on", or send the link-state database';
    throw new Refusal('unreadable-file', `The file holds no TE database, or an empty one. ${remedy}.`);
  }
  const routers: Router[] = [];
  forEachRecord(vertices, 'vertices', (vertex, index) => {
    const place = `vertices[${index}]`;
    const attributes = { label: textOf(at(vertex, 'name|router-id|router-id-v6')), 'router-id': vertex['router-id'] };
    routers.push({ id: idOf(parsed, vertex['vertex-id'], 'vertex-id', place), attributes, place });
  });
  const adjacencies: Adjacency[] = [];
  forEachRecord(edges, 'edges', (edge, index) => {
    if (at(edge, SOURCES.from) === undefined || at(edge, SOURCES.to) === undefined) parsed.skipHalfLink(index);
    else adjacencies.push(adjacencyOf(edge, index, parsed));
  });
  if (adjacencies.length === 0 && at(edges, '0') !== undefined)
    throw noLinks(
      'none of its edges has a far end, as happens on broadcast circuits. Send the link-state database instead',
    );

  const known = new Set(routers.map(({ id }) => id));
  for (const { from, to, place } of adjacencies) {
    for (const id of [from, to].filter((end) => !known.has(end))) {
      parsed.warnings.count('Nodes that only links name, added', () => `${quote(id)}, ${parsed.where(place)}`);
      known.add(id);
      routers.push({ id, place });
    }
  }
  routers.sort((one, other) => one.id.length - other.id.length || compareText(one.id, other.id));
  const maxMetric = /ospf/i.test(textOf(at(root, 'ted.name')) ?? '') ? OSPF_MAX_METRIC : ISIS_MAX_METRIC;
  addDatabase(parsed, { routers, adjacencies: withoutIpv6Twins(adjacencies, parsed), maxMetric, sources: SOURCES });
}

function adjacencyOf(edge: Fields, place: number, parsed: ParsedTopology): Adjacency {
  const [from, to] = [SOURCES.from, SOURCES.to].map((end) => idOf(parsed, edge[end], end, place));
  const [fromPort, toPort] = [SOURCES.fromPort, SOURCES.toPort].map((path) => textOf(at(edge, `${path}|${path}-v6`)));
  const { metric, 'edge-attributes': values } = edge;
  const attributes = { ...(isFields(values) && values), metric };
  return { from, to, fromPort, toPort, metric: typeof metric === 'number' ? metric : undefined, attributes, place };
}

/** IS-IS lists a dual-stack link once for each address family. As two links, one would seem to protect the other. */
function withoutIpv6Twins(adjacencies: Adjacency[], parsed: ParsedTopology): Adjacency[] {
  return [...groupBy(adjacencies, ({ from, to }) => `${from} ${to}`).values()].flatMap((parallel) => {
    const ipv4 = parallel.filter(({ fromPort }) => fromPort?.includes(':') === false);
    const twins = new Set(parallel.filter(({ fromPort }) => fromPort?.includes(':')).slice(0, ipv4.length));
    for (const { place } of twins)
      parsed.warnings.count('IPv6 edges beside an IPv4 one, taken as the same link', () => parsed.where(place));
    return parallel.filter((each) => !twins.has(each));
  });
}
