import { quote, Refusal } from '../../../protocol/refusal.js';
import { findRealCables } from '../../inventory/cables.js';
import { type EndColumns, findEnds, withPorts } from '../../parsed/ends.js';
import { chooseNetwork } from '../../parsed/networks.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { listNames } from '../../problems.js';
import { at, copyAttributes, endNode, type Fields, forEachRecord, idOf, isFields, itemsAt } from './records.js';

const keysOf = (link: unknown): string[] => (isFields(link) ? Object.keys(link).slice(0, 100) : []);

/** Which of a link's keys hold its ends: `source` and `target`, or the likes of Floodlight's `src-switch`. */
export function endKeys(link: unknown): EndColumns | undefined {
  const keys = keysOf(link);
  // P4-Utils also writes source and target, in either order, but its ports go with node1 and node2.
  const customs = [
    ['node1', 'node2', 'port1'],
    ['source', 'target'],
    ['from', 'to'],
  ];
  const [from, to] = customs.find((custom) => custom.every((key) => keys.includes(key))) ?? [];
  return from === undefined ? findEnds(keys) : { from: keys.indexOf(from), to: keys.indexOf(to) };
}

/** The keys of the two ends. Ports that go with them are given their role. */
function chooseEnds(first: unknown, parsed: ParsedTopology): string[] {
  const keys = keysOf(first);
  const found = endKeys(first);
  const [from, to] = (['from', 'to'] as const).map((side) => {
    const requested = parsed.take(side);
    if (requested === undefined) return found ? keys[found[side]] : parsed.ends[side];
    if (keys.includes(requested)) return requested;
    throw new Refusal('invalid-option', `No link has ${quote(requested)}. Set ?${side}= to one of ${listNames(keys)}.`);
  });
  parsed.ends = { from, to };
  if (keys.includes(from) && keys.includes(to)) {
    const columns = withPorts(keys, keys.indexOf(from), keys.indexOf(to));
    for (const role of ['fromPort', 'toPort'] as const) {
      const column = columns[role];
      if (column !== undefined && parsed.options[role] === undefined) parsed.linkAttributes.add(keys[column], role);
    }
  }
  return [from, to];
}

/** NetworkX's and D3's node-link form, or its links alone. */
export function parseNodeLink(root: unknown, parsed: ParsedTopology): void {
  const graph: Fields = isFields(root) ? root : { links: root };
  const linkArray = graph.links === undefined ? 'edges' : 'links';
  const links = graph[linkArray];
  if (!Array.isArray(links)) throw new Refusal('unreadable-file', 'Expected an array named "links" or "edges".');
  parsed.conventions.linkArray = linkArray;
  if (graph.directed === false) parsed.conventions.direction = graph.multigraph === true ? 'multigraph' : 'undirected';

  let hasNumericId = false;
  forEachRecord(graph.nodes, 'nodes', (record, index) => {
    const place = `nodes[${index}]`;
    const id = record.id ?? record.name ?? record.key;
    hasNumericId ||= typeof id === 'number';
    const node = parsed.declare(idOf(parsed, id ?? index, 'id', place), place);
    copyAttributes(record, parsed.nodeAttributes, node, ['id']);
  });

  // A NetJSON link may name a node by the address of one of its interfaces.
  itemsAt(graph, 'nodes').forEach((record, node) => {
    for (const address of itemsAt(record, 'local_addresses'))
      if (typeof address === 'string') parsed.alias(address, node);
  });

  const listed = parsed.ids.length;
  const keys = chooseEnds(links[0], parsed);
  // D3 before version 4 and NetworkX before version 2 give a node's position in the list, not its id.
  const isPosition = (end: unknown): boolean => Number.isInteger(end) && Number(end) >= 0 && Number(end) < listed;
  const ends = (): unknown[] => links.flatMap((link) => keys.map((key) => link?.[key]));
  const byPosition = !hasNumericId && ends().every(isPosition) && !ends().every((end) => parsed.has(String(end)));

  forEachRecord(links, linkArray, (record, index) => {
    const [from, to] = keys.map((key) => {
      const end = record[key];
      if (byPosition) return Number(end);
      return endNode(parsed, idOf(parsed, isFields(end) ? (end.id ?? end.name) : end, key, index), index, listed > 0);
    });
    copyAttributes(record, parsed.linkAttributes, parsed.link(from, to, index), keys);
  });
  findRealCables(parsed);
}

/** A NetJSON NetworkGraph is a node-link graph whose links have a `cost`. */
export function parseNetJson(root: unknown, parsed: ParsedTopology): void {
  const collection = isFields(root) && Array.isArray(root.collection) ? root.collection : undefined;
  const graphs = collection?.filter((item) => isFields(item) && item.type === 'NetworkGraph');
  parsed.conventions.costAttribute = 'cost';
  parseNodeLink(
    graphs ? chooseNetwork(parsed, graphs, (graph) => at(graph, 'label|id|topology_id|router_id')) : root,
    parsed,
  );
}
