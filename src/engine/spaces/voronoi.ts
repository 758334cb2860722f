import type { Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import { Heap } from '../search/heap.js';
import type { View } from '../view/view.js';
import { TunnelSearch } from './tunnel-search.js';

/** A link between the regions of two terminals, `a` < `b`, and the path between them that it completes. */
interface Contact {
  readonly a: number;
  readonly b: number;
  readonly nearA: number;
  readonly nearB: number;
  readonly hops: number;
}

/** Two terminals by their index, `a` < `b`, and the nodes from one to the other. */
export interface Bridge {
  readonly a: number;
  readonly b: number;
  readonly length: number;
  readonly route: number[];
}

/**
 * Mehlhorn, "A faster approximation algorithm for the Steiner problem in graphs" (Information Processing Letters 27,
 * 1988).
 *
 * Idea: one search from all terminals gives each node to the nearest, the lowest on a tie. A path of the minimum
 * spanning tree stays in the regions of its two ends, since the owner of any other node on it would make a better pair
 * with each. So Kruskal's algorithm needs only the links between regions.
 *
 * Guarantee: the minimum spanning forest by length, then hops, then indexes, of the pairs within `radius`. Terminals
 * start out joined to their `leaders`, each of which is its own leader.
 *
 * Complexity: one search, out to half the longest bridge.
 */
export function voronoiBridges(
  view: View,
  terminals: readonly number[],
  leaders: Int32Array,
  radius: number,
  meter: Meter,
): Bridge[] {
  const search = view.workspace(TunnelSearch).begin(view.out, radius);
  const { distance, hops, source } = search;
  const leaderOf = (terminal: number): number => {
    let at = terminal;
    for (; leaders[at] !== at; at = leaders[at]) leaders[at] = leaders[leaders[at]];
    return at;
  };
  const contacts: Contact[] = [];
  const queue = new Heap((first, second) => {
    const [one, other] = [contacts[first], contacts[second]];
    return one.hops - other.hops || one.a - other.a || one.b - other.b || first - second;
  });
  search.onArc = (from, to, cost) => {
    if (source[from] === source[to] || !search.hasPassed(to)) return;
    const length = distance[from] + cost + distance[to];
    if (length > radius || leaderOf(source[from]) === leaderOf(source[to])) return;
    const [nearA, nearB] = source[from] < source[to] ? [from, to] : [to, from];
    const contact = { a: source[nearA], b: source[nearB], nearA, nearB, hops: hops[from] + 1 + hops[to] };
    queue.push(contacts.push(contact) - 1, length);
  };
  for (const [at, node] of terminals.entries()) search.addSource(node, at);

  const bridges: Bridge[] = [];
  const wanted = leaders.filter((leader, at) => leader === at).length - 1;
  while (bridges.length < wanted) {
    const node = search.next();
    // Neither end of a contact is past the middle of its path, so all that are shorter than this are known.
    const horizon = node === NONE ? Infinity : 2 * distance[node];
    while (queue.size > 0 && queue.leastKey < horizon && bridges.length < wanted) {
      const length = queue.leastKey;
      const { a, b, nearA, nearB } = contacts[queue.pop()];
      meter.spend(4);
      if (leaderOf(a) === leaderOf(b)) continue;
      leaders[leaderOf(b)] = leaderOf(a);
      bridges.push({ a, b, length, route: [...search.trace(view, nearA).reverse(), ...search.trace(view, nearB)] });
    }
    if (node === NONE || horizon > radius) break;
    if (bridges.length < wanted) meter.spend(search.expand(node));
  }
  return bridges;
}
