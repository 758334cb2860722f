import {
  areOpposites,
  type EndColumns,
  endOf,
  findEnds,
  findPortsAsEnds,
  isKindOfNode,
  portOf,
} from '../../parsed/ends.js';
import { isCapacity, linkRole, nodeRole } from '../../parsed/names.js';
import { isPlainNumber, looksNumeric } from '../../parsed/numbers.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { unreadable } from '../../problems.js';
import { areJoined, findPortColumns, isPortName } from './ports.js';
import { filled, marginOf, type Row, usualWidth } from './rows.js';

/** Where a list of links begins, and what its columns hold. */
export interface Layout extends EndColumns {
  /** The rows above the table, and its header. */
  titles: Row[];
  header?: Row;
  width: number;
  /** Each end's cell holds a device and its port. */
  joined?: boolean;
}

const MOST_TITLES = 30;
/** What people type between the two ends. */
const ARROW = /^(<?--?>?|[–—→↔])$/;

/** The columns that a row names as the two ends, if it is a header. */
export function namedEnds(cells: string[]): EndColumns | undefined {
  if (cells.length > 1000) return undefined;
  const ends = findEnds(cells);
  // "source sink 4" is a link, but "from,to,2024" a header.
  return ends && cells.some(isPlainNumber) && cells[ends.from].toLowerCase() !== 'from' ? undefined : ends;
}

/** Whether a row's would-be column names are nodes in the rows below: then it is a link such as `site1,site2`. */
function recurs(row: Row, columns: number[], below: Row[]): boolean {
  const names = columns.map((column) => row.cells[column]);
  const others = below.filter(({ cells }) => cells.join() !== row.cells.join());
  return others.some(({ cells }) => columns.some((column) => names.includes(cells[column])));
}

/** Not the roles whose names a node could well have, such as "tag" and "unit". */
const isAttributeName = (cell: string): boolean =>
  !['tags', 'risks', 'unit', 'reverse', 'tree', 'type', 'drain', undefined].includes(linkRole(cell.slice(0, 200))) ||
  isCapacity(cell);

const isCoordinate = (cell: string): boolean => ['lat', 'lon'].includes(nodeRole(cell.slice(0, 200)) ?? '');

/** The layout under a header that names both ends, if there is one. */
export function findNamedLayout(rows: Row[]): Layout | undefined {
  for (const [index, header] of rows.slice(0, MOST_TITLES).entries()) {
    const columns = namedEnds(header.cells);
    if (!columns) continue;
    const ends = [columns.from, columns.to];
    const below = rows.slice(index + 1);
    // A title such as "Links from north to south" has the words too, but not the shape of the rows.
    if (below.slice(0, 3).some(({ cells }) => namedEnds(cells) && cells.length === usualWidth(below))) {
      if (header.cells.length !== usualWidth(below)) continue;
    }
    // "switch1,port1,switch2,port2" may be a cable, which the rows below show by naming its switches again.
    const isTelling = (cell: string): boolean =>
      isAttributeName(cell) && !(portOf(cell) && recurs(header, ends, below));
    if (header.cells.some(isTelling) || isCustomary(header, ends) || !couldBeLink(rows, index, ends)) {
      return { titles: rows.slice(0, index), header, width: header.cells.length, ...columns };
    }
  }
  return undefined;
}

function isCustomary({ cells }: Row, ends: number[]): boolean {
  return /^(from to|source target)$/i.test(ends.map((column) => cells[column]).join(' '));
}

function couldBeLink(rows: Row[], index: number, ends: number[]): boolean {
  const { cells } = rows[index];
  const others = rows.filter((_, at) => at !== index);
  if (recurs(rows[index], ends, others)) return true;
  const above = rows.slice(0, index).map((row) => row.cells);
  if (above.length > 0 && above.every((row) => row.length === cells.length && row.every(Boolean))) return true;
  // "node1 node2" above "node3 node4" is a link, and so is "Site A,Site B" above "Site C,Site D".
  const stem = (cell = ''): string => cell.replace(/(\d{1,9}|[ _-]\w)$/, '#');
  const own = stem(cells[ends[0]]);
  return own.endsWith('#') && others.some((row) => stem(row.cells[ends[0]]) === own);
}

