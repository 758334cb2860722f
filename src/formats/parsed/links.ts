import { MAX_ID_LENGTH } from '../../protocol/common.js';
import { quote } from '../../protocol/refusal.js';
import type { TopologyDocument } from '../../protocol/topologies.js';
import { overLimit } from '../problems.js';
import { ALONE, pairDirections, REPEAT } from './directions.js';
import { type Groups, MOST_GROUPS } from './groups.js';
import { realLinkIds } from './identity.js';
import type { Measure } from './measures.js';
import type { Reverse } from './reverse.js';
import type { ParsedTopology } from './topology.js';
import { missingWeight, type Weights } from './weights.js';

export type Link = TopologyDocument['links'][number];

interface LinkValues {
  weight: Weights;
  delay?: Measure;
  capacity?: Measure;
  reverse: Reverse;
  tags?: Groups;
  risks?: Groups;
}

/** What one value for both directions is: the worse of the two. */
const AMOUNTS = [
  { field: 'weight', worse: Math.max, outcome: 'weights, given the larger' },
  { field: 'delay', worse: Math.max, outcome: 'delays, given the larger' },
  { field: 'capacity', worse: Math.min, outcome: 'capacities, given the smaller' },
] as const;

/** The document's links: one for each that the file lists, or for each pair that are the two directions of one. */
export function makeLinks(parsed: ParsedTopology, names: string[], values: LinkValues): Link[] {
  const { from, to, linkAttributes, warnings, limits, conventions } = parsed;
  const opposite = pairDirections(parsed, values.weight.values);
  const ids = realLinkIds(parsed);
  const links: Link[] = [];

  const port = (link: number, end: 'fromPort' | 'toPort'): string | undefined => {
    const text = link === ALONE ? undefined : linkAttributes.text(link, end);
    if (text === undefined || text.length <= MAX_ID_LENGTH) return text;
    throw parsed.refuse(parsed.places[link], `the port ${quote(text)} is longer than ${MAX_ID_LENGTH} characters`);
  };
  const add = (index: number, back: number): void => {
    if (links.length === limits.maxLinks) throw overLimit(limits, 'maxLinks');
    const link: Link = { from: names[from[index]], to: names[to[index]], weight: undefined };
    setAmounts(parsed, link, values, index, back);
    link.weight ??= missingWeight(parsed, index, values.weight.source, link.reverse?.weight);
    const id = back === ALONE ? ids[index] : [ids[index], ids[back]].sort()[0];
    const fromPort = port(index, 'fromPort') ?? port(back, 'toPort');
    const toPort = port(index, 'toPort') ?? port(back, 'fromPort');
    if (id !== undefined) link.id = id;
    if (fromPort !== undefined) link.fromPort = fromPort;
    if (toPort !== undefined) link.toPort = toPort;
    const [up, backUp] = [linkAttributes.isUp(index), back === ALONE ? undefined : linkAttributes.isUp(back)];
    if ((up ?? backUp) !== undefined) link.up = up !== false && backUp !== false;
    if (link.up === false) warnings.count('Links that the file marks as down', () => parsed.describeLink(index));
    if (back === ALONE && conventions.oneWayIsDown) {
      link.up = false;
      const kind = 'Links that only one end advertises, taken as down (?oneWay=up keeps them up)';
      warnings.count(kind, () => parsed.describeLink(index));
    }
    if (linkAttributes.isDrained(index) || linkAttributes.isDrained(back)) {
      link.drain = true;
      warnings.count('Links that the file drains', () => parsed.describeLink(index));
    }
    if (values.tags || values.risks) setGroups(link, values, index, back);
    links.push(link);
  };

  for (let index = 0; index < from.length; index++) {
    const back = opposite[index];
    if (back === REPEAT) continue;
    const namedApart = conventions.direction === 'undirected' && back !== ALONE && ids[index] !== ids[back];
    if (from[index] === to[index]) warnings.count('Self-loops dropped', () => parsed.describeLink(index));
    else if (back === ALONE || namedApart || contradicts(values, index, back) || contradicts(values, back, index))
      add(index, ALONE);
    else if (index < back) add(index, back);
  }
  return links;
}

/** A link whose `reverse` is not what the opposite link has is whole by itself, and the two are parallel. */
function contradicts(values: LinkValues, link: number, opposite: number): boolean {
  return AMOUNTS.some(({ field }) => {
    const stated = values.reverse[field]?.[link] ?? Number.NaN;
    return !Number.isNaN(stated) && stated !== values[field]?.values[opposite];
  });
}

/** A value that only one direction has holds for both, unless it is given as the link's `reverse`. */
function setAmounts(parsed: ParsedTopology, link: Link, values: LinkValues, index: number, back: number): void {
  for (const { field, worse, outcome } of AMOUNTS) {
    const amounts = values[field]?.values;
    const stated = values.reverse[field]?.[index] ?? Number.NaN;
    if (!Number.isNaN(stated) && stated !== amounts?.[index]) link.reverse = { ...link.reverse, [field]: stated };
    if (!amounts) continue;
    const one = amounts[index];
    const other = back === ALONE ? Number.NaN : amounts[back];
    if (Number.isNaN(one) && Number.isNaN(other)) continue;
    link[field] = Number.isNaN(one) ? other : one;
    if (Number.isNaN(other) || link[field] === other) continue;
    if (parsed.options.directed || !Number.isNaN(stated) || values.reverse[field]?.[back] === one)
      link.reverse = { ...link.reverse, [field]: other };
    else {
      link[field] = worse(one, other);
      const kind = `Links whose two directions have unequal ${outcome} (?directed=true keeps both)`;
      parsed.warnings.count(kind, () => parsed.describeLink(index));
    }
  }
}

function setGroups(link: Link, values: LinkValues, index: number, back: number): void {
  for (const field of ['tags', 'risks'] as const) {
    const groups = values[field]?.values ?? [];
    const both = new Set([...(groups[index] ?? []), ...(groups[back] ?? [])]);
    if (both.size > 0) link[field] = [...both].slice(0, MOST_GROUPS);
  }
}
