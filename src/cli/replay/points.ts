import { looksLikeJson, syntaxOf } from '../../formats/detect.js';
import { unguardFormula } from '../../formats/formula.js';
import { decimalMarkOf, parseDigits, splitUnit } from '../../formats/parsed/numbers.js';
import { wordsOf } from '../../formats/parsed/words.js';
import { namedEnds } from '../../formats/parsers/table/header.js';
import { type Delimiter, forEachRow, type Row } from '../../formats/parsers/table/rows.js';
import { unreadable, type Warnings } from '../../formats/problems.js';
import { MAX_ID_LENGTH } from '../../protocol/common.js';
import { quote } from '../../protocol/refusal.js';
import type { Metric, Place } from '../../protocol/sessions.js';
import { samplesOf } from './tables.js';

export type PointMetric = Exclude<Metric, 'explicit'>;

export interface Points {
  metric: PointMetric;
  points: { id: string; label?: string; place: Place }[];
}

interface Header extends Row {
  metric: PointMetric;
  /** The columns of x, y and perhaps z, or of the latitude and the longitude. */
  axes: number[];
  /** The columns of the id, and perhaps of a label. With none, the points are numbered from 1. */
  names: number[];
}

const AXES = { plane: [/^x$/, /^y$/, /^z$/], globe: [/^lat(itude)?$/, /^(lon|lng|long|longitude)$/] };
const NAMES = [/^id$/, /^(name|label|node|member|point|vertex|site|city)$/];
const MOST_DEGREES = [90, 180];

/** Reads a table of points. Undefined when no metric is asked for, and the text does not look like such a table. */
export function readPoints(text: string, asked: PointMetric | undefined, warnings: Warnings): Points | undefined {
  // Some formats of networks begin with a table of their nodes' places.
  const samples = looksLikeJson(text) || syntaxOf(text) ? [] : samplesOf(text);
  for (const { delimiter, rows } of samples) {
    const header = rows.map((row) => asHeader(row, asked)).find(Boolean);
    if (!header || (!asked && couldBeNetwork(header, rows))) continue;
    if (!asked && header.names.length === 0 && header.metric !== 'geo') {
      const advice = 'Give --metric euclidean for points, which are then numbered from 1, or --from and --to for links';
      throw unreadable(header.line, `with no column of names, each row could be a point or a link. ${advice}`);
    }
    return readRows(text, delimiter, header, warnings);
  }
  if (!asked) return undefined;
  const columns = asked === 'geo' ? '"name", "lat" and "lon"' : '"name", "x" and "y"';
  throw new Error(`--metric ${asked} needs a table of points, under a header with the columns ${columns}.`);
}

function asHeader(row: Row, asked?: PointMetric): Header | undefined {
  const words = row.cells.map((cell) => wordsOf(cell.replace(/\(.*\)/, '')));
  const columnsOf = (pattern: RegExp): number[] =>
    [...words.keys()].filter((column) => words[column].length <= 3 && words[column].some((word) => pattern.test(word)));
  const [plane, globe] = [AXES.plane, AXES.globe].map((patterns) => {
    const found = patterns.map(columnsOf);
    const axes = found.flat();
    const isEachOnce = found.every(({ length }, axis) => length === 1 || (length === 0 && axis === 2));
    return isEachOnce && new Set(axes).size === axes.length ? axes : undefined;
  });
  const metric = asked ?? (globe ? 'geo' : 'euclidean');
  const axes = metric === 'geo' ? globe : plane;
  if (!axes) return undefined;
  const isFree = (column: number): boolean => !plane?.includes(column) && !globe?.includes(column);
  const names = [...new Set(NAMES.flatMap(columnsOf))].filter(isFree).slice(0, 2);
  // Failing a known heading, the names are left of the coordinates. A data frame's index has no heading at all.
  const left = [...row.cells.keys()].slice(0, Math.min(...axes)).filter(isFree);
  const otherwise = left.find((column) => row.cells[column]) ?? left.at(-1);
  return { ...row, metric, axes, names: names.length === 0 && otherwise !== undefined ? [otherwise] : names };
}

