import { CsvError, parse } from 'csv-parse/sync';
import { linesOf } from '../../lines.js';
import { unreadable } from '../../problems.js';

/** A space stands for any run of white space. */
export type Delimiter = '\t' | ';' | ',' | '|' | ' ';

export interface Row {
  /** Trimmed, and without the empty cells at the end. Never empty. */
  cells: string[];
  /** Where the row ends. */
  line: number;
  /** Only where white space separates the cells. */
  isIndented?: boolean;
}

const WORD = /"([^"]*)"(?!\S)|\([^()]{1,200}\)(?!\S)|\S+/g;

/** Visits the rows that are neither blank nor comments. `linesBefore` is where the text stands in its file. */
export function forEachRow(text: string, delimiter: Delimiter, linesBefore: number, visit: (row: Row) => void): void {
  if (delimiter === ' ') {
    for (const [content, line] of linesOf(text)) {
      const cells = splitWords(content);
      if (cells.length > 0) visit({ cells, line: linesBefore + line, isIndented: content[0] <= ' ' });
    }
    return;
  }
  let lastLine = linesBefore;
  try {
    parse(text, {
      delimiter,
      record_delimiter: '\n',
      comment: '#',
      comment_no_infix: true,
      relax_column_count: true,
      relax_quotes: true,
      skip_empty_lines: true,
      trim: true,
      on_record: (cells: string[], { lines }) => {
        lastLine = linesBefore + lines;
        while (cells.at(-1) === '') cells.pop();
        if (cells.length > 0) visit({ cells, line: lastLine });
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (error.code === 'CSV_QUOTE_NOT_CLOSED') throw unreadable(lastLine + 1, 'a quote opens and is never closed');
    throw unreadable(linesBefore + Number(error.lines), 'text follows a closing quote. Inside quotes, write " as ""');
  }
}

/** Words, "quoted names" and (tuples), up to a comment. */
export function splitWords(content: string): string[] {
  const trimmed = content.trim();
  if (trimmed === '' || /^([#%]|\/\/)/.test(trimmed)) return [];
  if (!/["(#]/.test(trimmed)) return trimmed.split(/\s+/);
  const words: string[] = [];
  for (const [word, quoted] of trimmed.matchAll(WORD)) {
    if (word.startsWith('#') && (words.length >= 2 || word === '#')) break;
    words.push(quoted ?? word);
  }
  return words;
}

/** The rows of a piece of a file, as far as they can be read. */
export function sampleRows(text: string, delimiter: Delimiter): Row[] {
  const rows: Row[] = [];
  try {
    forEachRow(text, delimiter, 0, (row) => rows.push(row));
  } catch {
    // The piece may end inside a quote. A real fault is reported when the whole file is read.
  }
  return rows;
}

/** The most common number of cells; the later rows win a tie, as titles come first. */
export function usualWidth(rows: Row[]): number {
  const counts = new Map<number, number>();
  let usual = 0;
  for (const { cells } of rows) {
    const count = (counts.get(cells.length) ?? 0) + 1;
    counts.set(cells.length, count);
    if (count >= (counts.get(usual) ?? 0)) usual = cells.length;
  }
  return usual;
}

/** How many empty columns lie to the left of the table. */
export function marginOf(rows: Row[]): number {
  const margins = rows.filter(({ cells }) => filled(cells) > 1).map(({ cells }) => cells.findIndex(Boolean));
  return margins.length === 0 ? 0 : Math.min(...margins);
}

export function filled(cells: string[]): number {
  return cells.filter(Boolean).length;
}
