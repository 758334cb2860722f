import { quote, Refusal } from '../../../protocol/refusal.js';
import type { TopologyFormat } from '../../../protocol/uploads.js';
import { linesOf, offsetAfter } from '../../lines.js';
import { areOpposites, isTermination } from '../../parsed/ends.js';
import { looksNumeric } from '../../parsed/numbers.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { unreadable } from '../../problems.js';
import type { ReadOptions } from '../../types.js';
import { headingOf } from './columns.js';
import { hasDicts, readDictList } from './dict-list.js';
import { doubtAbout, isPlainHeader, looksLikeDemands, notLinks } from './evidence.js';
import { findNamedLayout, inferLayout, type Layout, mentionTitles, namedEnds } from './header.js';
import { readLinkList } from './link-list.js';
import { findMatrix, findTopLabelled, isBareMatrix, isBareTriangle, type MatrixLayout, readMatrix } from './matrix.js';
import { overlapOf } from './overlap.js';
import { applyOverrides, findRequestedLayout } from './overrides.js';
import { areJoined } from './ports.js';
import { type Delimiter, forEachRow, marginOf, type Row, sampleRows, usualWidth } from './rows.js';

const LONGEST_LINE = 200_000;
const SAMPLE_LINES = 100;
const SAMPLE_LENGTH = 100_000;
/** In order of preference, when two explain a file equally well. */
const DELIMITERS: Delimiter[] = ['\t', ';', ',', '|', ' '];

/** A file's first rows under one delimiter, and how well that explains them. */
interface Trial {
  delimiter: Delimiter;
  rows: Row[];
  matrix?: MatrixLayout;
  layout?: Layout;
  score: number;
}

/** Edge lists, CSV, TSV and matrices. Gives the format that the file turned out to have. */
export function parseTable(file: string, parsed: ParsedTopology): TopologyFormat {
  const { format } = parsed.options;
  // Excel's way to state the separator. Its line is left blank, so that the others keep their numbers.
  const stated = /^"?sep=([\t;,|])"?(?=\n)/i.exec(file);
  const text = file.slice(stated?.[0].length);
  const head = headOf(text);
  if (hasDicts(head)) {
    parsed.ends = { from: 'column 1', to: 'column 2' };
    readDictList(text, parsed);
    return 'edgelist';
  }

  const trials = (stated ? [stated[1] as Delimiter] : DELIMITERS).map((each) =>
    tryDelimiter(head, head.length >= text.trimEnd().length, each, parsed.options),
  );
  const {
    delimiter,
    rows,
    matrix,
    layout: named,
  } = trials.reduce((best, next) => (next.score > best.score ? next : best));
  if (rows.length === 0) {
    forEachRow(text, ',', 0, () => {});
    throw unreadable(1, 'the file holds no links');
  }
  Object.assign(parsed.conventions, { tabular: true, decimalMark: delimiter === ';' ? ',' : '.' });
  const below = (line: number) => (visit: (row: Row) => void) =>
    forEachRow(text.slice(offsetAfter(text, line)), delimiter, line, visit);

  if (matrix) {
    mentionTitles(parsed, matrix.titles);
    readMatrix(parsed, matrix, below(matrix.header.line));
    return 'matrix';
  }
  if (format === 'matrix') throw unreadable(rows[0].line, 'expected a row of node labels, then a row for each node');
  const countRows = (): number => {
    let count = 0;
    below(0)(() => count++);
    return count;
  };
  if (
    format === undefined &&
    parsed.options.from === undefined &&
    (isBareMatrix(rows, countRows) || isBareTriangle(rows))
  ) {
    const cause = 'this looks like a matrix without labels. Name the nodes in a first row and a first column';
    // Only rows of two ends and a weight could be links instead.
    const otherwise = rows.every(({ cells }) => cells.length === 3)
      ? ', or use ?format=edgelist if each row is a link'
      : '';
    throw parsed.refuse(rows[0].line, cause + otherwise, 'ambiguous-file');
  }
  const layout = applyOverrides(parsed, named ?? inferLayout(rows, delimiter === ' ', countRows));
  const linesAbove = (layout.header ?? layout.titles.at(-1))?.line ?? 0;
  const sample = rows.filter(({ line }) => line > linesAbove);
  if (sample.length === 0) throw unreadable(linesAbove, 'there is a header, and no link below it');
  mentionTitles(parsed, layout.titles);
  layout.joined =
    (layout.fromPort ?? layout.toPort ?? parsed.options.fromPort) === undefined && areJoined(sample, layout);
  readList(parsed, layout, named !== undefined, sample, delimiter, below(linesAbove));
  if (delimiter !== ' ') mentionCommentedRows(text, parsed, delimiter, linesAbove);
  if (!text.includes('\n')) {
    parsed.warnings.note('The file is one line. If curl -d @FILE ran its lines together, send it with -T FILE.');
  }
  if (delimiter === ' ' || format === 'edgelist') return 'edgelist';
  return delimiter === '\t' ? 'tsv' : 'csv';
}

