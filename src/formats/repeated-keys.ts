/** Parsers keep the last of two equal keys. If the values differ, part of the file would be lost without a word. */

import { quote, Refusal } from '../protocol/refusal.js';
import { countLineEnds } from './lines.js';

/** JSON has no comments, so people write them under a key, as often as they like. */
export const isRemark = (key: string): boolean => /^([_#/]|comment)/i.test(key);

export function repeatedKey(key: string, line: number): Refusal {
  const detail = `Line ${line}: ${quote(key)} is given a second time, with another value. Give it once, and join the two if they are lists.`;
  return new Refusal('ambiguous-file', detail, { line });
}

const [QUOTE, BACKSLASH, COLON] = Array.from('"\\:', (character) => character.charCodeAt(0));

/** `root` is what the valid JSON in `text` was parsed to. */
export function refuseRepeatedJsonKeys(text: string, root: unknown): void {
  // Counting is much cheaper than remembering keys, and nearly every file passes it.
  let colons = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = endOfString(text, at);
    else if (code === COLON) colons++;
  }
  if (colons > countKeys(root)) findRepeatedKey(text);
}

function endOfString(text: string, start: number): number {
  let at = start + 1;
  for (; text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
  return at;
}

function countKeys(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  const items = Array.isArray(value) ? value : Object.values(value);
  return items.reduce((sum: number, item) => sum + countKeys(item), items === value ? 0 : items.length);
}

function findRepeatedKey(text: string): void {
  const open: { values: Map<string, string>; key?: string; start: number }[] = [];
  let [stringStart, stringEnd] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    const top = open[open.length - 1];
    if (character === '"') {
      [stringStart, stringEnd] = [at, endOfString(text, at)];
      at = stringEnd;
    } else if (character === '{' || character === '[') open.push({ values: new Map(), start: at });
    else if (character === ':') [top.key, top.start] = [JSON.parse(text.slice(stringStart, stringEnd + 1)), at + 1];
    else if ((character === ',' || character === '}') && top.key !== undefined && !isRemark(top.key)) {
      const value = text.slice(top.start, at).trim();
      if ((top.values.get(top.key) ?? value) !== value)
        throw repeatedKey(top.key, 1 + countLineEnds(text, 0, top.start));
      top.values.set(top.key, value);
    }
    if (character === '}' || character === ']') open.pop();
  }
}
