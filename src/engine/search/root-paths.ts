import type { Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import type { Overlay } from '../view/overlay.js';
import type { View } from '../view/view.js';
import { Dijkstra } from './dijkstra.js';
import { RootCache } from './root-cache.js';

/** At about 25 bytes a node. */
const cache = new RootCache<RootPaths>(2_000_000);

/**
 * Shortest paths from one root. The search runs only as far as it is asked and carries on from there, also after a meter
 * has thrown, so an answer never depends on who asked before.
 */
export class RootPaths {
  private begun?: Dijkstra;
  /** On a view with exclusions: by node, whether its path on the shared view is clear of them. That path then serves. */
  private readonly isClear = new Map<number, boolean>();

  private constructor(
    private readonly view: View,
    private readonly root: number,
    private readonly overlay?: Overlay,
  ) {}

  private get search(): Dijkstra {
    if (this.begun) return this.begun;
    const { view, root, overlay } = this;
    const costIfRoom =
      overlay && ((link: number, from: number, cost: number) => (overlay.room(link, from) < 1 ? Infinity : cost));
    this.begun = new Dijkstra(view.nodeCount).begin(view.out, Infinity, costIfRoom).addSource(root);
    return this.begun;
  }

  /** The shared view's paths, if they hold for this node. */
  private sharedFor(goal: number, meter: Meter): RootPaths | undefined {
    const { view, root, overlay, isClear } = this;
    if (!view.shared || overlay) return undefined;
    const shared = RootPaths.from(view.shared, root);
    const path: number[] = [];
    let [node, link] = [goal, shared.lastLink(goal, meter)];
    for (; !isClear.has(node) && link !== NONE && view.has(link); link = shared.lastLink(node, meter)) {
      path.push(node);
      node = view.across(link, node);
    }
    const isPathClear = isClear.get(node) ?? link === NONE;
    for (const each of [node, ...path]) isClear.set(each, isPathClear);
    return isPathClear ? shared : undefined;
  }

  /** Shared by the sessions on the view, unless they must go round the links that are full for one request. */
  static from(view: View, root: number, overlay?: Overlay): RootPaths {
    return overlay?.hasLoad
      ? new RootPaths(view, root, overlay)
      : cache.get(view, root, () => new RootPaths(view, root));
  }

  /** Infinity when there is no path. */
  distance(goal: number, meter: Meter): number {
    const shared = this.sharedFor(goal, meter);
    if (shared) return shared.distance(goal, meter);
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
    const paths = this.sharedFor(node, meter) ?? this;
    return paths.distance(node, meter) === Infinity ? NONE : paths.search.link[node];
  }

  /** Whether the shortest path to the node has room. It mostly has, which spares a search round the full links. */
  hasRoomTo(goal: number, overlay: Overlay, meter: Meter): boolean {
    for (let node = goal, link = this.lastLink(node, meter); link !== NONE; link = this.lastLink(node, meter)) {
      node = this.view.across(link, node);
      if (overlay.room(link, node) < 1) return false;
    }
    return true;
  }

  /** The last links of all shortest paths to the node. Links that add nothing are left out, as they could form a cycle. */
  lastLinks(node: number, meter: Meter): number[] {
    const isClear = (link: number): boolean =>
      this.view.has(link) && this.sharedFor(this.view.across(link, node), meter) !== undefined;
    const shared = this.sharedFor(node, meter);
    if (shared) return shared.lastLinks(node, meter).filter(isClear);
    const { view, search, overlay } = this;
    const { first, neighbour, cost, link } = view.in;
    const distance = this.distance(node, meter);
    const links = [search.link[node]];
    const end = view.in.end(node);
    for (let arc = first[node]; arc < end; arc++) {
      const from = neighbour[arc];
      const before = search.distanceTo(from);
      if (before >= distance || before + cost[arc] !== distance || link[arc] === links[0]) continue;
      if ((from === this.root || !view.isHost?.[from]) && (overlay?.room(link[arc], from) ?? 1) >= 1)
        links.push(link[arc]);
    }
    meter.spend(end - first[node]);
    return links;
  }
}