/** Reads the rows as links, if the header or the request says that they are, or else if they look it. */
function readList(
  parsed: ParsedTopology,
  layout: Layout,
  isNamed: boolean,
  sample: Row[],
  delimiter: Delimiter,
  rows: (visit: (row: Row) => void) => void,
): void {
  const { format, from, to, weight } = parsed.options;
  const isRequested = (from ?? to) !== undefined;
  const ends = [layout.from, layout.to].map((column) => headingOf(layout, column));
  if (!isRequested && !layout.joined && ends.every(isTermination)) {
    const cause = `${quote(ends[0])} is a port or its id, and no column names its device`;
    throw unreadable(layout.header?.line ?? 1, `${cause}. Export the cables with the device of each side`);
  }
  const evidence = { layout, rows: sample, spaced: delimiter === ' ' };
  if (!isRequested && (format ?? weight) === undefined && looksLikeDemands(evidence)) {
    const cause = 'the rows look like traffic demands between pairs of nodes, and not links. Send the links';
    throw parsed.refuse(
      sample[0].line,
      `${cause}. If each pair has a link of its own, say so with ?from=${layout.from + 1}&to=${layout.to + 1}`,
      'ambiguous-file',
    );
  }
  const isVouchedFor =
    isRequested || format !== undefined || ((isNamed || areOpposites(ends[0], ends[1])) && isPlainHeader(evidence));
  const check = (starts: unknown[], finishes: unknown[]): void => {
    const doubt = isVouchedFor ? undefined : doubtAbout(evidence, overlapOf(starts, finishes));
    if (doubt !== undefined) throw notLinks(evidence, doubt);
  };
  try {
    readLinkList(parsed, layout, sample, delimiter, rows);
  } catch (error) {
    // To name the faulty row of what is no table at all would mislead.
    if (error instanceof Refusal && error.code === 'unreadable-file') {
      check(
        sample.map(({ cells }) => cells[layout.from]),
        sample.map(({ cells }) => cells[layout.to]),
      );
    }
    throw error;
  }
  check(parsed.from, parsed.to);
  if (!isNamed && !isRequested && layout.header) {
    parsed.warnings.note(
      `No columns are named "from" and "to", so ${ends.map(quote).join(' and ')} were taken as the ends.`,
    );
  }
}

