import type { Edge, Report } from '../../protocol/sessions.js';
import type { Opening } from '../contract.js';
import { sum } from '../exact-sum.js';
import type { Graph } from '../graph/graph.js';
import { ROUNDING } from '../spaces/space.js';
import { View } from '../view/view.js';
import type { Baseline } from './baseline.js';
import { baselineOnPoints, baselineOnTable } from './metric.js';
import { baselineOnNetwork } from './network.js';

export type Assessment = Pick<Report, 'lowerBound' | 'lowerBoundMethod' | 'shortestPathCost' | 'members'>;

/** How good a session's tree is, whatever its algorithm. The tree must have been repaired for the opening's graph. */
export function assess(opening: Opening): Assessment {
  const { definition, saved } = opening;
  const unreachable = new Set(saved.unreachable);
  const members = [...saved.members].filter((id) => !unreachable.has(id)).sort();
  const edges = [...saved.edges];
  const cost = sum(edges.map(({ weight }) => weight));
  const { lowerBound, lowerBoundMethod, fromRoot } = baseline(opening, members, cost);
  // Only rounding may put a bound above the cost. Anything more is a false proof, and must show.
  const isRounding = lowerBound > cost && lowerBound <= cost * (1 + ROUNDING);
  const bound = { lowerBound: isRounding ? cost : lowerBound, lowerBoundMethod };
  if (definition.root === undefined) return { ...bound, members: [] };
  if (!fromRoot) return { ...bound, shortestPathCost: 0, members: [] };

  const pathCosts = costsFrom(definition.root, edges);
  return {
    ...bound,
    // Where shortest paths tie, their trees differ in cost. A shortest-path session is compared with its own.
    shortestPathCost: definition.algorithm === 'shortest-path' ? cost : fromRoot.treeCost,
    members: members.map((id) => {
      const pathCost = pathCosts.get(id) as number;
      const shortest = fromRoot.shortest(id);
      const stretch = pathCost <= shortest * (1 + ROUNDING) ? 1 : pathCost / shortest;
      return stretch === Infinity ? { id, pathCost, shortest } : { id, pathCost, shortest, stretch };
    }),
  };
}

function baseline(
  { definition: { metric, root }, graph, saved, meter }: Opening,
  members: string[],
  cost: number,
): Baseline {
  if (metric === undefined) return baselineOnNetwork(View.of(graph as Graph), members, root, cost, meter);
  if (metric === 'explicit') return baselineOnTable(saved.memo, members, root, meter);
  return baselineOnPoints(metric, saved.memo, members, root, meter);
}

function costsFrom(root: string, edges: readonly Edge[]): Map<string, number> {
  const leaving = new Map<string, Edge[]>();
  for (const edge of edges) {
    if (!leaving.has(edge.from)) leaving.set(edge.from, []);
    leaving.get(edge.from)?.push(edge);
  }
  const costs = new Map([[root, 0]]);
  for (const [vertex, cost] of costs) {
    for (const { to, weight } of leaving.get(vertex) ?? []) costs.set(to, cost + weight);
  }
  return costs;
}
