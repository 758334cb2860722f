import { Refusal } from '../../../protocol/refusal.js';
import { findRealCables } from '../../inventory/cables.js';
import { mentionLookalikes } from '../../parsed/identity.js';
import { chooseNetwork } from '../../parsed/networks.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { LAYOUTS, type Layout, type LayoutFormat } from './layouts.js';
import { at, copyAttributes, endNode, idOf, isFields, itemsAt } from './records.js';

/** One end of the links: a layout's paths with its side filled in. */
interface End {
  role: 'fromPort' | 'toPort';
  node: string;
  ports: string[];
}

const fits = ({ marks }: Layout, root: unknown): boolean => marks.every((mark) => at(root, mark) !== undefined);

export function layoutFormatOf(root: unknown): LayoutFormat | undefined {
  return LAYOUTS.find((layout) => fits(layout, root))?.format;
}

export function parseLayout(format: LayoutFormat, root: unknown, parsed: ParsedTopology): void {
  const layouts = LAYOUTS.filter((each) => each.format === format);
  const layout =
    layouts.find((each) => fits(each, root)) ??
    layouts.find(({ within }) => within !== undefined && at(root, within) !== undefined) ??
    layouts[0];
  const network = networkOf(layout, root, parsed);
  const linkArray = layout.links.split('|')[0];
  Object.assign(parsed.conventions, layout.conventions, { linkArray });
  const portNames = readNodes(layout, network, parsed);
  const nodesAreListed = parsed.ids.length > parsed.hosts.size;
  const links = at(network, layout.links) || (nodesAreListed ? [] : undefined);
  if (!Array.isArray(links)) throw new Refusal('unreadable-file', `Expected an array named "${linkArray}".`);

  const ends = layout.sides.map(
    (side, index): End => ({
      role: index === 0 ? 'fromPort' : 'toPort',
      node: layout.node.replaceAll('$', side),
      ports: [layout.port ?? []].flat().map((path) => path.replaceAll('$', side)),
    }),
  );
  const sourceOf = (paths: string): string => {
    const choices = paths.split('|');
    const path = choices.find((each) => at(links[0], each) !== undefined) ?? choices[0];
    return path.replace(/(?:^|\.)(\d)(?=\.|$)/, '[$1]');
  };
  parsed.ends = { from: sourceOf(ends[0].node), to: sourceOf(ends[1].node) };
  const portColumns = ends.map(({ role, node, ports }) => {
    if (parsed.options[role] !== undefined) return undefined;
    const isJoined = layout.joined && !ports.some((path) => at(links[0], path) !== undefined);
    return parsed.linkAttributes.add(isJoined ? sourceOf(node) : ports.map(sourceOf).join('/'), role);
  });

  const spellings = new Map<string, string>();
  const spell = (id: string): string => {
    if (!layout.namesIgnoreCase) return id;
    const folded = id.trim().normalize().toLowerCase();
    if (!spellings.has(folded)) spellings.set(folded, id.trim());
    return spellings.get(folded) ?? id;
  };
  for (const [index, record] of links.entries()) {
    if (typeof record !== 'object' || record === null) throw parsed.refuse(index, 'expected a link');
    const found = ends.map((end) => readEnd(layout, end, record, index, parsed)).filter((end) => end !== undefined);
    if (found.length < 2) {
      parsed.skipHalfLink(index);
      continue;
    }
    const nodes = found.map(({ id }) => endNode(parsed, spell(id), index, nodesAreListed));
    const link = parsed.link(nodes[0], nodes[1], index);
    found.forEach(({ port }, side) => {
      const column = portColumns[side];
      if (column && port !== '') column.values[link] = portNames[nodes[side]]?.get(port) ?? port;
    });
    const attributes = layout.attributes?.(record, network);
    if (isFields(attributes)) copyAttributes(attributes, parsed.linkAttributes, link, layout.sides);
  }
  if (layout.isInventory) findRealCables(parsed);
  if (!layout.nodes) mentionLookalikes(parsed);
}

function networkOf({ within = '', links }: Layout, root: unknown, parsed: ParsedTopology): unknown {
  if (!within.endsWith('.*')) return at(root, within);
  const entries = Object.entries(at(root, within.slice(0, -2)) ?? {});
  const linked = entries.filter(([, network]) => itemsAt(network, links).length > 0);
  return chooseNetwork(parsed, linked, ([name]) => name)[1];
}

/** Gives the names of each node's ports, by their ids. */
function readNodes(layout: Layout, network: unknown, parsed: ParsedTopology): Map<string, string>[] {
  const portNames: Map<string, string>[] = [];
  for (const { at: path, id: idPath = 'id|name', label, areHosts } of layout.nodes ?? []) {
    const list = at(network, path) || [];
    if (typeof list !== 'object') throw parsed.refuse(path, 'expected a list of nodes');
    for (const [key, record] of Object.entries(list)) {
      const place = `${path}[${key}]`;
      const id = Array.isArray(list) ? (isFields(record) ? at(record, idPath) : record) : key;
      const node = parsed.declare(idOf(parsed, id, idPath, place), place);
      if (areHosts) parsed.hosts.add(node);
      const name = label && at(record, label);
      if (typeof name === 'string') parsed.nodeAttributes.set(node, 'label', name);
      if (!isFields(record)) continue;
      // The rest of a lab's node is its configuration, where words such as "name" and "state" mean other things.
      const own = {
        transit: at(record, 'transit|vars.transit|labels.transit'),
        drain: at(record, 'drain|vars.drain|labels.drain'),
        tags: at(record, 'tags|vars.tags|labels.tags'),
      };
      copyAttributes(own, parsed.nodeAttributes, node, []);
      const names = layout.portNames?.(record).filter((pair) => pair.every((part) => part && typeof part === 'string'));
      if (names) portNames[node] = new Map(names as [string, string][]);
    }
  }
  return portNames;
}

/** Undefined for an end that is missing, or outside the network. */
function readEnd(
  layout: Layout,
  end: End,
  link: unknown,
  index: number,
  parsed: ParsedTopology,
): { id: string; port: string } | undefined {
  const value = at(link, end.node);
  if (value === undefined && !layout.needsBothEnds) return undefined;
  const text = idOf(parsed, value, end.node, index);
  const [, id = text, joinedPort] = (parsed.has(text) ? undefined : layout.joined?.exec(text)) ?? [];
  if (layout.outside?.test(id) && !parsed.has(id)) return undefined;
  let port = '';
  for (const path of end.ports) {
    const part = at(link, path);
    if (part !== undefined) port += (port === '' ? '' : '/') + idOf(parsed, part, path, index);
  }
  return { id, port: joinedPort ?? port };
}