/** The start of the file, enough to judge its layout by. */
function headOf(text: string): string {
  let [rows, length, lastLine] = [0, 0, 0];
  for (const [content, line] of linesOf(text)) {
    if (content.length > LONGEST_LINE) throw unreadable(line, `the line is longer than ${LONGEST_LINE} characters`);
    if (rows >= SAMPLE_LINES || (length > SAMPLE_LENGTH && rows >= 4)) continue;
    lastLine = line;
    if (/^\s*([#%]|$)/.test(content)) continue;
    rows++;
    length += content.length;
  }
  return text.slice(0, offsetAfter(text, lastLine));
}

function tryDelimiter(head: string, isWhole: boolean, delimiter: Delimiter, options: ReadOptions): Trial {
  const { format } = options;
  if (delimiter !== ' ' && !head.includes(delimiter)) return { delimiter, rows: [], score: -1 };
  const rows = sampleRows(head, delimiter);
  const fit = fitOf(rows, delimiter);
  const requested =
    (format === 'edgelist' && delimiter === ' ' && !/[,;|](\s|$)/.test(head)) ||
    (format === 'tsv' && delimiter === '\t') ||
    (format === 'csv' && (delimiter === ',' || delimiter === ';'));
  const score = fit + (requested && fit > 0.5 ? 10 : 0);
  const layout =
    format === 'matrix'
      ? undefined
      : (findNamedLayout(rows) ?? commentedLayout(head, delimiter, rows) ?? findRequestedLayout(rows, options));
  // Labels such as node1 and node2 look like the header of a list, so a matrix is looked for all the same.
  const isList = format === 'edgelist' || (options.from ?? options.to) !== undefined;
  const found = isList
    ? undefined
    : (findTopLabelled(rows, isWhole) ??
      findMatrix(rows, false) ??
      (format === 'matrix' ? findMatrix(rows, true) : undefined));
  const matrix = found && found.header.line <= (layout?.header?.line ?? Infinity) ? found : undefined;
  // A header counts for as much as the rows below it have its shape.
  const header = matrix?.header ?? layout?.header;
  const body = rows.filter(({ line }) => header && line > header.line);
  const shaped = body.filter(({ cells }) => cells.length > 1 && cells.length <= (header?.cells.length ?? 0) + 1);
  const bonus = header ? (3 * (shaped.length + 0.1)) / (body.length + 0.1) : 0;
  return { delimiter, rows, matrix, layout, score: header ? bonus + (score - fit) : score };
}

/** From 0 to 1: how much the rows look like two ends and, if more, a number. */
function fitOf(rows: Row[], delimiter: Delimiter): number {
  const margin = marginOf(rows);
  const width = usualWidth(rows);
  let sum = 0;
  for (const { cells } of rows) {
    const [from, to, third] = cells.slice(margin, margin + 3);
    if (!from || !to) continue;
    const splitsDecimal =
      delimiter === ',' && third === undefined && /^\S+\s+\S+\s+\d+$/.test(from) && /^\d+$/.test(to);
    sum +=
      (!splitsDecimal && (third === undefined || looksNumeric(third)) ? 1 : 0.6) * (cells.length === width ? 1 : 0.8);
  }
  return rows.length === 0 ? 0 : sum / rows.length;
}

/** A header written as a comment above the rows, as in `# from to capacity`. */
function commentedLayout(head: string, delimiter: Delimiter, rows: Row[]): Layout | undefined {
  if (rows.length === 0) return undefined;
  const width = usualWidth(rows);
  const comments = [...linesOf(head.slice(0, offsetAfter(head, rows[0].line - 1)))].slice(-5).reverse();
  for (const [content, line] of comments) {
    const cells = sampleRows(content.replace(/^\s*[#%]+ */, ''), delimiter)[0]?.cells ?? [];
    const ends = cells.length === width ? namedEnds(cells) : undefined;
    if (ends) return { titles: [], header: { cells, line }, width, ...ends };
  }
  return undefined;
}

/** A row whose first node begins with # would otherwise vanish unseen. */
function mentionCommentedRows(text: string, parsed: ParsedTopology, delimiter: Delimiter, linesAbove: number): void {
  if (!text.includes('#')) return;
  for (const [content, line] of linesOf(text)) {
    if (line > linesAbove && /^\s*#\S/.test(content) && content.includes(delimiter)) {
      parsed.warnings.count('Rows that begin with #, skipped as comments', () => `line ${line}`);
    }
  }
}
