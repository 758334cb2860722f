import type { Meter } from '../contract.js';
import { sum } from '../exact-sum.js';
import { findNode, NONE } from '../graph/graph.js';
import { Dijkstra } from '../search/dijkstra.js';
import type { View } from '../view/view.js';
import type { Baseline } from './baseline.js';
import { boundOnNetwork } from './network-bound.js';

/** `members` are the reachable ones, and `cost` is that of the session's tree over them. */
export function baselineOnNetwork(
  view: View,
  members: readonly string[],
  root: string | undefined,
  cost: number,
  meter: Meter,
): Baseline {
  const lowerBoundMethod = 'dual-ascent';
  if (members.length === 0) return { lowerBound: 0, lowerBoundMethod };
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
  const distances = new Map(members.map((id, index) => [id, search.distance[terminals[index]]]));
  return {
    lowerBound: boundOnNetwork(view, terminals, { ceiling: treeCost, enough: Math.min(cost, treeCost) }, meter),
    lowerBoundMethod,
    fromRoot: { treeCost, shortest: (id) => distances.get(id) as number },
  };
}
