/** The columns that the request names, by their heading or their number from 1. */

import { quote, Refusal } from '../../../protocol/refusal.js';
import { withPorts } from '../../parsed/ends.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { sameName } from '../../parsed/words.js';
import { listNames } from '../../problems.js';
import type { ReadOptions } from '../../types.js';
import type { Layout } from './header.js';
import type { Row } from './rows.js';

const NUMBERED = /^(?:column )?([1-9]\d*)$/;

export function columnNamed(name: string | undefined, { header, width }: Layout): number | undefined {
  if (name === undefined) return undefined;
  const named = header?.cells.findIndex((cell) => sameName(cell, name)) ?? -1;
  const column = named >= 0 ? named : Number(NUMBERED.exec(name)?.[1]) - 1;
  return column < width ? column : undefined;
}

/** The layout under the row that holds the headings that `?from=` and `?to=` name. */
export function findRequestedLayout(rows: Row[], { from, to }: ReadOptions): Layout | undefined {
  const names = [from, to].filter((name): name is string => name !== undefined && !NUMBERED.test(name));
  const hasAll = ({ cells }: Row): boolean => names.every((name) => cells.some((cell) => sameName(cell, name)));
  const index = names.length === 0 ? -1 : rows.findIndex(hasAll);
  if (index < 0) return undefined;
  return { titles: rows.slice(0, index), header: rows[index], width: rows[index].cells.length, from: 0, to: 1 };
}

export function applyOverrides(parsed: ParsedTopology, found: Layout): Layout {
  const resolve = (option: string, name: string | undefined): number | undefined => {
    const column = columnNamed(name, found);
    if (column !== undefined || name === undefined) return column;
    const headings = found.header ? `one of ${listNames(found.header.cells)}, or ` : '';
    const detail = `No column is ${quote(name)}. Set ?${option}= to ${headings}a number from 1 to ${found.width}.`;
    throw new Refusal('invalid-option', detail);
  };
  const [from = found.from, to = found.to] = (['from', 'to'] as const).map((end) => resolve(end, parsed.take(end)));
  const isSwapped = from === found.to && to === found.from;
  let layout: Layout = { ...found, from, to };
  if (found.header && (parsed.options.from ?? parsed.options.to) !== undefined) {
    layout = { ...layout, ...withPorts(found.header.cells, from, to) };
  } else if (isSwapped) layout = { ...layout, fromPort: found.toPort, toPort: found.fromPort };
  else if (from !== found.from || to !== found.to) layout = { ...layout, fromPort: undefined, toPort: undefined };

  for (const port of ['fromPort', 'toPort'] as const) {
    const name = parsed.options[port];
    if (name !== undefined) layout[port] = name === 'none' ? undefined : resolve(port, name);
  }
  const columns = [from, to, layout.fromPort, layout.toPort].filter((column) => column !== undefined);
  if (new Set(columns).size === columns.length) return layout;
  throw new Refusal('invalid-option', 'One column is taken twice. Name each of ?from=, ?to=, ?fromPort= and ?toPort=.');
}
