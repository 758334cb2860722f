import { quote } from '../../protocol/refusal.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { overLimit, unreadable } from '../problems.js';

/** What STP and DIMACS share: nodes numbered from 1, and counts declared ahead of the links. */
export class NumberedGraph {
  private nodeCount: number | undefined;
  private declared: { links: number; line: number } | undefined;

  constructor(private readonly parsed: ParsedTopology) {
    parsed.conventions.tabular = true;
    parsed.ends = { from: 'first node', to: 'second node' };
  }

  declareNodes(word: string | undefined, line: number): void {
    if (this.nodeCount !== undefined) throw unreadable(line, 'the number of nodes is given twice');
    this.nodeCount = wholeNumber(word, line);
    this.parsed.checkExpansion(this.nodeCount, 'maxNodes', line);
    for (let node = 1; node <= this.nodeCount; node++) this.parsed.node(String(node), line);
  }

  declareLinks(word: string | undefined, line: number): void {
    const links = (this.declared?.links ?? 0) + wholeNumber(word, line);
    if (links > 2 * this.parsed.limits.maxLinks) throw overLimit(this.parsed.limits, 'maxLinks');
    this.declared = { links, line };
  }

  /** `words` are the two ends, then values for as many of `attributes` as are given. */
  link(words: string[], attributes: string[], line: number): void {
    const { parsed } = this;
    const link = parsed.link(this.node(words[0], line), this.node(words[1], line), line);
    for (let at = 2; at < words.length; at++) {
      if (at - 2 < attributes.length) parsed.linkAttributes.set(link, attributes[at - 2], words[at]);
      else if (at - 2 === attributes.length) {
        parsed.warnings.count('Links with further values, which were ignored', () => `line ${line}`);
      }
    }
  }

  /** `countedTwice`: some writers of the format count each link once from either end. */
  checkCount(countedTwice = false): void {
    if (this.nodeCount === undefined) throw unreadable(1, 'the file never gives the number of nodes');
    const listed = this.parsed.from.length;
    if (!this.declared || this.declared.links === listed) return;
    const { links, line } = this.declared;
    const mismatch = `${links} links are declared and ${listed} are listed`;
    if (listed > links || (countedTwice && 2 * listed === links))
      this.parsed.warnings.note(`Line ${line}: ${mismatch}.`);
    else throw unreadable(line, `${mismatch}. The file may be cut short; if not, correct the count`);
  }

  private node(word: string | undefined, line: number): number {
    if (this.nodeCount === undefined) throw unreadable(line, 'a link comes before the number of nodes');
    const number = wholeNumber(word, line);
    if (number < 1 || number > this.nodeCount) {
      throw unreadable(line, `there is no node ${number}: nodes are numbered from 1 to ${this.nodeCount}`);
    }
    return number - 1;
  }
}

function wholeNumber(word: string | undefined, line: number): number {
  if (word !== undefined && /^\d+$/.test(word)) return Number(word);
  throw unreadable(line, `expected a whole number, found ${word === undefined ? 'the end of the line' : quote(word)}`);
}

/** The first words of a line; no line of these formats needs more. */
export function wordsOfLine(content: string): string[] {
  return content.trim().split(/\s+/, 8);
}
