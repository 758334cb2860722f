import { MAX_MAGNITUDE } from '../../protocol/common.js';
import { quote, type Refusal } from '../../protocol/refusal.js';
import type { Column } from './attributes.js';
import type { LinkRole } from './names.js';
import { decimalMarkOf, NO_VALUE, parseDigits, splitUnit } from './numbers.js';
import type { ParsedTopology } from './topology.js';
import { type Dimension, unitNamed } from './units.js';
import { wordsOf } from './words.js';

/** A column's numbers as the file writes them, by link. */
export interface Amounts {
  /** NaN where there is none. */
  values: Float64Array;
  /** From the value itself, or from a column of units. */
  units: (string | undefined)[];
  refuse: (link: number, cause: string, code?: 'ambiguous-file') => Refusal;
}

const UNLIMITED = /^(inf|infinity|unlimited|auto|unknown)$/i;

/** Ethernet's media are named by their rate: `100GBASE-LR4` gives `100G`, and `1000BASE-T` gives `1000M`. */
const rateOfMedium = (cell: string): string =>
  cell.replace(/^([\d.]+)(?:(G)|M?)-?BASE\b.*/i, (_, digits, giga = 'M') => digits + giga);

/** A value that cannot be used is left out, if `onFault` does not throw its refusal. `measured` is the name that a column of units goes by. */
export function readAmounts(
  parsed: ParsedTopology,
  column: Column<LinkRole>,
  field: 'weight' | 'capacity' | 'delay',
  onFault: (fault: () => Refusal) => void,
  measured: string = column.name,
): Amounts {
  const { name, values: cells } = column;
  const refuse: Amounts['refuse'] = (link, cause, code) =>
    parsed.refuse(parsed.places[link], `${quote(name)} is ${quote(String(cells[link]))}, ${cause}`, code);
  const amounts: Amounts = { values: new Float64Array(parsed.from.length).fill(Number.NaN), units: [], refuse };
  const mark = decimalMarkOf(cells, parsed.conventions.decimalMark ?? '.');
  if (typeof mark === 'object') {
    const cause = 'which could hold a decimal mark or a thousands separator. Save the numbers without the latter';
    onFault(() => refuse(mark.ambiguous, `${cause}, or with other than three decimals`, 'ambiguous-file'));
    return amounts;
  }

  const remedy = `Correct it, or choose another attribute with ?${field}=`;
  const faultOf = (link: number, number: number, digits: string): Refusal => {
    if (number < 0) return refuse(link, `and a ${field} cannot be negative. ${remedy}`);
    if (number > 0) return refuse(link, `and a ${field} must be at most ${MAX_MAGNITUDE}`);
    if (Number.isNaN(parseDigits(digits, mark === '.' ? ',' : '.')))
      return refuse(link, `which is not a number. ${remedy}`);
    return refuse(link, `but other rows have "${mark}" as the decimal mark`, 'ambiguous-file');
  };
  const unitCells = unitColumn(parsed, measured, field === 'capacity' ? ['rate'] : ['length', 'time'])?.values;
  cells.forEach((cell, link) => {
    if (cell === undefined || parsed.from[link] === parsed.to[link]) return;
    const [digits, suffix] = (typeof cell === 'string' &&
      splitUnit(field === 'capacity' ? rateOfMedium(cell) : cell)) || ['', ''];
    const number = typeof cell === 'number' ? cell : parseDigits(digits, mark);
    if (number >= 0 && number <= MAX_MAGNITUDE) {
      amounts.values[link] = number + 0;
      const unit = suffix || unitCells?.[link];
      if (unit) amounts.units[link] = String(unit);
    } else if (field === 'weight' || !(NO_VALUE.test(String(cell)) || UNLIMITED.test(String(cell)))) {
      onFault(() => faultOf(link, number, digits));
    }
  });
  return amounts;
}

/** `length_unit` for `length`, or else a plain `unit` that holds nothing but units of the right kind. */
function unitColumn(parsed: ParsedTopology, name: string, dimensions: Dimension[]): Column<LinkRole> | undefined {
  const columns = parsed.linkAttributes.withRole('unit');
  const subjectOf = (column: Column<LinkRole>): string => wordsOf(column.name).slice(0, -1).join('');
  const holdsUnits = ({ values }: Column<LinkRole>): boolean =>
    [...new Set(values)].every((value) => value === undefined || unitNamed(String(value), dimensions));
  return (
    columns.find((column) => subjectOf(column) === wordsOf(name).join('')) ??
    columns.find((column) => subjectOf(column) === '' && holdsUnits(column))
  );
}
