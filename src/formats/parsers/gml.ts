import { decodeHTMLStrict } from 'entities/decode';
import { quote } from '../../protocol/refusal.js';
import { countLineEnds, endOfLine } from '../lines.js';
import { reverseName } from '../parsed/names.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { overLimit, unreadable } from '../problems.js';
import { repeatedKey } from '../repeated-keys.js';

type Kind = 'word' | 'string' | '[' | ']' | 'end';

const SPACE = /\s*/y;
const WORD = /[^\s[\]"]+/y;
const KEY = /^[\p{L}_]/u;

class Tokens {
  line = 1;
  value = '';
  private at = 0;

  constructor(private readonly text: string) {}

  next(): Kind {
    const { text } = this;
    this.skipSpace();
    while (text[this.at] === '#') {
      this.at = endOfLine(text, this.at);
      this.skipSpace();
    }
    if (this.at >= text.length) return 'end';
    const first = text[this.at];
    if (first === '"') return this.string();
    if (first === '[' || first === ']') {
      this.at++;
      this.value = first;
      return first;
    }
    WORD.lastIndex = this.at;
    WORD.test(text);
    this.value = text.slice(this.at, WORD.lastIndex);
    this.at = WORD.lastIndex;
    return 'word';
  }

  private skipSpace(): void {
    SPACE.lastIndex = this.at;
    SPACE.test(this.text);
    this.moveTo(SPACE.lastIndex);
  }

  private string(): Kind {
    const end = this.text.indexOf('"', this.at + 1);
    if (end < 0) throw unreadable(this.line, 'a string opens here and is never closed');
    const raw = this.text.slice(this.at + 1, end);
    const joined = raw.includes('\n') ? raw.replace(/\s+/g, ' ') : raw;
    this.value = joined.includes('&') ? decodeHTMLStrict(joined.trim()) : joined.trim();
    this.moveTo(end + 1);
    return 'string';
  }

  private moveTo(offset: number): void {
    this.line += countLineEnds(this.text, this.at, offset);
    this.at = offset;
  }
}

/** The `node [...]` or `edge [...]` being read. */
interface Entry {
  kind: 'node' | 'edge';
  line: number;
  fields: [key: string, value: string][];
  /** The text that yEd shows, which stands in for a missing `label`. */
  drawnLabel?: string;
}

/** GML is nested lists of keys and values. Only `graph`, the plain fields of its nodes and edges, and `reverse` matter here. */
export function parseGml(text: string, parsed: ParsedTopology): void {
  const tokens = new Tokens(text);
  const open: { key: string; line: number }[] = [];
  const flags = new Map<string, string>();
  let entry: Entry | undefined;
  let graphs = 0;

  for (let kind = tokens.next(); kind !== 'end'; kind = tokens.next()) {
    const { value: key, line } = tokens;
    if (kind === ']') {
      if (!open.pop()) throw unreadable(line, 'this "]" closes nothing');
      if (entry && open.length === 1) addEntry(parsed, entry);
      if (open.length === 1) entry = undefined;
      continue;
    }
    if (kind !== 'word' || !KEY.test(key)) {
      throw unreadable(line, `expected a key, found ${quote(key)}. Look for a missing value or quote before it`);
    }
    const valueKind = tokens.next();
    const inGraph = open.length === 1 && open[0].key === 'graph';
    if (valueKind === 'end' || valueKind === ']') throw unreadable(line, `${quote(key)} has no value`);
    if (valueKind === '[') {
      const name = key.toLowerCase();
      if (open.length === 0 && name === 'graph' && ++graphs > 1) {
        throw parsed.refuse(line, 'a second graph begins. Send one graph at a time', 'ambiguous-file');
      }
      if (inGraph && (name === 'node' || name === 'edge')) entry = { kind: name, line, fields: [] };
      if (open.push({ key: name, line }) > parsed.limits.maxNesting) throw overLimit(parsed.limits, 'maxNesting');
    } else if (entry && open.length === 2) entry.fields.push([key, tokens.value]);
    else if (entry && open.length === 3 && open[2].key === 'reverse') {
      const name = reverseName('reverse', key);
      if (name) entry.fields.push([name, tokens.value]);
    } else if (entry && key === 'text' && open[2].key === 'labelgraphics') entry.drawnLabel ??= tokens.value;
    else if (inGraph && /^(directed|multigraph)$/i.test(key)) flags.set(key.toLowerCase(), tokens.value);
  }

  const unclosed = open.at(-1);
  if (unclosed) throw unreadable(unclosed.line, `${quote(unclosed.key)} is never closed. The file may be cut short`);
  if (graphs === 0) throw unreadable(1, 'there is no "graph [ ... ]", so this is not GML');
  if (flags.get('directed') !== '1') {
    parsed.conventions.direction = flags.get('multigraph') === '1' ? 'multigraph' : 'undirected';
  }
  parsed.requireDeclaredEnds();
}

function addEntry(parsed: ParsedTopology, { kind, line, fields, drawnLabel }: Entry): void {
  const hasLabel = fields.some(([key, value]) => key === 'label' && value !== '');
  if (drawnLabel !== undefined && !hasLabel) fields.unshift(['label', drawnLabel]);
  const take = (name: string): string => {
    let at = fields.findIndex(([key]) => key === name);
    if (at < 0) at = fields.findIndex(([key]) => key.toLowerCase() === name);
    if (at < 0) throw unreadable(line, `this ${kind} has no "${name}"`);
    const [[key, value]] = fields.splice(at, 1);
    if (fields.some((other) => other[0] === key && other[1] !== value)) throw repeatedKey(key, line);
    return value;
  };
  if (kind === 'node') {
    const node = parsed.declare(take('id'), line);
    for (const [key, value] of fields) parsed.setOnce(parsed.nodeAttributes, node, key, value, line);
  } else {
    const link = parsed.link(parsed.node(take('source'), line), parsed.node(take('target'), line), line);
    for (const [key, value] of fields) parsed.setOnce(parsed.linkAttributes, link, key, value, line);
  }
}