/** The layout when no header names both ends: the first two free columns are the ends. */
export function inferLayout(rows: Row[], spaced: boolean, countRows: () => number): Layout {
  const margin = marginOf(rows);
  const hasArrows = 2 * rows.filter(({ cells }) => ARROW.test(cells[margin + 1] ?? '')).length > rows.length;
  const ends = [margin, margin + (hasArrows ? 2 : 1)];
  const width = usualWidth(rows.filter(({ cells }) => filled(cells) > 1));
  const byValues = findPortLayout(rows, margin, width);
  if (byValues) return byValues;
  const isTitle = (index: number): boolean => {
    const { cells } = rows[index];
    const below = rows.slice(index + 1);
    if (index === 0 && isCounts(cells, width, countRows)) return true;
    if (recurs(rows[index], ends, below)) return false;
    if (filled(cells) < 2) return true;
    if (cells.length === width) return spaced && isHeader(rows[index], below, ends) && !cells.some(isAttributeName);
    return spaced
      ? !cells.slice(2).some(looksNumeric) || cells.length > width
      : cells.length < width && isLabelled(cells);
  };
  let start = 0;
  while (start < Math.min(MOST_TITLES, rows.length - 1) && isTitle(start)) start++;

  const titles = rows.slice(0, start);
  const first = rows[start];
  if (!isHeader(first, rows.slice(start + 1), ends)) return { titles, width, from: ends[0], to: ends[1] };
  const free = [...first.cells.keys()].filter(
    (column) => /[^#]/.test(first.cells[column]) && !isAttributeName(first.cells[column]),
  );
  const [from, to] = free;
  if (to === undefined || [from, to].some((column) => isCoordinate(first.cells[column]))) {
    throw unreadable(first.line, 'the header does not name the two ends of a link. Call their columns "from" and "to"');
  }
  return { titles, header: first, width: first.cells.length, from, to };
}

/** Devices and their ports, under a header in any language or none. */
function findPortLayout(rows: Row[], margin: number, width: number): Layout | undefined {
  const start = rows.findIndex(({ cells }) => cells.length === width);
  const joined = start < 0 || width > 100 ? undefined : findPortsAsEnds(rows[start].cells);
  if (joined && areJoined(rows.slice(start + 1), joined)) {
    return { titles: rows.slice(0, start), header: rows[start], width, ...joined };
  }
  const columns =
    width >= margin + 4 && start <= MOST_TITLES
      ? findPortColumns(rows.slice(start + Number(rows.length > start + 1)), margin)
      : undefined;
  if (!columns) return undefined;
  const first = rows[start];
  const hasPort = [columns.fromPort, columns.toPort].some(
    (column = 0) => isPortName(first.cells[column]) || /^\d+$/.test(first.cells[column]),
  );
  const isLink = hasPort || recurs(first, [columns.from, columns.to], rows.slice(start + 1));
  return { titles: rows.slice(0, start), header: isLink ? undefined : first, width, ...columns };
}

/** `nodes`, `nodes links` or Matrix Market's `nodes nodes links`, where that cannot be a link itself. */
function isCounts(cells: string[], width: number, countRows: () => number): boolean {
  if (!cells.every((cell) => /^\d+$/.test(cell))) return false;
  const isNoLink = cells.length === 3 ? cells[0] === cells[1] : cells.length === 2 && width > 2;
  return cells.length === 1 || (isNoLink && Number(cells.at(-1)) === countRows() - 1);
}

/** A line such as `Exported:,3 May` above the table. */
function isLabelled(cells: string[]): boolean {
  return cells.some((cell) => cell.endsWith(':'));
}

/** A row of words above columns of numbers, or with a name that we know. */
function isHeader(row: Row, below: Row[], ends: number[]): boolean {
  const { cells } = row;
  if (cells.some(isPlainNumber) || below.length === 0) return false;
  if (cells.slice(ends[1] + 1).some(isAttributeName)) return true;
  if (recurs(row, ends, below)) return false;
  if (areOpposites(cells[ends[0]] ?? '', cells[ends[1]] ?? '')) return true;
  if (ends.every((column) => isKindOfNode(cells[column] ?? '')) && cells.every((cell) => cell.length !== 1))
    return true;
  if (cells.some(endOf) && cells.some(isAttributeName)) return true;
  const numericBelow = (column: number): boolean => below.every((other) => looksNumeric(other.cells[column] ?? ''));
  if (ends.every(numericBelow)) return true;
  if (/^(neighbou?r|peer)\b/i.test(cells[ends[1]] ?? '')) return true;
  return cells.some((cell, column) => column > ends[1] && cell !== '' && !looksNumeric(cell) && numericBelow(column));
}

export function mentionTitles(parsed: ParsedTopology, titles: Row[]): void {
  for (const { line } of titles) parsed.warnings.count('Lines above the table, skipped', () => `line ${line}`);
}
