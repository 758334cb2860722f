import { quote } from '../../../protocol/refusal.js';
import { linesOf } from '../../lines.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { unreadable } from '../../problems.js';
import { splitWords } from './rows.js';

const OPENING = /[\s,;]\{(?=\s*(['"]|\}))/;
const PIECE = /'[^']*'|"[^"]*"|[{[(]|[}\])]|[:,]|[^'"{}[\]():,]+/g;

/** Whether the first link is followed by a Python dict, as NetworkX's `write_edgelist` does by default. */
export function hasDicts(head: string): boolean {
  for (const [content] of linesOf(head)) {
    if (splitWords(content).length > 0) return content.trimEnd().endsWith('}') && OPENING.test(content);
  }
  return false;
}

export function readDictList(text: string, parsed: ParsedTopology): void {
  for (const [content, line] of linesOf(text)) {
    if (/^\s*(#|$)/.test(content)) continue;
    const opening = content.search(OPENING);
    const before = opening < 0 ? content : content.slice(0, opening);
    const delimiter = content[opening] ?? ' ';
    const ends = delimiter === ' ' ? splitWords(before) : before.split(delimiter).map((end) => end.trim());
    if (ends.length !== 2) {
      throw unreadable(line, `expected two nodes, found ${quote(before)}. Put quotes around a name with spaces`);
    }
    const link = parsed.link(parsed.node(ends[0], line), parsed.node(ends[1], line), line);
    if (opening < 0) continue;
    for (const [key, value] of entriesOf(content.slice(opening + 1).trimEnd(), line)) {
      parsed.linkAttributes.set(link, key, value);
    }
  }
}

/** The top-level entries of a dict, as text. */
function entriesOf(dict: string, line: number): [key: string, value: string][] {
  const entries: [string, string][] = [];
  let [depth, key, text] = [0, '', ''];
  for (const { 0: piece, index } of dict.replace(/\\./g, '_').matchAll(PIECE)) {
    if (index > 0 && depth === 0) throw unreadable(line, 'text follows the attributes');
    if ('}])'.includes(piece)) depth--;
    if (depth === 1 && piece === ':') [key, text] = [text, ''];
    else if ((depth === 1 && piece === ',') || depth === 0) {
      if (key !== '') entries.push([plain(key), plain(text)]);
      [key, text] = ['', ''];
    } else text += piece;
    if ('{[('.includes(piece)) depth++;
  }
  if (depth !== 0) throw unreadable(line, 'the "{" of the attributes is never closed');
  return entries;
}

/** `'red'` gives red, `np.float64(2.5)` gives 2.5, and `None` nothing. */
function plain(literal: string): string {
  const text = literal.trim();
  const inner = /^[\w.]+\((.*)\)$/.exec(text)?.[1] ?? text;
  return inner === 'None' ? '' : (/^(['"])(.*)\1$/.exec(inner)?.[2] ?? inner);
}
