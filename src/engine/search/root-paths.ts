import type { Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import type { View } from '../view/view.js';
import { Dijkstra } from './dijkstra.js';

/** The roots that a view remembers hold about this many nodes together, at 21 bytes each. */
const CACHED_NODES = 2_500_000;
const LEAST_CACHED_ROOTS = 4;

const cache = new WeakMap<View, Map<number, RootPaths>>();

/**
 * Shortest paths from one root, shared by the sessions on a view. The search runs only as far as it is asked and
 * carries on from there, also after a meter has thrown, so an answer never depends on who asked before.
 */
export class RootPaths {
  private readonly search: Dijkstra;

  private constructor(view: View, root: number) {
    this.search = new Dijkstra(view.nodeCount).begin(view.out).addSource(root);
  }

  static from(view: View, root: number): RootPaths {
    const roots = cache.get(view) ?? new Map<number, RootPaths>();
    let paths = roots.get(root);
    if (paths) return paths;
    if (roots.size >= Math.max(LEAST_CACHED_ROOTS, CACHED_NODES / view.nodeCount)) {
      roots.delete(roots.keys().next().value as number);
    }
    paths = new RootPaths(view, root);
    cache.set(view, roots.set(root, paths));
    return paths;
  }

  /** Infinity when there is no path. */
  distance(goal: number, meter: Meter): number {
    const { search } = this;
    while (!search.isFinal(goal)) {
      const node = search.next();
      if (node === NONE) return Infinity;
      meter.spend(search.expand(node));
    }
    return search.distance[goal];
  }

  /** The last link of a shortest path to the node: NONE for the root, and when there is no path. */
  lastLink(node: number, meter: Meter): number {
    return this.distance(node, meter) === Infinity ? NONE : this.search.link[node];
  }
}
