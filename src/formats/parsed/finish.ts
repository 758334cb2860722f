import { quote, Refusal } from '../../protocol/refusal.js';
import type { TopologyDocument } from '../../protocol/topologies.js';
import { listNames, overLimit } from '../problems.js';
import type { Sources } from '../types.js';
import { type Coordinates, measureLinks, readCoordinates } from './geography.js';
import { readGroups } from './groups.js';
import { labelOf, nameNodes } from './identity.js';
import { type Link, makeLinks } from './links.js';
import { chooseCapacity, chooseDelay } from './measures.js';
import { truthOf } from './names.js';
import { readReverse } from './reverse.js';
import type { ParsedTopology } from './topology.js';
import { chooseWeights } from './weights.js';

type Node = NonNullable<TopologyDocument['nodes']>[number];

/** Applies the rules that all formats but our own share. The document always builds a graph. */
export function finish(parsed: ParsedTopology): { document: TopologyDocument; sources: Sources } {
  if (parsed.ids.length === 0)
    throw new Refusal(
      'unreadable-file',
      ['The file holds no nodes and no links.', ...parsed.warnings.list()].join(' '),
    );
  const [untaken] = parsed.untaken;
  if (untaken) throw new Refusal('invalid-option', `?${untaken}= does not apply to this format. Remove it.`);
  const [fromPort, toPort] = [portSource(parsed, 'fromPort'), portSource(parsed, 'toPort')];

  const coordinates = readCoordinates(parsed);
  let lengths: Float64Array | undefined;
  const lengthsFor = (option: 'weight' | 'delay') => (): Float64Array =>
    (lengths ??= measureLinks(parsed, coordinates, option));
  const weight = chooseWeights(parsed, coordinates, lengthsFor('weight'));
  const delay = chooseDelay(parsed, coordinates, lengthsFor('delay'));
  const capacity = chooseCapacity(parsed);
  const [tags, risks] = [readGroups(parsed, 'Links', 'tags'), readGroups(parsed, 'Links', 'risks')];
  const nodeTags = readGroups(parsed, 'Nodes', 'tags')?.values ?? [];
  const reverse = readReverse(parsed, { weight, delay, capacity });

  const names = nameNodes(parsed);
  const nodes = names.map((id, node) => makeNode(parsed, node, id, coordinates, nodeTags[node]));
  const links = makeLinks(parsed, names, { weight, delay, capacity, reverse, tags, risks });
  checkWrittenSize(parsed, nodes, links);
  dropDuplicateIds(parsed, links);
  if (links.length === 0) parsed.warnings.note('The file holds no links.');
  const sources: Sources = {
    ...parsed.ends,
    ...(fromPort !== undefined && { fromPort }),
    ...(toPort !== undefined && { toPort }),
    weight: weight.source,
    ...(capacity && { capacity: capacity.source, capacityUnit: capacity.unit }),
    ...(delay && { delay: delay.source, delayUnit: delay.unit }),
    ...(tags && { tags: tags.source }),
    ...(risks && { risks: risks.source }),
  };
  return { document: { nodes, links }, sources };
}

function portSource({ linkAttributes, options }: ParsedTopology, port: 'fromPort' | 'toPort'): string | undefined {
  const columns = linkAttributes.withRole(port);
  const requested = options[port];
  if (columns.length > 0 || requested === undefined || requested === 'none') {
    return columns.find(({ values }) => values.length > 0)?.name;
  }
  const choices = listNames(['none', ...linkAttributes.names()]);
  throw new Refusal('invalid-option', `No link has ${quote(requested)}. Set ?${port}= to one of ${choices}.`);
}

function makeNode(
  parsed: ParsedTopology,
  index: number,
  id: string,
  { lat, lon }: Coordinates,
  tags: string[] | undefined,
): Node {
  const node: Node = { id };
  const label = labelOf(parsed, index);
  if (label !== undefined) node.label = label;
  if (!Number.isNaN(lat[index])) {
    node.lat = lat[index];
    node.lon = lon[index];
  }
  const up = parsed.nodeAttributes.isUp(index);
  if (up !== undefined) node.up = up;
  if (up === false) parsed.warnings.count('Nodes that the file marks as down', () => quote(id));
  if (parsed.nodeAttributes.isDrained(index)) {
    node.drain = true;
    parsed.warnings.count('Nodes that the file drains', () => quote(id));
  }
  if (tags) node.tags = tags;
  if (!forwards(parsed, index)) node.transit = false;
  return node;
}

function forwards({ nodeAttributes, hosts, ids, warnings }: ParsedTopology, node: number): boolean {
  const text = nodeAttributes.text(node, 'transit');
  const said = text === undefined ? undefined : truthOf(text);
  if (text !== undefined && said === undefined) {
    warnings.count('Nodes whose "transit" is neither true nor false, left without it', () => quote(ids[node]));
  }
  return said ?? !hosts.has(node);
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
