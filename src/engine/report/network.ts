import { TRAITS } from '../../protocol/options.js';
import type { Definition, Meter } from '../contract.js';
import { sum } from '../exact-sum.js';
import { findNode, NONE } from '../graph/graph.js';
import { Dijkstra } from '../search/dijkstra.js';
import { NetworkSpace } from '../spaces/network-space.js';
import type { Site } from '../spaces/space.js';
import { spanningTree } from '../spaces/spanning.js';
import { View } from '../view/view.js';
import type { Baseline } from './baseline.js';
import { boundOnNetwork } from './network-bound.js';

/** `members` are the reachable ones, and `cost` is that of the session's tree over them. */
export function baselineOnNetwork(
  view: View,
  members: readonly string[],
  { root, algorithm }: Definition,
  cost: number,
  meter: Meter,
): Baseline {
  const lowerBoundMethod = 'dual-ascent';
  if (members.length === 0) return { lowerBound: 0, lowerBoundMethod, spanningTreeCost: 0 };
  const terminals = members.map((id) => findNode(view.graph, id));
  const search = view
    .workspace(Dijkstra)
    .begin(view.out)
    .addSource(findNode(view.graph, root ?? members[0]));
  for (let node = search.next(); node !== NONE; node = search.next()) meter.spend(search.expand(node));
  const costAbove = new Map<number, number>();
  for (let node of terminals) {
    while (!search.isSource(node) && !costAbove.has(node)) {
      const parent = view.across(search.link[node], node);
      costAbove.set(node, view.cost(search.link[node], parent));
      node = parent;
    }
  }
  const treeCost = sum(costAbove.values());
  const source = root === undefined ? NONE : findNode(view.graph, root);
  // A host at the end of two tunnels does pass traffic from one to the other.
  const roots = { root: source, source: TRAITS[algorithm].edgesAreLinks ? source : ('any' as const) };
  const distances = search.distance.slice();
  return {
    lowerBound: boundOnNetwork(view, terminals, roots, { ceiling: treeCost, enough: Math.min(cost, treeCost) }, meter),
    lowerBoundMethod,
    spanningTreeCost: spanningCost(view, members, meter),
    fromRoot: { treeCost, shortest: (id) => distances[findNode(view.graph, id)] },
  };
}

/** Over the members' distances as the paper's algorithms see them: each link at the larger of its two costs. */
function spanningCost(view: View, members: readonly string[], meter: Meter): number | undefined {
  const undirected = view.isSymmetric ? view : View.under(view.graph, { ...view.policy, isUndirected: true });
  const space = new NetworkSpace<Site>(undirected, meter);
  const sites = members.map((id) => ({ id }));
  for (const site of sites) space.insert(site);
  const pairs = spanningTree(space, sites);
  return pairs.length === sites.length - 1 ? sum(pairs.map(({ length }) => length)) : undefined;
}
