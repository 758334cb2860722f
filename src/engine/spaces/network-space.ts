import type { Meter } from '../contract.js';
import { findNode, NONE, nodeId } from '../graph/graph.js';
import { Dijkstra } from '../search/dijkstra.js';
import type { View } from '../view/view.js';
import { DominanceFilter } from './dominance.js';
import { HUB_DEGREE, routeLength, shortestRoute } from './routes.js';
import {
  byId,
  Closest,
  type Ends,
  type Neighbours,
  type Pair,
  ROUNDING,
  type Scope,
  type Site,
  type Space,
  type Span,
} from './space.js';
import { boruvka } from './spanning.js';
import { TunnelSearch } from './tunnel-search.js';
import { voronoiBridges } from './voronoi.js';

/** Counts the work that it passes on. A count that steers a search must depend on nothing but the view and the sites. */
class Tally implements Meter {
  work = 0;

  constructor(private readonly meter: Meter) {}

  spend(work: number): void {
    this.work += work;
    this.meter.spend(work);
  }
}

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

  span({ a, b, route: found }: Ends<S>, known?: readonly string[]): Span {
    const { view, meter } = this;
    const route = found ?? shortestRoute(view, this.nodeOf(a), this.nodeOf(b), meter);
    if (!route) return { length: Infinity };
    const length = routeLength(view, route, meter);
    const knownLength = known ? pathLength(view, known, meter) : Infinity;
    if (knownLength <= length * (1 + ROUNDING)) return { length: knownLength, path: known };
    return { length, path: route.map((node) => nodeId(view.graph, node)) };
  }

  closest(side: readonly S[], { radius, accepts }: Scope<S>, meter = this.meter): Pair<S> | undefined {
    const { view } = this;
    const search = view.workspace(TunnelSearch).begin(view.out, radius);
    search.arcsAtOnce = HUB_DEGREE;
    const sources = side.toSorted(byId);
    for (const [at, site] of sources.entries()) search.addSource(this.nodeOf(site), at);
    const closest = new Closest<S>(radius);
    let hops = Infinity;
    for (let node = search.next(); node !== NONE; node = search.next()) {
      if (search.distance[node] === closest.bound && search.hops[node] > hops) break;
      const site = this.siteAt.get(node);
      if (site && !search.isSource(node) && (!accepts || accepts(site))) {
        closest.offer(sources[search.source[node]], site, search.distance[node]);
        search.narrow(closest.bound);
        hops = search.hops[node];
      } else if (search.distance[node] < closest.bound || search.hops[node] < hops) meter.spend(search.expand(node));
    }
    const { pair } = closest;
    if (!pair) return undefined;
    const isFromA = search.isSource(this.nodeOf(pair.a));
    const route = search.trace(view, this.nodeOf(isFromA ? pair.b : pair.a));
    return { ...pair, route: isFromA ? route.reverse() : route };
  }

  around(site: S, radius: number): Neighbours<S> {
    const { view } = this;
    const meter = new Tally(this.meter);
    const search = view.workspace(Dijkstra).begin(view.out, radius).addSource(this.nodeOf(site));
    const filter = new DominanceFilter(view, radius, meter);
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
    return { near: found, effort: meter.work / this.sweepWork };
  }

  /**
   * A few pieces search for themselves, which stays local. But all their searches may cross one hub, so once they have
   * done the work of a search of the whole network, that one search takes over.
   */
  connect(pieces: readonly (readonly S[])[], scope: Scope<S>): Pair<S>[] {
    if (pieces.length > 1 + this.nodes.size / 4) return this.connectAtOnce(pieces, scope);
    const tally = new Tally(this.meter);
    let isAbandoned = false;
    const closest = (side: readonly S[]): Pair<S> | undefined => {
      isAbandoned = tally.work > this.sweepWork;
      return isAbandoned ? undefined : this.closest(side, scope, tally);
    };
    const pairs = boruvka({ closest }, pieces, scope);
    return isAbandoned ? this.connectAtOnce(pieces, scope) : pairs;
  }

  private connectAtOnce(pieces: readonly (readonly S[])[], { radius = Infinity, accepts }: Scope<S>): Pair<S>[] {
    const { view, meter } = this;
    meter.spend(4 * this.nodes.size);
    const sites = [...this.nodes.keys()].filter((site) => !accepts || accepts(site)).sort(byId);
    const indexes = new Map(sites.map((site, at) => [site, at]));
    const leaders = new Int32Array(sites.length).fill(NONE);
    for (const piece of pieces) {
      for (const site of piece) leaders[indexes.get(site) as number] = indexes.get(piece[0]) as number;
    }
    const rest = leaders.indexOf(NONE);
    const terminals = sites.map((site) => this.nodeOf(site));
    const joined = leaders.map((leader) => (leader === NONE ? rest : leader));
    const bridges = voronoiBridges(view, terminals, joined, radius, meter);
    return bridges.map(({ a, b, length, route }) => ({ a: sites[a], b: sites[b], length, route }));
  }

  /** Of one search of the whole network. */
  private get sweepWork(): number {
    return 4 * this.view.nodeCount + this.view.out.cost.length;
  }

  private nodeOf(site: S): number {
    return this.nodes.get(site) as number;
  }
}

/** What a path costs now, over the cheapest link of each hop: Infinity when it is broken. */
export function pathLength(view: View, path: readonly string[], meter: Meter): number {
  const nodes = path.map((id) => findNode(view.graph, id));
  const isBroken = nodes.includes(NONE) || (view.isHost && nodes.slice(1, -1).some((node) => view.isHost?.[node]));
  return isBroken ? Infinity : routeLength(view, nodes, meter);
}
