import { quote } from '../../protocol/refusal.js';
import { linesOf } from '../lines.js';
import { placeIfGeographic } from '../parsed/geography.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { unreadable } from '../problems.js';

interface Section {
  name: string;
  line: number;
  declared?: number;
  columns?: string[];
}

/** The `.graph` files of REPETITA and DEFO: a table of nodes, then one of edges that name them by their position. */
export function parseRepetita(text: string, parsed: ParsedTopology): void {
  Object.assign(parsed.conventions, {
    costAttribute: 'weight',
    namedByLabel: true,
    capacity: ['bw', 'kbit/s'],
    delay: ['delay', 'µs'],
  });
  parsed.ends = { from: 'src', to: 'dest' };
  const points: [x: number, y: number][] = [];
  const sections: Section[] = [];
  for (const [content, line] of linesOf(text)) {
    const words = content.trim().split(/\s+/, 100);
    const section = sections.at(-1);
    if (/^(#|$)/.test(words[0])) continue;
    if (words.length <= 2 && words[0] === ['NODES', 'EDGES'][sections.length]) {
      sections.push({ name: words[0], line, declared: words.length === 2 ? Number(words[1]) : undefined });
    } else if (!section) throw unreadable(line, `expected "NODES", found ${quote(content)}`);
    else if (!section.columns) {
      if (words[0] !== 'label') throw unreadable(line, `expected the names of the columns, found ${quote(content)}`);
      section.columns = words;
    } else if (section.name === 'EDGES') addEdge(parsed, section.columns, words, line);
    else {
      if (words.length < 3) throw unreadable(line, `expected "label x y", found ${quote(content)}`);
      const node = parsed.declare(String(points.length), line);
      parsed.nodeAttributes.set(node, 'label', words.slice(0, -2).join(' '));
      points.push([Number(words.at(-2)), Number(words.at(-1))]);
    }
  }
  if (sections.length < 2) throw unreadable(1, 'there is no "EDGES" section. The file may be cut short');
  [points.length, parsed.from.length].forEach((listed, index) => {
    const { name, line, declared = listed } = sections[index];
    if (declared === listed) return;
    const mismatch = `${declared} ${name.toLowerCase()} are declared and ${listed} are listed`;
    if (listed > declared) parsed.warnings.note(`Line ${line}: ${mismatch}.`);
    else throw unreadable(line, `${mismatch}. The file may be cut short; if not, correct the count`);
  });
  placeIfGeographic(parsed, points);
}

function addEdge(parsed: ParsedTopology, columns: string[], words: string[], line: number): void {
  if (words.length !== columns.length) {
    throw unreadable(line, `the row has ${words.length} values, and the table ${columns.length} columns`);
  }
  const [from, to] = [words[1] ?? '', words[2] ?? ''].map((position) => {
    if (parsed.has(position)) return parsed.node(position, line);
    throw unreadable(
      line,
      `there is no node ${quote(position)}: nodes are numbered from 0 to ${parsed.ids.length - 1}`,
    );
  });
  const link = parsed.link(from, to, line);
  for (let column = 3; column < words.length; column++) parsed.linkAttributes.set(link, columns[column], words[column]);
}
