import { quote } from '../../protocol/refusal.js';
import { linesOf } from '../lines.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { unreadable } from '../problems.js';
import { NumberedGraph, wordsOfLine } from './numbered.js';

/** What follows the two ends of a link depends on the problem; a flow's capacity is no weight. */
const FLOW_ATTRIBUTES = new Map([
  ['max', ['capacity']],
  ['min', ['low', 'capacity', 'cost']],
]);

/** The graph formats of the DIMACS challenges, and PACE's `.gr`, whose links have no letter before them. */
export function parseDimacs(text: string, parsed: ParsedTopology): void {
  const graph = new NumberedGraph(parsed);
  let attributes = ['weight'];
  let problem = '';
  for (const [content, line] of linesOf(text)) {
    const words = wordsOfLine(content);
    const keyword = words[0].toLowerCase();
    if (keyword === 'a' || keyword === 'e') graph.link(words.slice(1), attributes, line);
    else if (/^\d/.test(keyword)) graph.link(words, attributes, line);
    else if (keyword === 'p') {
      problem = words[1]?.toLowerCase() ?? '';
      attributes = FLOW_ATTRIBUTES.get(problem) ?? attributes;
      graph.declareLinks(words[3], line);
      graph.declareNodes(words[2], line);
    } else if (!/^([c#%]|[nvdx]?$)/.test(keyword)) {
      throw unreadable(line, `expected a line that begins with c, p, a or e, found ${quote(words[0])}`);
    }
  }
  graph.checkCount(problem === 'edge' || problem === 'col');
}
