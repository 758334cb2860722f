import { withoutModule } from '../../parsed/names.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { copyAttributes, endNode, type Fields, forEachRecord, idOf, isFields, onlyNetwork } from './records.js';

const WRAPPERS = ['data', 'networks', 'network', 'network-topology', 'topology'];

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
  const network = onlyNetwork([having('link'), having('node')].find((found) => found.length > 0) ?? [], nameOf);
  if (networks.length > 1) parsed.warnings.note(`Networks without links, skipped: ${networks.length - 1}.`);
  Object.assign(parsed.conventions, { linkArray: 'link', realLinkIds: true });

  forEachRecord(member(network, 'node'), 'node', (record, index) => {
    const place = `node[${index}]`;
    const node = parsed.declare(idOf(parsed, member(record, 'node-id'), 'node-id', place), place);
    copyAttributes(record, parsed.nodeAttributes, node, ['node-id'], withoutModule);
  });
  const nodesAreListed = parsed.ids.length > 0;
  forEachRecord(member(network, 'link'), 'link', (record, index) => {
    const end = (side: string, key: string): number =>
      endNode(parsed, idOf(parsed, member(member(record, side), key), key, index), index, nodesAreListed);
    const link = parsed.link(end('source', 'source-node'), end('destination', 'dest-node'), index);
    // The termination points, source-tp and dest-tp, are recognised as ports by their names.
    copyAttributes(record, parsed.linkAttributes, link, [], withoutModule);
  });
}
