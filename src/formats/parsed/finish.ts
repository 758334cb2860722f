import { MAX_ID_LENGTH } from '../../protocol/common.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { TopologyDocument } from '../../protocol/topologies.js';
import { overLimit } from '../problems.js';
import { ALONE, pairDirections } from './directions.js';
import { type Coordinates, readCoordinates } from './geography.js';
import { labelOf, nameNodes, realLinkIds } from './identity.js';
import type { ParsedTopology } from './topology.js';
import { chooseWeights, missingWeight, type Weights } from './weights.js';

type Node = NonNullable<TopologyDocument['nodes']>[number];
type Link = TopologyDocument['links'][number];

/** Applies the rules that all formats but our own share. The document always builds a graph. */
export function finish(parsed: ParsedTopology): { document: TopologyDocument; weightSource: string } {
  if (parsed.ids.length === 0) throw new Refusal('unreadable-file', 'The file holds no nodes and no links.');
  const coordinates = readCoordinates(parsed);
  const weights = chooseWeights(parsed, coordinates);
  const names = nameNodes(parsed);
  const nodes = names.map((id, node) => makeNode(parsed, node, id, coordinates));
  const links = makeLinks(parsed, names, weights);
  checkWrittenSize(parsed, nodes, links);
  dropDuplicateIds(parsed, links);
  if (links.length === 0) parsed.warnings.note('The file holds no links.');
  return { document: { nodes, links }, weightSource: weights.source };
}

function makeNode(parsed: ParsedTopology, index: number, id: string, { lat, lon }: Coordinates): Node {
  const node: Node = { id };
  const label = labelOf(parsed, index);
  if (label !== undefined) node.label = label;
  if (!Number.isNaN(lat[index])) {
    node.lat = lat[index];
    node.lon = lon[index];
  }
  if (parsed.nodeAttributes.isDown(index)) {
    node.up = false;
    parsed.warnings.count('Nodes that the file marks as down', () => quote(id));
  }
  return node;
}

function makeLinks(parsed: ParsedTopology, names: string[], { source, values }: Weights): Link[] {
  const { from, to, linkAttributes, warnings, limits, conventions } = parsed;
  const opposite = pairDirections(parsed, values);
  const ids = realLinkIds(parsed);
  const links: Link[] = [];

  const port = (link: number, end: 'fromPort' | 'toPort'): string | undefined => {
    const text = link === ALONE ? undefined : linkAttributes.text(link, end);
    if (text === undefined || text.length <= MAX_ID_LENGTH) return text;
    throw parsed.refuse(parsed.places[link], `the port ${quote(text)} is longer than ${MAX_ID_LENGTH} characters`);
  };
  const weigh = (index: number, back: number): number => {
    const [one, other] = [values[index], back === ALONE ? Number.NaN : values[back]];
    if (Number.isNaN(other)) return Number.isNaN(one) ? missingWeight(parsed, index, source) : one;
    if (Number.isNaN(one) || one === other) return other;
    warnings.count('Links whose two directions have unequal weights, given the larger', () =>
      parsed.describeLink(index),
    );
    return Math.max(one, other);
  };
  const add = (index: number, back: number): void => {
    if (links.length === limits.maxLinks) throw overLimit(limits, 'maxLinks');
    const link: Link = { from: names[from[index]], to: names[to[index]], weight: weigh(index, back) };
    const id = back === ALONE ? ids[index] : [ids[index], ids[back]].sort()[0];
    const fromPort = port(index, 'fromPort') ?? port(back, 'toPort');
    const toPort = port(index, 'toPort') ?? port(back, 'fromPort');
    if (id !== undefined) link.id = id;
    if (fromPort !== undefined) link.fromPort = fromPort;
    if (toPort !== undefined) link.toPort = toPort;
    if (linkAttributes.isDown(index) || (back !== ALONE && linkAttributes.isDown(back))) {
      link.up = false;
      warnings.count('Links that the file marks as down', () => parsed.describeLink(index));
    }
    links.push(link);
  };

  for (let index = 0; index < from.length; index++) {
    const back = opposite[index];
    const namedApart = conventions.direction === 'undirected' && back !== ALONE && ids[index] !== ids[back];
    if (from[index] === to[index]) warnings.count('Self-loops dropped', () => parsed.describeLink(index));
    else if (back === ALONE || namedApart) add(index, ALONE);
    else if (index < back) add(index, back);
  }
  return links;
}

function dropDuplicateIds({ warnings }: ParsedTopology, links: Link[]): void {
  const uses = new Map<Link['id'], number>();
  for (const { id } of links) if (id !== undefined) uses.set(id, (uses.get(id) ?? 0) + 1);
  for (const link of links) {
    if ((uses.get(link.id) ?? 0) < 2) continue;
    warnings.count('Links with a duplicate id, given a generated one', () => quote(String(link.id)));
    delete link.id;
  }
}

/** A matrix or a DOT default writes a long name once and uses it a million times. */
function checkWrittenSize({ limits }: ParsedTopology, nodes: Node[], links: Link[]): void {
  const lengthOf = (text: string | number = ''): number => String(text).length;
  let size = 0;
  for (const { label } of nodes) size += lengthOf(label);
  for (const { id, from, to, fromPort, toPort } of links) {
    size += lengthOf(id) + lengthOf(from) + lengthOf(to) + lengthOf(fromPort) + lengthOf(toPort);
  }
  if (size > limits.maxUploadBytes) throw overLimit(limits, 'maxUploadBytes', 'Written link by link, the topology');
}
