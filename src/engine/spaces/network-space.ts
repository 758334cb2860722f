import type { Meter } from '../contract.js';
import { findNode, NONE, nodeId } from '../graph/graph.js';
import { Dijkstra } from '../search/dijkstra.js';
import type { View } from '../view/view.js';
import { DominanceFilter } from './dominance.js';
import { byId, Closest, type Pair, ROUNDING, type Scope, type Site, type Space, type Span } from './space.js';
import { boruvka } from './spanning.js';

/** Sites that are nodes of a topology, at their shortest-path distances. Searches go no further than they must. */
export class NetworkSpace<S extends Site> implements Space<S> {
  private readonly siteAt = new Map<number, S>();
  /** NONE for a site whose node was dropped, until a repair removes it. */
  private readonly nodes = new Map<S, number>();

  constructor(
    private readonly view: View,
    private readonly meter: Meter,
  ) {}

  insert(site: S): void {
    const node = findNode(this.view.graph, site.id);
    this.nodes.set(site, node);
    this.siteAt.set(node, site);
  }

  remove(site: S): void {
    this.siteAt.delete(this.nodeOf(site));
    this.nodes.delete(site);
  }

  span(a: S, b: S, known?: readonly string[]): Span {
    const { view, meter } = this;
    const search = view.workspace(Dijkstra).begin(view.out).addSource(this.nodeOf(a));
    const target = this.nodeOf(b);
    for (let node = search.next(); node !== target; node = search.next()) {
      if (node === NONE) return { length: Infinity };
      meter.spend(search.expand(node));
    }
    const length = search.distance[target];
    const knownLength = known ? pathLength(view, known, meter) : Infinity;
    if (knownLength <= length * (1 + ROUNDING)) return { length: knownLength, path: known };
    const path: string[] = [];
    for (let node = target; !search.isSource(node); node = view.across(search.link[node], node)) {
      path.push(nodeId(view.graph, node));
    }
    return { length, path: [a.id, ...path.reverse()] };
  }

  closest(side: readonly S[], { radius, accepts }: Scope<S>): Pair<S> | undefined {
    const { view, meter } = this;
    const search = view.workspace(Dijkstra).begin(view.out, radius);
    const inside = new Set(side);
    const sources = side.toSorted(byId);
    for (const [at, site] of sources.entries()) search.addSource(this.nodeOf(site), at);
    const closest = new Closest<S>(radius);
    for (let node = search.next(); node !== NONE; node = search.next()) {
      const site = this.siteAt.get(node);
      if (site && !inside.has(site) && (!accepts || accepts(site))) {
        closest.offer(sources[search.source[node]], site, search.distance[node]);
        search.narrow(closest.bound);
      }
      meter.spend(search.expand(node));
    }
    return closest.pair;
  }

  around(site: S, radius: number): Map<S, number> {
    const { view, meter } = this;
    const search = view.workspace(Dijkstra).begin(view.out, radius).addSource(this.nodeOf(site));
    const filter = new DominanceFilter(view, meter);
    const found = new Map<S, number>();
    for (let node = search.next(); node !== NONE; node = search.next()) {
      const length = search.distance[node];
      const other = this.siteAt.get(node);
      if (other && other !== site) {
        found.set(other, length);
        filter.addSite(node);
        if (length > 0) continue;
      } else if (filter.dominates(node, length * (1 - ROUNDING))) continue;
      meter.spend(search.expand(node));
    }
    return found;
  }

  connect(pieces: readonly (readonly S[])[], scope: Scope<S>): Pair<S>[] {
    return boruvka(this, pieces, scope);
  }

  private nodeOf(site: S): number {
    return this.nodes.get(site) as number;
  }
}

/** What a path costs now, over the cheapest link of each hop: Infinity when it is broken. */
export function pathLength({ graph, out }: View, path: readonly string[], meter: Meter): number {
  const nodes = path.map((id) => findNode(graph, id));
  if (nodes.includes(NONE)) return Infinity;
  let length = 0;
  for (let hop = 1; hop < nodes.length; hop++) {
    const [first, end] = [out.first[nodes[hop - 1]], out.end(nodes[hop - 1])];
    let arc = first;
    while (arc < end && out.neighbour[arc] !== nodes[hop]) arc++;
    meter.spend(1 + arc - first);
    length += arc < end ? out.cost[arc] : Infinity;
  }
  return length;
}
