import { chooseNetwork } from '../../parsed/networks.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { withoutModule } from '../../parsed/words.js';
import { copyAttributes, endNode, type Fields, forEachRecord, idOf, isFields } from './records.js';

const WRAPPERS = ['data', 'networks', 'network', 'network-topology', 'topology'];
const NODE_IN_PATH = /node-id *= *(['"])([^'"]+)\1 *\]\/?$|[/:]node=([^/]+)$/;
const PORT_IN_PATH = /tp-id *= *(['"])([^'"]+)\1 *\]\/?$|[/:]termination-point=([^/]+)$/;
const BANDWIDTH = 'max-link-bandwidth';
const BANDWIDTH_PATH = ['te', 'te-link-attributes', BANDWIDTH, 'te-bandwidth', 'generic'];

/** A YANG member, with or without its module's name. */
function member(fields: unknown, name: string): unknown {
  if (!isFields(fields)) return undefined;
  if (fields[name] !== undefined) return fields[name];
  const suffix = `:${name}`;
  for (const key in fields) if (key.endsWith(suffix)) return fields[key];
  return undefined;
}

const nameOf = (network: unknown): unknown => member(network, 'network-id') ?? member(network, 'topology-id');

/** The networks in a RESTCONF answer, from whichever level of the tree it was fetched. */
export function findNetworks(value: unknown, depth = 0): Fields[] {
  if (depth > WRAPPERS.length) return [];
  if (Array.isArray(value)) return value.flatMap((item) => findNetworks(item, depth + 1));
  if (!isFields(value)) return [];
  if (nameOf(value) !== undefined) return [value];
  return WRAPPERS.flatMap((wrapper) => findNetworks(member(value, wrapper), depth + 1));
}

/** RFC 8345, and the draft of it that OpenDaylight's network-topology follows. */
export function parseIetfNetwork(root: unknown, parsed: ParsedTopology): void {
  const networks = findNetworks(root);
  const having = (list: string): Fields[] =>
    networks.filter((each) => {
      const items = member(each, list);
      return Array.isArray(items) && items.length > 0;
    });
  const likely = [having('link'), having('node')].find((found) => found.length > 0) ?? [];
  const network = chooseNetwork(parsed, networks, nameOf, likely);
  if (networks.length > 1 && parsed.options.network === undefined) {
    parsed.warnings.note(`Networks without links, skipped: ${networks.length - 1}.`);
  }
  Object.assign(parsed.conventions, { linkArray: 'link', realLinkIds: true, capacity: [BANDWIDTH, 'byte/s'] });
  parsed.ends = { from: 'source-node', to: 'dest-node' };

  forEachRecord(member(network, 'node'), 'node', (record, index) => {
    const place = `node[${index}]`;
    const node = parsed.declare(idOf(parsed, member(record, 'node-id'), 'node-id', place), place);
    copyAttributes(record, parsed.nodeAttributes, node, ['node-id'], withoutModule);
  });
  const nodesAreListed = parsed.ids.length > 0;
  forEachRecord(member(network, 'link'), 'link', (record, index) => {
    const ends = [member(member(record, 'source'), 'source-node'), member(member(record, 'destination'), 'dest-node')];
    if (ends.filter((end) => end === undefined).length === 1) return parsed.skipHalfLink(index);
    const [from, to] = ends.map((end, side) => {
      const id = idOf(parsed, end, side === 0 ? 'source-node' : 'dest-node', index);
      return endNode(parsed, parsed.has(id) ? id : keyInPath(id, NODE_IN_PATH), index, nodesAreListed);
    });
    const link = parsed.link(from, to, index);
    // The termination points, source-tp and dest-tp, are recognised as ports by their names.
    copyAttributes(record, parsed.linkAttributes, link, [], withoutModule);
    const bandwidth = BANDWIDTH_PATH.reduce<unknown>(member, record);
    if (typeof bandwidth === 'string') parsed.linkAttributes.set(link, BANDWIDTH, fromHexFloat(bandwidth));
  });
  for (const { values } of [
    ...parsed.linkAttributes.withRole('fromPort'),
    ...parsed.linkAttributes.withRole('toPort'),
  ]) {
    values.forEach((port, link) => {
      if (typeof port === 'string') values[link] = keyInPath(port, PORT_IN_PATH);
    });
  }
}

/** Some servers write a reference as the path to its target: `/networks/network[…]/node[node-id='A']` gives A. */
function keyInPath(reference: string, pattern: RegExp): string {
  const match = reference.includes('/') && reference.length < 10_000 ? pattern.exec(reference) : null;
  return match?.[2] ?? match?.[3] ?? reference;
}

/** RFC 8776 writes a bandwidth in decimal, or as C does in hexadecimal: `0x1.8p3` is 12. */
function fromHexFloat(text: string): string | number {
  const match = /^0x([\da-f]{1,16})(?:\.([\da-f]{0,16}))?(?:p\+?(\d{0,3}))?$/i.exec(text);
  if (!match) return text;
  const [, whole, fraction = '', exponent = ''] = match;
  return Number.parseInt(whole + fraction, 16) * 2 ** (Number(exponent) - 4 * fraction.length);
}
