import { Refusal } from '../../../protocol/refusal.js';
import { endOf } from '../../parsed/names.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { copyAttributes, endNode, type Fields, forEachRecord, idOf, isFields, onlyNetwork } from './records.js';

/** The keys that hold a link's two ends: `source` and `target`, or the likes of Floodlight's `src-switch`. */
export function endKeys(link: unknown): [from: string, to: string] | undefined {
  if (!isFields(link)) return undefined;
  if ('source' in link && 'target' in link) return ['source', 'target'];
  const keys = Object.keys(link).slice(0, 100);
  const [from, to] = ['from', 'to'].map((end) => keys.find((key) => endOf(key) === end));
  return from !== undefined && to !== undefined ? [from, to] : undefined;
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

  const listed = parsed.ids.length;
  const keys = endKeys(links[0]) ?? ['source', 'target'];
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
}

/** A NetJSON NetworkGraph is a node-link graph whose links have a `cost`. */
export function parseNetJson(root: unknown, parsed: ParsedTopology): void {
  const collection = isFields(root) && Array.isArray(root.collection) ? root.collection : undefined;
  const graphs = collection?.filter((item) => isFields(item) && item.type === 'NetworkGraph');
  parsed.conventions.costAttribute = 'cost';
  parseNodeLink(graphs ? onlyNetwork(graphs, (graph) => graph.label) : root, parsed);
}
