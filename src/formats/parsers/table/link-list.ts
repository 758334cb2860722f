import { quote } from '../../../protocol/refusal.js';
import { unguardFormula } from '../../formula.js';
import { findRealCables } from '../../inventory/cables.js';
import { mentionLookalikes } from '../../parsed/identity.js';
import { NO_VALUE } from '../../parsed/numbers.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { unreadable } from '../../problems.js';
import { headingOf, reviewColumns, storesFor } from './columns.js';
import type { Layout } from './header.js';
import { splitJoined } from './ports.js';
import type { Delimiter, Row } from './rows.js';
import { Spellings } from './spellings.js';

/** A cell of the line that Markdown and database shells draw under a header. */
const RULE = /^(:?[-=][-=+]+:?)?$/;
/** Arista AVD's kinds of connected endpoint. A `network_port` is many wall sockets under one name. */
const HOST_TYPE = /^(server|host|workstation|phone|printer|camera|access_point|storage_array|network_port|unused.*)$/;

/** Reads a table with a link in each row. `sample` is its first rows under the header. */
export function readLinkList(
  parsed: ParsedTopology,
  layout: Layout,
  sample: Row[],
  delimiter: Delimiter,
  forEachBodyRow: (visit: (row: Row) => void) => void,
): void {
  const { header, width, from, to, joined } = layout;
  parsed.ends = { from: headingOf(layout, from), to: headingOf(layout, to) };
  const joinedPorts = joined
    ? [parsed.linkAttributes.add(parsed.ends.from, 'fromPort'), parsed.linkAttributes.add(parsed.ends.to, 'toPort')]
    : [];
  const stores = storesFor(parsed, layout, sample);
  const spellings = new Spellings(parsed);
  const listsPorts = layout.fromPort !== undefined || layout.toPort !== undefined;
  const peerType = listsPorts ? (header?.cells.findIndex((cell) => /^peer[ _]type$/i.test(cell)) ?? -1) : -1;
  const isAbsent = (cell = ''): boolean => cell === '' || (listsPorts && cell !== 'NA' && NO_VALUE.test(cell));

  forEachBodyRow(({ cells, line }) => {
    if (header && cells[from] === header.cells[from] && cells.join() === header.cells.join()) return;
    if (cells.every((cell) => RULE.test(cell))) return;
    if (isAbsent(cells[from]) || isAbsent(cells[to])) {
      // An inventory also lists the ports that have no peer, and the cables that lead to a circuit.
      if (listsPorts && cells.length > 1) return parsed.skipHalfLink(line);
      throw unreadable(line, `a link needs two ends, and this row holds ${quote(cells.join(' ').trim())}`);
    }
    if (cells.length > width) {
      const fix = 'Put quotes around a name or number that holds the separator';
      throw unreadable(line, `the row has ${cells.length} values, and the table ${width} columns. ${fix}`);
    }
    const parts = joined ? [splitJoined(cells[from]), splitJoined(cells[to])] : [];
    const [start, end] = [
      spellings.node(parts[0]?.[0] ?? cells[from], line),
      spellings.node(parts[1]?.[0] ?? cells[to], line),
    ];
    const link = parsed.link(start, end, line);
    joinedPorts.forEach(({ values }, side) => {
      values[link] = parts[side]?.[1];
    });
    for (let column = 0; column < cells.length; column++) {
      if (cells[column] !== '') stores[column]?.(link, unguardFormula(cells[column]));
    }
    if (peerType >= 0 && HOST_TYPE.test(cells[peerType] ?? '')) parsed.hosts.add(end);
  });
  findRealCables(parsed);
  // A peer with rows of its own is a switch after all.
  if (parsed.hosts.size > 0) for (const node of parsed.from) parsed.hosts.delete(node);
  for (const host of parsed.hosts) {
    parsed.warnings.count('Peers whose type is an end device, which never forward', () => quote(parsed.ids[host]));
  }
  mentionLookalikes(parsed);
  reviewColumns(parsed, layout, delimiter);
}
