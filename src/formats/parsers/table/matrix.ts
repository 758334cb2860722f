import { quote } from '../../../protocol/refusal.js';
import type { Column } from '../../parsed/attributes.js';
import { findEnds } from '../../parsed/ends.js';
import { linkRole } from '../../parsed/names.js';
import { isPlainNumber, looksNumeric } from '../../parsed/numbers.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { sameName } from '../../parsed/words.js';
import { unreadable } from '../../problems.js';
import { filled, type Row } from './rows.js';
import { Spellings } from './spellings.js';

export interface MatrixLayout {
  titles: Row[];
  header: Row;
  /** The column of the row labels; -1 if the rows have none, and follow the order of the columns. */
  margin: number;
  labels: string[];
}

const NO_LINK = /^(|[-–—x∞]|--|n\/?a|#n\/a|nan|null|none|inf|infinity)$/i;
const SUMMARY = /^(grand total|total|sum|summe|average|mean)$/i;
const ZERO = /^0+([.,]0*)?(e[+-]?0+)?$/i;

const fold = (label: string): string => label.toLowerCase().normalize();

/** A header whose labels come again down the first column. `forced` takes the first row that could be one. */
export function findMatrix(rows: Row[], forced: boolean): MatrixLayout | undefined {
  for (const [index, header] of rows.slice(0, 30).entries()) {
    const body = rows.slice(index + 1);
    if (filled(header.cells) < 2 || body.length === 0) continue;
    const margin = body[0].cells.findIndex(Boolean);
    // R, and tables aligned with spaces, have no cell above the row labels.
    const hasCorner = !body.some(({ cells }) => cells.length === header.cells.length + 1) || header.cells[0] === '';
    const labels = header.cells.slice(hasCorner ? margin + 1 : margin);
    const layout = { titles: rows.slice(0, index), header, margin, labels };
    if (hasCorner && isPlainNumber(header.cells[margin] ?? '') && !forced) return undefined;
    if (isMatrix(layout, body)) return layout;
  }
  const start = rows.findIndex(({ cells }) => filled(cells) > 1);
  if (!forced || start < 0) return undefined;
  return { titles: rows.slice(0, start), header: rows[start], margin: 0, labels: rows[start].cells.slice(1) };
}

/** A square of numbers under a row of labels, as pandas writes one without its index. */
export function findTopLabelled(rows: Row[], isWhole: boolean): MatrixLayout | undefined {
  const index = rows.findIndex(({ cells }) => filled(cells) > 1);
  const [header, body] = [rows[index], rows.slice(index + 1)];
  const labels = header?.cells ?? [];
  const size = labels.length;
  if (index < 0 || index > 30 || labels.includes('') || (isWhole ? body.length !== size : body.length > size))
    return undefined;
  const isValue = (cell: string): boolean => NO_LINK.test(cell) || looksNumeric(cell);
  // A stray word among the numbers is reported when its row is read.
  const wordy = body.filter(({ cells }) => !cells.every(isValue)).length;
  if (wordy > (size > 3 ? 1 : 0) || body.some(({ cells }) => cells.length > size)) return undefined;
  const isNumbered = labels.every((label, column) => label === String(column + Number(labels[0])));
  if (labels.some(isPlainNumber) && !(isNumbered && size > 2)) return undefined;

  const hasEmptyDiagonal = body.every(({ cells }, row) => NO_LINK.test(cells[row] ?? '') || ZERO.test(cells[row]));
  const isSymmetric = body.every(({ cells }, row) =>
    body.every((other, at) => (cells[at] ?? '') === (other.cells[row] ?? '')),
  );
  const couldBeList =
    findEnds(labels.slice(0, 100)) !== undefined || labels.some((label) => linkRole(label.slice(0, 200)));
  // A few rows of a list of links can be square by chance.
  const signs = [hasEmptyDiagonal, isSymmetric, size > 3, !couldBeList && !isNumbered].filter(Boolean).length;
  return signs >= 3 ? { titles: rows.slice(0, index), header, margin: -1, labels } : undefined;
}

/** Rows of numbers that each have one more than the row before, or one fewer. */
export function isBareTriangle(rows: Row[]): boolean {
  const step = rows.length < 3 ? 0 : rows[1].cells.length - rows[0].cells.length;
  const fits = ({ cells }: Row, row: number): boolean =>
    cells.length === rows[0].cells.length + step * row && cells.every(looksNumeric);
  return Math.abs(step) === 1 && rows.every(fits);
}

/** Rows of numbers with zeros down the diagonal. Three columns could be a list of links, unless they are symmetric. */
export function isBareMatrix(rows: Row[], countRows: () => number): boolean {
  const width = rows[0].cells.length;
  const fits = ({ cells }: Row, row: number): boolean =>
    cells.length === width &&
    ZERO.test(cells[row] ?? '') &&
    (width > 3 || cells.every((cell, column) => cell === rows[column]?.cells[row]));
  return width >= 3 && rows.every(fits) && countRows() === width;
}

function isMatrix({ margin, labels }: MatrixLayout, body: Row[]): boolean {
  const columnOf = new Map(labels.map((label, column) => [fold(label), margin + 1 + column]));
  const rowLabels = body.map(({ cells }) => fold(cells[margin] ?? ''));
  const shared = new Set(rowLabels.filter((label) => columnOf.has(label))).size;
  if (shared < 2 || 2 * shared <= body.length) return false;
  const isValue = (cell: string): boolean => NO_LINK.test(cell) || looksNumeric(cell);
  if (!labels.every(isPlainNumber)) {
    return 2 * body.filter(({ cells }) => isValue(cells[margin + 1] ?? '')).length > body.length;
  }
  // Numbered labels look like a list of links; an empty diagonal tells the two apart.
  return body.every(({ cells }, row) => {
    const diagonal = cells[columnOf.get(rowLabels[row]) ?? -1] ?? '';
    return NO_LINK.test(diagonal) || ZERO.test(diagonal);
  });
}

/** Reads the rows under the header, each cell as one direction of a link. */
export function readMatrix(
  parsed: ParsedTopology,
  { header, margin, labels }: MatrixLayout,
  forEachBodyRow: (visit: (row: Row) => void) => void,
): void {
  parsed.ends = { from: 'row', to: 'column' };
  const spellings = new Spellings(parsed);
  const columns = labels.map((label, column) => {
    if (spellings.node(label, header.line) === column) return column;
    throw unreadable(header.line, `${quote(label)} has a second column`);
  });
  const byFolded = new Map(columns.map((node) => [fold(parsed.ids[node]), node]));
  const { weight = 'matrix' } = parsed.options;
  const { values } = parsed.linkAttributes.add(
    sameName(weight, 'weight') || sameName(weight, 'distance') ? weight : 'matrix',
    'cost',
  );
  const rowsSeen = new Set<number>();
  const zeros: number[] = [];

  forEachBodyRow(({ cells, line }) => {
    if (margin < 0 && rowsSeen.size === labels.length) throw unreadable(line, 'there are more rows than labels');
    const label = margin < 0 ? labels[rowsSeen.size] : (cells[margin] ?? '');
    const from = (parsed.has(label) ? undefined : byFolded.get(fold(label))) ?? spellings.node(label, line);
    if (from >= columns.length) {
      if (SUMMARY.test(label) || filled(cells) < 2)
        throw unreadable(line, `${quote(label)} is not a node. Remove the row`);
      parsed.warnings.count('Nodes with a row and no column', () => `${quote(label)}, line ${line}`);
    }
    if (rowsSeen.has(from)) throw unreadable(line, `${quote(label)} has a second row`);
    rowsSeen.add(from);
    if (cells.length - margin - 1 > columns.length) {
      throw unreadable(
        line,
        `the row has ${cells.length - margin - 1} values, and the header ${columns.length} labels`,
      );
    }
    for (let at = margin + 1; at < cells.length; at++) {
      const to = columns[at - margin - 1];
      if (to === from || NO_LINK.test(cells[at])) continue;
      if (!sameName(weight, 'hops') && !looksNumeric(cells[at])) {
        throw unreadable(
          line,
          `${quote(cells[at])} under ${quote(parsed.ids[to])} is not a number. Correct it, or remove the column`,
        );
      }
      if (ZERO.test(cells[at])) zeros.push(from, to, line);
      else values[parsed.link(from, to, line)] = cells[at];
    }
  });

  if (margin < 0 && rowsSeen.size < labels.length) {
    throw unreadable(
      header.line,
      `there are ${labels.length} labels and ${rowsSeen.size} rows. The file may be cut short`,
    );
  }
  for (const node of columns.filter((each) => !rowsSeen.has(each))) {
    const label = quote(parsed.ids[node]);
    if (SUMMARY.test(parsed.ids[node])) throw unreadable(header.line, `${label} is not a node. Remove the column`);
    parsed.warnings.count('Nodes with a column and no row', () => label);
  }
  interpretZeros(parsed, zeros, values);
}

/** `zeros` holds each such cell's two nodes and its line. */
function interpretZeros(parsed: ParsedTopology, zeros: number[], values: Column<string>['values']): void {
  // A few zeros are nodes in one place. Many are how an adjacency matrix says "no link".
  const zeroCount = zeros.length / 3;
  if (2 * zeroCount > parsed.from.length) {
    parsed.warnings.note(`Cells that hold 0, read as no link since over a third of all do: ${zeroCount}.`);
    return;
  }
  for (let at = 0; at < zeros.length; at += 3) {
    const link = parsed.link(zeros[at], zeros[at + 1], zeros[at + 2]);
    values[link] = 0;
    parsed.warnings.count('Cells that hold 0, read as a link of weight 0 (leave a cell empty for no link)', () =>
      parsed.describeLink(link),
    );
  }
}
