/** What the databases of all routing protocols have in common: routers, and the neighbours that each one advertises. */

import { Refusal } from '../../protocol/refusal.js';
import { groupBy } from '../grouping.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { copyAttributes } from '../parsers/json/records.js';
import { overLimit } from '../problems.js';
import { type Adjacency, Opposites, type Router } from './adjacency.js';
import { BANDWIDTH, RESERVABLE } from './traffic-engineering.js';

export interface Database {
  /** In the order that the document is to have. */
  routers: Router[];
  adjacencies: Adjacency[];
  /** From this metric on, a router asks others not to use the link. */
  maxMetric: number;
  /** What the answer's `sources` call the ends and the ports. */
  sources: Record<'from' | 'to' | 'fromPort' | 'toPort', string>;
}

export const compareText = (one = '', other = ''): number => Number(one > other) - Number(one < other);

/** The refusal of a database that gives no link, although its routers advertise some. */
export function noLinks(cause: string): Refusal {
  return new Refusal('unreadable-file', `The database gives no link: ${cause}.`);
}

/** Lists the adjacencies in an order that depends on the network alone, so that the same network gives the same document. */
export function addDatabase(parsed: ParsedTopology, database: Database): void {
  const { routers, adjacencies, maxMetric, sources } = database;
  const { linkAttributes, nodeAttributes, options } = parsed;
  if (adjacencies.length > 2 * parsed.limits.maxLinks) throw overLimit(parsed.limits, 'maxLinks');
  const hasReservable = adjacencies.some(({ attributes }) => attributes?.[RESERVABLE] !== undefined);
  const capacity = linkAttributes.add(hasReservable ? RESERVABLE : BANDWIDTH, 'capacity');
  parsed.ends = { from: sources.from, to: sources.to };
  Object.assign(parsed.conventions, {
    costAttribute: 'metric',
    namedByLabel: routers.some(({ attributes }) => attributes?.label !== undefined),
    realLinkIds: true,
    oneWayIsDown: parsed.take('oneWay') !== 'up',
    capacity: [capacity.name],
    unitOfAllRates: 'byte/s',
    delay: ['delay', 'µs'],
  });
  const [fromPorts, toPorts] = (['fromPort', 'toPort'] as const).map((role) =>
    options[role] === undefined ? linkAttributes.add(sources[role], role).values : [],
  );

  const isAtMax = ({ metric = 0 }: Adjacency): boolean => metric >= maxMetric;
  // A max-metric on all of a router's links drains the router (RFC 6987), and on some of them only those links.
  const outgoing = [...groupBy(adjacencies, ({ from }) => from)];
  const stubRouters = new Set(outgoing.flatMap(([id, own]) => (own.every(isAtMax) ? id : [])));
  for (const { id, attributes, isOverloaded, place } of routers) {
    const drain = isOverloaded || stubRouters.has(id) || undefined;
    copyAttributes({ ...attributes, drain }, nodeAttributes, parsed.declare(id, place), []);
  }

  const nameOf = uniqueNames(routers);
  const opposites = new Opposites(adjacencies);
  for (const adjacency of inOrder(parsed, adjacencies)) {
    const { from, to, subnet, attributes = {}, place } = adjacency;
    const link = parsed.link(parsed.node(from, place), parsed.node(to, place), place);
    const back = opposites.of(adjacency);
    // A max-metric is an order and not a cost, so the weight stays what it was wherever the database shows that.
    const usual = [adjacency.usualMetric, back?.metric].find((metric = 0) => metric > 0 && metric < maxMetric);
    const ends = [nameOf(from), nameOf(to)].sort();
    const own = {
      id: subnet && ends.join('~') + (ends.includes(subnet) ? '' : `@${subnet}`),
      metric: (isAtMax(adjacency) ? usual : undefined) ?? adjacency.metric ?? attributes.metric,
      drain: (isAtMax(adjacency) && !stubRouters.has(from)) || undefined,
      [capacity.name]: attributes[RESERVABLE] ?? attributes[BANDWIDTH],
    };
    copyAttributes({ ...attributes, ...own }, linkAttributes, link, []);
    const rivals = back ? 0 : opposites.countUnmatched(to, from);
    const toPort = back?.fromPort ?? adjacency.toPort ?? (rivals === 0 ? adjacency.likelyToPort : undefined);
    if (adjacency.fromPort !== undefined) fromPorts[link] = adjacency.fromPort;
    if (toPort !== undefined) toPorts[link] = toPort;
    if (rivals > 1 && toPort === undefined) {
      const kind = 'Parallel adjacencies that no subnet matches with their far end, paired in order of metric';
      parsed.warnings.count(kind, () => parsed.describeLink(link));
    }
  }
}

/** A router's hostname, unless another has it too. */
export function uniqueNames(routers: Router[]): (id: string) => string {
  const names = new Map<string, string>();
  for (const [label, holders] of groupBy(routers, ({ attributes }) => attributes?.label))
    if (label !== undefined && holders.length === 1) names.set(holders[0].id, label);
  return (id) => names.get(id) ?? id;
}

/** The two directions of a link come together, so that it keeps its place when one of them goes. */
function inOrder(parsed: ParsedTopology, adjacencies: Adjacency[]): Adjacency[] {
  return adjacencies
    .map((adjacency) => {
      const [from, to] = [adjacency.from, adjacency.to].map((id) => parsed.node(id, adjacency.place));
      return { adjacency, from, low: Math.min(from, to), high: Math.max(from, to) };
    })
    .sort(
      (one, other) =>
        one.low - other.low ||
        one.high - other.high ||
        compareText(one.adjacency.subnet, other.adjacency.subnet) ||
        one.from - other.from ||
        compareText(one.adjacency.fromPort, other.adjacency.fromPort) ||
        (one.adjacency.metric ?? 0) - (other.adjacency.metric ?? 0),
    )
    .map(({ adjacency }) => adjacency);
}
