import { TRAITS } from '../../protocol/options.js';
import { unservedIn } from '../../protocol/served.js';
import type { Edge, Report } from '../../protocol/sessions.js';
import type { Opening } from '../contract.js';
import { sum } from '../exact-sum.js';
import type { Graph } from '../graph/graph.js';
import { ROUNDING } from '../spaces/space.js';
import { View } from '../view/view.js';
import type { Baseline } from './baseline.js';
import { delayOfEdge, sumsFrom } from './members.js';
import { baselineOnPoints, baselineOnTable } from './metric.js';
import { baselineOnNetwork } from './network.js';

export type Assessment = Pick<
  Report,
  'lowerBound' | 'lowerBoundMethod' | 'spanningTreeCost' | 'shortestPathCost' | 'members'
>;

/** How good a session's tree is, whatever its algorithm. The tree must have been repaired for the opening's graph. */
export function assess(opening: Opening): Assessment {
  const { definition, graph, saved } = opening;
  const unreachable = new Set(saved.unreachable);
  const members = [...saved.members].filter((id) => !unreachable.has(id)).sort();
  const edges = [...saved.edges];
  const cost = sum(edges.map(({ weight }) => weight));
  const { lowerBound, lowerBoundMethod, spanningTreeCost, fromRoot } = baseline(opening, members, cost);
  // Only rounding may put a bound above the cost. Anything more is a false proof, and must show.
  const isRounding = lowerBound > cost && lowerBound <= cost * (1 + ROUNDING);
  const bound = {
    lowerBound: isRounding ? cost : lowerBound,
    lowerBoundMethod,
    ...(spanningTreeCost !== undefined && { spanningTreeCost }),
  };
  if (definition.root === undefined) return { ...bound, members: [] };
  if (!fromRoot) return { ...bound, shortestPathCost: 0, members: [] };

  // A member that only the second tree reaches is measured along that.
  const { root } = definition;
  const along = (measure: (edge: Edge) => number): ((id: string) => number) => {
    const [first, second] = [edges, [...(saved.backup?.edges ?? [])]].map((tree) => sumsFrom(root, tree, measure));
    return (id) => (unreachable.has(id) ? second : first).get(id) as number;
  };
  const unserved = new Set(unservedIn(saved));
  const pathCosts = along(({ weight }) => weight);
  const hasDelays =
    graph && TRAITS[definition.algorithm].edgesAreLinks && (graph.attributes.delay ?? graph.attributes.reverseDelay);
  const delays = hasDelays && along((edge) => delayOfEdge(graph, edge));
  return {
    ...bound,
    // Where shortest paths tie, their trees differ in cost. A shortest-path session is compared with its own.
    shortestPathCost: definition.algorithm === 'shortest-path' ? cost : fromRoot.treeCost,
    members: [...saved.members]
      .filter((id) => !unserved.has(id))
      .sort()
      .map((id) => {
        const pathCost = pathCosts(id);
        const shortest = fromRoot.shortest(id);
        const stretch = pathCost <= shortest * (1 + ROUNDING) ? 1 : pathCost / shortest;
        return {
          id,
          pathCost,
          shortest,
          ...(stretch < Infinity && { stretch }),
          ...(delays && { delay: delays(id) }),
        };
      }),
  };
}

function baseline({ definition, graph, saved, meter }: Opening, members: string[], cost: number): Baseline {
  const { metric, root } = definition;
  if (metric === undefined)
    return baselineOnNetwork(View.of(graph as Graph, definition), members, definition, cost, meter);
  if (metric === 'explicit') return baselineOnTable(saved.memo, members, root, meter);
  return baselineOnPoints(metric, saved.memo, members, root, meter);
}
