import { quote } from '../../protocol/refusal.js';
import { linesOf } from '../lines.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { unreadable } from '../problems.js';
import { NumberedGraph, wordsOfLine } from './numbered.js';

const WEIGHT = ['weight'];

/** SteinLib's STP, and PACE's subset of it. Only the Graph section describes the topology. */
export function parseStp(text: string, parsed: ParsedTopology): void {
  const graph = new NumberedGraph(parsed);
  let openedAt = 0;
  let found = false;
  for (const [content, line] of linesOf(text)) {
    const [first, ...rest] = wordsOfLine(content.split('#', 1)[0]);
    const keyword = first.toLowerCase();
    if (keyword === 'section') {
      if (openedAt > 0) break;
      if (rest[0]?.toLowerCase() === 'graph') openedAt = line;
      found ||= openedAt > 0;
    } else if (openedAt === 0 || keyword === '') continue;
    else if (keyword === 'e' || keyword === 'a') {
      // An E line has no direction, so a second one with another weight is another link.
      parsed.conventions.unequalAreParallel = keyword === 'e';
      graph.link(rest, WEIGHT, line);
    } else if (keyword === 'nodes') graph.declareNodes(rest[0], line);
    else if (keyword === 'edges' || keyword === 'arcs') graph.declareLinks(rest[0], line);
    else if (keyword === 'end') openedAt = 0;
    else if (rest.length > 1) throw unreadable(line, `expected Nodes, Edges, E, A or END, found ${quote(first)}`);
  }
  if (!found) throw unreadable(1, 'there is no "SECTION Graph"');
  if (openedAt > 0) throw unreadable(openedAt, 'the Graph section has no END. The file may be cut short');
  graph.checkCount();
}
