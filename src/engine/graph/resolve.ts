import { distance } from 'fastest-levenshtein';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { Meter } from '../meter.js';
import { findNode, type Graph, nodeId } from './graph.js';
import { findString, stringAt } from './strings.js';

const MOST_SUGGESTIONS = 5;
const MOST_CANDIDATES = 20;
/** Suggestions are a courtesy, so on a huge topology they look at only this many nodes. */
const MOST_NODES_SEARCHED = 20_000;
const MOST_LETTERS_COMPARED = 64;

/** The node that an id, or else a unique label, names. */
export function resolveNode(graph: Graph, name: string, meter: Meter): number {
  const node = findNode(graph, name);
  if (node >= 0) return node;
  const { labels } = graph.shape;
  const labelled: number[] = [];
  for (let row = findString(labels, name); row >= 0; row = findString(labels, name, row)) {
    if (labelled.push(row) === MOST_CANDIDATES) break;
  }
  if (labelled.length === 1) return labelled[0];
  if (labelled.length === 0) throw unknownNode(graph, name, meter);
  const candidates = labelled.map((candidate) => nodeId(graph, candidate));
  const detail = `Several nodes have the label ${quote(name)}. Use one of their ids: ${candidates.map(quote).join(', ')}.`;
  throw new Refusal('ambiguous-label', detail, { candidates });
}

/** Whether any node has this id or label. */
export function namesNode(graph: Graph, name: string): boolean {
  return findNode(graph, name) >= 0 || findString(graph.shape.labels, name) >= 0;
}

export function resolveMember(graph: Graph, name: string, meter: Meter): string {
  return nodeId(graph, resolveNode(graph, name, meter));
}

function fold(text: string): string {
  return text.slice(0, MOST_LETTERS_COMPARED).normalize('NFD').replace(/\p{M}/gu, '').trim().toLowerCase();
}

function unknownNode(graph: Graph, name: string, meter: Meter): Refusal {
  const wanted = fold(name);
  const nearest: { text: string; score: number }[] = [];
  for (let node = 0; node < Math.min(graph.shape.nodeCount, MOST_NODES_SEARCHED); node++) {
    meter.spend(200);
    for (const text of [nodeId(graph, node), stringAt(graph.shape.labels, node)]) {
      if (text === '') continue;
      const folded = fold(text);
      const edits = distance(wanted, folded);
      const score = wanted.length >= 3 && folded.includes(wanted) ? Math.min(edits, 1.5) : edits;
      if (score >= (nearest[MOST_SUGGESTIONS - 1]?.score ?? Infinity) || nearest.some((near) => near.text === text))
        continue;
      nearest.push({ text, score });
      nearest.sort((a, b) => a.score - b.score).splice(MOST_SUGGESTIONS);
    }
  }
  const suggestions = nearest.filter(({ score }) => score <= nearest[0].score + 1).map(({ text }) => text);
  const advice = suggestions.length > 0 ? `The nearest are ${suggestions.map(quote).join(', ')}.` : 'It has no nodes.';
  return new Refusal('unknown-node', `The topology has no node with the id or label ${quote(name)}. ${advice}`, {
    suggestions,
  });
}
