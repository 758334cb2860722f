import { linesOf } from '../../formats/lines.js';
import { type Delimiter, forEachRow, type Row } from '../../formats/parsers/table/rows.js';
import { quote } from '../../protocol/refusal.js';
import { actionOf, fault, type Request, readPhrase } from './requests.js';
import { samplesOf } from './tables.js';

const HEADINGS = {
  action: /^(action|event|op|operation|request|change|type)s?(type)?$/,
  node: /^(node|member|receiver|site|router|switch|host|vertex)s?(id|name|label)?$/,
  otherwiseNode: /^(id|name|label)$/,
  time: /^(t|ts|time|timestamp|date|datetime|when|at|step|seconds)$/,
};
const TIME = /^\d[\d\s:.,/TZ+-]*(?:[AP]M)?$/i;
const ADD_A_HEADER = 'Add a header that names the columns "action" and "node"';

interface Header extends Row {
  action: number;
  node: number;
  time: number;
}

/** Reads a table with a header, a table without one, or a phrase a line. */
export function readText(text: string, note: (sentence: string) => void): Request[] {
  const samples = samplesOf(text).map(({ delimiter, rows }) => {
    const fitting = rows.filter(({ cells }) => cells.length > 1 && cells.some(actionOf)).length;
    return { delimiter, header: rows.map(asHeader).find(Boolean), isTable: fitting > rows.length / 2 };
  });
  const headed = samples.find(({ header }) => header);
  if (headed?.header) return readColumns(text, headed.delimiter, headed.header, note);
  const table = samples.find(({ delimiter, isTable }) => isTable && delimiter !== ' ');
  return table ? readCells(text, table.delimiter) : readPhrases(text);
}

function asHeader(row: Row): Header | undefined {
  const titles = row.cells.map((cell) => cell.toLowerCase().replace(/\(.*\)|[^a-z]/g, ''));
  const [action, named, otherwise, time] = Object.values(HEADINGS).map((pattern) =>
    titles.findIndex((title) => pattern.test(title)),
  );
  const node = named >= 0 ? named : otherwise;
  return action >= 0 && node >= 0 ? { ...row, action, node, time } : undefined;
}

function readColumns(text: string, delimiter: Delimiter, header: Header, note: (sentence: string) => void): Request[] {
  const unused = header.cells.filter((cell, at) => cell && ![header.action, header.node, header.time].includes(at));
  if (unused.length > 0) note(`These columns are not used: ${unused.map(quote).join(', ')}.`);
  const requests: Request[] = [];
  const clock = new Clock();
  forEachRow(text, delimiter, 0, ({ cells, line }) => {
    const where = `Line ${line}`;
    if (line < header.line) {
      const phrase = cells.filter(Boolean).join(' ');
      if (actionOf(phrase.split(/[\s:]/, 1)[0])) note(`${where} is above the header, and is not used.`);
    }
    if (line <= header.line || `${cells}` === `${header.cells}`) return;
    // With spaces between the columns, only the last can hold a name of several words.
    if (delimiter === ' ') cells.push(cells.splice(header.cells.length - 1).join(' '));
    const [word = '', node = ''] = [cells[header.action], cells[header.node]];
    const action = actionOf(word);
    if (!action) throw fault(where, `the action is ${quote(word)}. Write join, leave or root`);
    if (node === '') throw fault(where, 'the node is missing');
    if (clock.goesBack(cells[header.time]))
      note(`${where} goes back in time. Requests are played in the file's order.`);
    requests.push({ action, node, where });
  });
  return requests;
}

/** An action and a node in either order, perhaps after a time. */
function readCells(text: string, delimiter: Delimiter): Request[] {
  const requests: Request[] = [];
  const clock = new Clock();
  forEachRow(text, delimiter, 0, (row) => {
    const where = `Line ${row.line}`;
    const cells = row.cells.filter(Boolean);
    if (cells.length === 3 && TIME.test(cells[0]) && clock.goesBack(cells.shift())) {
      throw fault(where, `the first column goes down, so it may not be a time. ${ADD_A_HEADER}`);
    }
    const at = cells.findIndex(actionOf);
    const action = actionOf(cells[at] ?? '');
    if (cells.length === 1) requests.push(readPhrase(cells[0], where));
    else if (cells.length === 2 && action) requests.push({ action, node: cells[1 - at], where });
    else
      throw fault(where, `cannot tell the action and the node in ${quote(row.cells.join(delimiter))}. ${ADD_A_HEADER}`);
  });
  return requests;
}

function readPhrases(text: string): Request[] {
  const requests: Request[] = [];
  for (const [content, line] of linesOf(text)) {
    // A spreadsheet pads one column with empty cells, and may quote it whole.
    const phrase = content
      .replace(/^[\s,;]+|(?<![\s,;])[\s,;]+$/g, '')
      .replace(/^"((?:[+-]|(?:join|leave|root)\s).*)"$/i, (_, cell) => cell.replaceAll('""', '"'));
    const isHeading = requests.length === 0 && HEADINGS.action.test(phrase.toLowerCase());
    if (phrase !== '' && !/^(#|\/\/)/.test(phrase) && !isHeading) requests.push(readPhrase(phrase, `Line ${line}`));
  }
  return requests;
}

/** Times are not used, but times out of order suggest a file that was sorted by something else. */
class Clock {
  private last = Number.NaN;
  private hasGoneBack = false;

  /** True once at most. It judges only numbers, times of day and ISO dates, which read the same everywhere. */
  goesBack(time = ''): boolean {
    const plain = /^\d+(\.\d+)?$|^\d\d?(:\d\d){1,2}$/.test(time) ? Number(time.replaceAll(':', '')) : Number.NaN;
    const now = /^\d{4}-\d\d-\d\d/.test(time) ? Date.parse(time) : plain;
    const goesBack = now < this.last && !this.hasGoneBack;
    this.hasGoneBack ||= goesBack;
    this.last = now;
    return goesBack;
  }
}
