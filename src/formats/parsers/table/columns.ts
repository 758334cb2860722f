/** What becomes of the columns that are not a link's ends. */

import { quote } from '../../../protocol/refusal.js';
import type { Column, Value } from '../../parsed/attributes.js';
import { portOf } from '../../parsed/ends.js';
import type { LinkRole } from '../../parsed/names.js';
import { looksNumeric, NO_VALUE, splitUnit } from '../../parsed/numbers.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { unitNamed } from '../../parsed/units.js';
import { unreadable } from '../../problems.js';
import type { Layout } from './header.js';
import { columnNamed } from './overrides.js';
import type { Delimiter, Row } from './rows.js';

type Store = (link: number, value: Value) => void;

const MOST_UNNAMED_COLUMNS = 20;
const AMOUNTS = ['weight', 'capacity', 'delay'] as const;

export function headingOf({ header }: Layout, column: number): string {
  const cell = header?.cells[column];
  if (!cell) return `column ${column + 1}`;
  return header?.cells.indexOf(cell) === column ? cell : `${cell} (column ${column + 1})`;
}

/** By column. */
export function storesFor(parsed: ParsedTopology, layout: Layout, sample: Row[]): (Store | undefined)[] {
  const { linkAttributes, options } = parsed;
  const { header, width, from, to, fromPort, toPort } = layout;
  if (!header) checkUnnamed(parsed, layout, sample);
  const requested = AMOUNTS.map((amount) => columnNamed(options[amount], layout));
  const lastEnd = Math.max(from, to, fromPort ?? 0, toPort ?? 0);
  const into =
    ({ values }: Column<LinkRole>): Store =>
    (link, value) => {
      values[link] = value;
    };

  return Array.from({ length: width }, (_, column): Store | undefined => {
    const name = headingOf(layout, column);
    if (column === from || column === to) return undefined;
    if (column === fromPort || column === toPort) {
      return into(linkAttributes.add(name, column === fromPort ? 'fromPort' : 'toPort'));
    }
    const amounts = AMOUNTS.filter((_, at) => requested[at] === column);
    if (amounts.length > 0) {
      const stored = (header && linkAttributes.columnFor(name, '')) || linkAttributes.add(name, undefined);
      for (const amount of amounts) linkAttributes.alias(options[amount] ?? '', stored);
      return into(stored);
    }
    if (header) {
      if (header.cells[column] === '' || portOf(header.cells[column].slice(0, 200))) return undefined;
      return (link, value) => linkAttributes.set(link, name, value);
    }
    if (column < lastEnd) return undefined;
    if (options.weight === 'weight' && width === lastEnd + 2) return into(linkAttributes.add('weight', 'cost'));
    const role = unnamedRole(layout, sample, column);
    return into(linkAttributes.add(role === 'unit' ? 'unit' : name, role));
  });
}

/** Without a header, the column after the ends is the weight, and any later column of numbers is its rival. */
function unnamedRole({ to, fromPort }: Layout, sample: Row[], column: number): LinkRole | undefined {
  const cells = sample.map((row) => row.cells[column] ?? '');
  if (fromPort === undefined && column === to + 1) return 'cost';
  if (cells.every((cell) => unitNamed(cell, ['length', 'time']))) return 'unit';
  const isRate = (cell: string): boolean =>
    !/m$/.test(cell) && unitNamed(splitUnit(cell)?.[1] ?? '', ['rate']) !== undefined;
  return cells.some(looksNumeric) && !cells.every(isRate) ? 'cost' : undefined;
}

/** A file of one row has no other rows to vouch for it, and may be prose, or many lines run together. */
function checkUnnamed({ options }: ParsedTopology, { width, from, to, fromPort }: Layout, sample: Row[]): void {
  const [{ cells, line }] = sample;
  const [weight = '1', ...more] = cells.slice(to + 1);
  const isPlainLink =
    more.length === 0 && looksNumeric(weight) && !/[,;|].*[,;|]/.test(cells[from] + (cells[to] ?? ''));
  const isVouchedFor = sample.length > 1 || fromPort !== undefined || options.from !== undefined;
  if (width > MOST_UNNAMED_COLUMNS || !(isVouchedFor || isPlainLink)) {
    throw unreadable(line, 'this is not a link ("from to" or "from to weight"), nor any format that is known');
  }
}

/** Corrects what only the whole of a column shows. */
export function reviewColumns(parsed: ParsedTopology, layout: Layout, delimiter: Delimiter): void {
  const { linkAttributes, options, warnings, from } = parsed;
  const isInventory = layout.fromPort !== undefined && layout.toPort !== undefined;
  for (const column of options.weight === undefined ? linkAttributes.withRole('cost') : []) {
    const given = column.values.filter((value) => value !== undefined && !NO_VALUE.test(String(value))).length;
    if (isInventory && /length/i.test(column.name) && given > 0 && given < from.length) {
      warnings.note(`Only ${given} of ${from.length} cables have ${quote(column.name)}, so it is not the weight.`);
      column.role = undefined;
    } else if (!layout.header && holdsCodes(parsed, column, delimiter === '|')) {
      warnings.note(`${quote(column.name)} holds codes such as 0 and -1, so it is not the weight.`);
      column.role = undefined;
    }
  }
  // NetBox's and Nautobot's word for a cable that is not there yet.
  for (const { values } of isInventory ? linkAttributes.withRole('state') : []) {
    values.forEach((value, link) => {
      if (/^planned$/i.test(String(value))) values[link] = 'down';
    });
  }
}

/** As in CAIDA's `provider|customer|-1` and `peer|peer|0|bgp`. Elsewhere, zeros alone may be links that are free. */
function holdsCodes({ ids, linkAttributes }: ParsedTopology, { values }: Column<LinkRole>, barred: boolean): boolean {
  if (values.length < 2 || !values.every((value) => value === '0' || value === '-1' || (barred && value === '1')))
    return false;
  const hasSourceColumn = linkAttributes.columns.some(({ role }) => role === undefined);
  const isMarked = values.includes('-1') || (!values.includes('1') && (barred || hasSourceColumn));
  return isMarked && ids.every((id) => /^(AS)?\d+$/i.test(id));
}
