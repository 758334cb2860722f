import type { Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import type { Arcs } from '../view/arcs.js';
import type { View } from '../view/view.js';
import { TunnelSearch } from './tunnel-search.js';

/** A node with more arcs than this is a hub, whose arcs are not worth scanning for one of them. */
export const HUB_DEGREE = 16;

class BackwardSearch extends TunnelSearch {}

/** The costs of the hops between hubs that were asked for. */
const hubHops = new WeakMap<View, Map<number, number>>();

const degreeOf = (arcs: Arcs, node: number): number => arcs.end(node) - arcs.first[node];

/**
 * The nodes of a shortest path with the fewest hops. It searches from both ends, always on the side that will then
 * have done less, so the two meet at a hub without scanning it.
 */
export function shortestRoute(view: View, from: number, to: number, meter: Meter): number[] | undefined {
  const forward = view.workspace(TunnelSearch).begin(view.out).addSource(from);
  const backward = view.workspace(BackwardSearch).begin(view.in).addSource(to);
  let [meeting, length, hops] = [NONE, Infinity, 0];
  const improves = (ahead: number, behind: number): boolean =>
    (forward.distanceTo(ahead) + backward.distanceTo(behind) - length ||
      forward.hops[ahead] + backward.hops[behind] - hops) < 0;
  const meet = (_: number, node: number): void => {
    const through = forward.distanceTo(node) + backward.distanceTo(node);
    if (through === Infinity || !improves(node, node) || (node !== to && !forward.mayPass(node))) return;
    [meeting, length, hops] = [node, through, forward.hops[node] + backward.hops[node]];
  };
  forward.onArc = backward.onArc = meet;
  let [ahead, behind, lead] = [forward.next(), backward.next(), 0];
  while (ahead !== NONE && behind !== NONE && improves(ahead, behind)) {
    const isForward = lead + degreeOf(view.out, ahead) <= degreeOf(view.in, behind);
    const work = isForward ? forward.expand(ahead) : backward.expand(behind);
    meter.spend(work);
    lead += isForward ? work : -work;
    if (isForward) ahead = forward.next();
    else behind = backward.next();
  }
  if (meeting === NONE) return undefined;
  return withoutLoops([...forward.trace(view, meeting).reverse(), ...backward.trace(view, meeting).slice(1)]);
}

/** Where rounding swallows the weight of a loop, the two halves of a route can share more than their meeting. */
function withoutLoops(nodes: number[]): number[] {
  const lastAt = new Map(nodes.map((node, at) => [node, at]));
  const route: number[] = [];
  for (let at = 0; at < nodes.length; at = (lastAt.get(nodes[at]) as number) + 1) route.push(nodes[at]);
  return route;
}

/** What a route costs, over the cheapest link of each hop: Infinity when it is broken. */
export function routeLength(view: View, route: readonly number[], meter: Meter): number {
  let length = 0;
  for (let hop = 1; hop < route.length; hop++) length += hopCost(view, route[hop - 1], route[hop], meter);
  return length;
}

function hopCost(view: View, from: number, to: number, meter: Meter): number {
  if (degreeOf(view.out, from) <= HUB_DEGREE) return arcCost(view.out, from, to, meter);
  if (degreeOf(view.in, to) <= HUB_DEGREE) return arcCost(view.in, to, from, meter);
  const known = hubHops.get(view) ?? new Map<number, number>();
  const key = from * view.nodeCount + to;
  const isFromSmaller = degreeOf(view.out, from) <= degreeOf(view.in, to);
  const cost =
    known.get(key) ?? (isFromSmaller ? arcCost(view.out, from, to, meter) : arcCost(view.in, to, from, meter));
  hubHops.set(view, known.set(key, cost));
  meter.spend(1);
  return cost;
}

function arcCost(arcs: Arcs, node: number, neighbour: number, meter: Meter): number {
  const [first, end] = [arcs.first[node], arcs.end(node)];
  let arc = first;
  while (arc < end && arcs.neighbour[arc] !== neighbour) arc++;
  meter.spend(1 + arc - first);
  return arc < end ? arcs.cost[arc] : Infinity;
}
