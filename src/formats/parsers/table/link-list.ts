import { quote } from '../../../protocol/refusal.js';
import { unguardFormula } from '../../formula.js';
import type { Column, Value } from '../../parsed/attributes.js';
import type { LinkRole } from '../../parsed/names.js';
import { looksNumeric } from '../../parsed/numbers.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { unreadable } from '../../problems.js';
import type { Layout } from './header.js';
import type { Row } from './rows.js';
import { Spellings } from './spellings.js';

const MOST_UNNAMED_COLUMNS = 20;
/** A cell of the line that Markdown and database shells draw under a header. */
const RULE = /^(:?[-=][-=+]+:?)?$/;

type Store = (link: number, value: Value) => void;

/** Reads a table with a link in each row. `sample` is its first rows under the header. */
export function readLinkList(
  parsed: ParsedTopology,
  layout: Layout,
  sample: Row[],
  forEachBodyRow: (visit: (row: Row) => void) => void,
): void {
  const { header, width, from, to } = layout;
  const stores = header ? namedStores(parsed, layout, header) : unnamedStores(parsed, layout, sample);
  const spellings = new Spellings(parsed);
  forEachBodyRow(({ cells, line }) => {
    if (header && cells[from] === header.cells[from] && cells.join() === header.cells.join()) return;
    if (cells.every((cell) => RULE.test(cell))) return;
    if (!cells[from] || !cells[to]) {
      throw unreadable(line, `a link needs two ends, and this row holds ${quote(cells.join(' ').trim())}`);
    }
    if (cells.length > width) {
      const fix = 'Put quotes around a name or number that holds the separator';
      throw unreadable(line, `the row has ${cells.length} values, and the table ${width} columns. ${fix}`);
    }
    const link = parsed.link(spellings.node(cells[from], line), spellings.node(cells[to], line), line);
    for (let column = 0; column < cells.length; column++) {
      if (cells[column] !== '') stores[column]?.(link, unguardFormula(cells[column]));
    }
  });
  spellings.mentionLetterCase();
}

function namedStores({ linkAttributes }: ParsedTopology, { from, to }: Layout, header: Row): (Store | undefined)[] {
  const seen = new Set<string>();
  return header.cells.map((cell, column) => {
    if (column === from || column === to || cell === '') return undefined;
    const name = seen.has(cell) ? `${cell} (column ${column + 1})` : cell;
    seen.add(cell);
    return (link, value) => linkAttributes.set(link, name, value);
  });
}

/** Without a header, the column after the ends is the weight, and any later column of numbers is its rival. */
function unnamedStores(parsed: ParsedTopology, { width, from, to }: Layout, sample: Row[]): Store[] {
  const { weight } = parsed.options;
  const [{ cells: first }] = sample;
  if (width > MOST_UNNAMED_COLUMNS || (sample.length === 1 && !isPlainLink([first[from], ...first.slice(to)]))) {
    throw unreadable(
      sample[0].line,
      'this is not a link ("from to" or "from to weight"), nor any format that is known',
    );
  }
  const stores: Store[] = [];
  for (let column = to + 1; column < width; column++) {
    const isFirst = column === to + 1;
    const asked = weight === String(column + 1) || (isFirst && width === to + 2 && weight === 'weight');
    const isCost = isFirst || sample.some(({ cells }) => looksNumeric(cells[column] ?? ''));
    const name = asked && weight === 'weight' ? weight : `column ${column + 1}`;
    const stored: Column<LinkRole> = parsed.linkAttributes.add(name, isCost ? 'cost' : undefined);
    if (asked) parsed.linkAttributes.alias(weight, stored);
    stores[column] = (link, value): void => {
      stored.values[link] = value;
    };
  }
  return stores;
}

/** A file of one row has no other rows to vouch for it, and may be prose, or many lines run together. */
function isPlainLink([from, to = '', weight = '1', ...more]: string[]): boolean {
  return more.length === 0 && looksNumeric(weight) && !/[,;|].*[,;|]/.test(from + to);
}
