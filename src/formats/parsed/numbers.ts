/** Numbers as programs, people and spreadsheets write them. */

import { unitNamed } from './units.js';

export type DecimalMark = '.' | ',';

const LONGEST = 100;
const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const WITH_UNIT =
  /^([$€£]?)\s*([+-]?[\d.,](?:[\d.,'’\s]*\d)?\.?(?:e[+-]?\d+)?)\s*([$€£]|[a-zµμ]{1,12}(?:\/s(?:ec)?)?)?$/i;
const GROUPED = {
  '.': /^[+-]?([1-9]\d{0,2}([,'’\s]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?$/,
  ',': /^[+-]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d*)?$/,
};

/** How tables and programs write that there is no value. */
export const NO_VALUE = /^(nan|na|n\/a|null|none|[-–—])$/i;

export function isPlainNumber(text: string): boolean {
  return text.length <= LONGEST && PLAIN.test(text);
}

/** `12.5 km` gives `12.5` and `km`. */
export function splitUnit(text: string): [digits: string, unit: string] | undefined {
  if (isPlainNumber(text)) return [text, ''];
  const match = text.length > LONGEST ? null : WITH_UNIT.exec(text.trim().replace('−', '-'));
  return match ? [match[2], match[1] + (match[3] ?? '')] : undefined;
}

/** NaN when the digits are no number under this decimal mark. */
export function parseDigits(digits: string, mark: DecimalMark): number {
  if (mark === '.' && PLAIN.test(digits)) return Number(digits);
  let plain = digits;
  if (GROUPED[mark].test(digits)) plain = digits.replace(mark === '.' ? /[,'’\s]/g : /[.'’\s]/g, '');
  else if (mark === ',' && digits.includes('.')) return Number.NaN;
  if (mark === ',') plain = plain.replace(',', '.');
  return PLAIN.test(plain) ? Number(plain) : Number.NaN;
}

export function looksNumeric(text: string): boolean {
  if (isPlainNumber(text)) return true;
  const [digits, unit = ''] = splitUnit(text) ?? [];
  // A longer word after a number makes a name, such as "1 Broadway".
  if (unit.length > 6 && !unitNamed(unit, ['length', 'time', 'rate'])) return false;
  return digits !== undefined && !(Number.isNaN(parseDigits(digits, '.')) && Number.isNaN(parseDigits(digits, ',')));
}

/**
 * The decimal mark of a column: the first value that reads only one way decides, and failing that the mark that the
 * kind of file suggests. Gives the index of a value such as `1,234` when that is all there is to go by.
 */
export function decimalMarkOf(
  values: readonly (string | number | undefined)[],
  usual: DecimalMark,
): DecimalMark | { ambiguous: number } {
  const unusual = usual === '.' ? ',' : '.';
  let ambiguous = -1;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    const digits = typeof value === 'string' ? splitUnit(value)?.[0] : undefined;
    if (digits === undefined || !/[.,]/.test(digits)) continue;
    const [byPoint, byComma] = [parseDigits(digits, '.'), parseDigits(digits, ',')].map((n) => !Number.isNaN(n));
    if (byPoint !== byComma) return byPoint ? '.' : ',';
    if (byPoint && ambiguous < 0 && digits.includes(unusual)) ambiguous = index;
  }
  return ambiguous < 0 ? usual : { ambiguous };
}
