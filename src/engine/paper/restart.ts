import { sum } from '../exact-sum.js';
import { ROUNDING } from '../spaces/space.js';
import type { Forest } from './forest.js';
import { edgeBetween, joinAll, spanningPairs } from './walks.js';

/**
 * Replaces the forest by the members' minimum spanning tree, the state in which every algorithm starts, if that is
 * cheaper and changes at most `budget` edges. Says whether it did.
 */
export function restartIfCheaper(forest: Forest, budget: number): boolean {
  if (budget < 1) return false;
  const pairs = spanningPairs(forest, { accepts: (vertex) => vertex.alive });
  const kept = new Set(pairs.map(edgeBetween));
  const served = [...forest.edges].filter((edge) => !edge.hidden);
  const changes = pairs.length + served.length - 2 * served.filter((edge) => kept.has(edge)).length;
  if (changes > budget || total(pairs) >= total(served) * (1 - ROUNDING)) return false;

  const missing = pairs.filter((pair) => !edgeBetween(pair));
  for (const edge of forest.edges) if (!kept.has(edge)) forest.cut(edge);
  for (const vertex of forest.vertices.values()) if (!vertex.alive) forest.remove(vertex);
  for (const edge of forest.suspects) forest.setSuspect(edge, false);
  joinAll(forest, missing);
  return true;
}

const total = (edges: readonly { length: number }[]): number => sum(edges.map(({ length }) => length));