/** A list of links may have coordinates too, or call its two ends x and y. A matrix may have nodes with those names. */
function couldBeNetwork({ cells, line, metric, axes, names }: Header, rows: Row[]): boolean {
  const below = rows.filter((row) => row.line > line);
  const isMatrix = axes.every((axis) => below.some((row) => row.cells[0] === cells[axis]));
  const hasNone = (pattern: RegExp): boolean =>
    below.length > 0 && !below.some((row) => axes.some((axis) => pattern.test(row.cells[axis] ?? '')));
  const hasNodeNumbers = names.length === 0 && metric !== 'geo' && hasNone(/\D/);
  return namedEnds(cells) !== undefined || isMatrix || hasNone(/^[^\p{L}]*\d/u) || hasNodeNumbers;
}

function readRows(text: string, delimiter: Delimiter, header: Header, warnings: Warnings): Points {
  const { metric, axes, names } = header;
  const unused = header.cells.filter((cell, column) => cell && !axes.includes(column) && !names.includes(column));
  if (unused.length > 0) warnings.note(`These columns are not used: ${unused.map(quote).join(', ')}.`);
  const rows: Row[] = [];
  forEachRow(text, delimiter, 0, (row) => {
    if (row.line <= header.line || `${row.cells}` === `${header.cells}`) return;
    if (row.cells.length > header.cells.length) {
      const advice = 'Put quotes around a name or a number that holds the separator';
      throw unreadable(
        row.line,
        `there are ${row.cells.length} cells, under ${header.cells.length} headings. ${advice}`,
      );
    }
    rows.push(row);
  });
  if (rows.length === 0) throw unreadable(header.line, 'there is a header, and no point below it');
  const coordinates = readCoordinates(rows, header, delimiter);
  const lineOf = new Map<string, number>();
  const points = rows.map(({ cells, line }, index) => {
    const [id = `${index + 1}`, label] = names.map((column) => unguardFormula(cells[column] ?? ''));
    if (id === '' || id.length > MAX_ID_LENGTH)
      throw unreadable(line, `give the point a name of 1 to ${MAX_ID_LENGTH} characters`);
    if (lineOf.has(id))
      throw unreadable(line, `${quote(id)} is on line ${lineOf.get(id)} too. Give each point its own name`);
    lineOf.set(id, line);
    const at = coordinates[index];
    return { id, label, place: metric === 'geo' ? { lat: at[0], lon: at[1] } : { at } };
  });
  return { metric, points };
}

function readCoordinates(rows: Row[], { cells: headings, metric, axes }: Header, delimiter: Delimiter): number[][] {
  // Degrees have no thousands, so a comma in them is a decimal mark.
  const texts = rows.map(({ cells }) =>
    axes.map((column) => (metric === 'geo' ? cells[column]?.replace(',', '.') : cells[column]) ?? ''),
  );
  const mark = metric === 'geo' ? '.' : decimalMarkOf(texts.flat(), delimiter === ';' ? ',' : '.');
  if (typeof mark === 'object') {
    const cause = `${quote(texts.flat()[mark.ambiguous])} may have decimals or thousands`;
    throw unreadable(
      rows[Math.floor(mark.ambiguous / axes.length)].line,
      `${cause}. Write a decimal point, in a file with commas between its cells`,
    );
  }
  return rows.map(({ cells, line }, index) =>
    axes.map((column, axis) => {
      const [digits = '', unit] = splitUnit(texts[index][axis]) ?? [];
      const value = unit ? Number.NaN : parseDigits(digits, mark);
      const most = metric === 'geo' ? MOST_DEGREES[axis] : Number.MAX_VALUE;
      if (Math.abs(value) <= most) return value;
      const wanted = metric === 'geo' ? `degrees from -${most} to ${most}` : 'a number';
      throw unreadable(
        line,
        `${quote(headings[column])} is ${quote(cells[column] ?? '')}. Write ${wanted}, with no unit`,
      );
    }),
  );
}
