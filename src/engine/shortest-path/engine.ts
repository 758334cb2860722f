import type { Status } from '../contract.js';
import { findNode, NONE } from '../graph/graph.js';
import { LinkEngine, type Update } from '../links/link-engine.js';
import { prune } from '../links/surgery.js';
import { RootPaths } from '../search/root-paths.js';

/**
 * The shortest-path tree, as PIM and most controllers build it.
 *
 * Idea: a joiner follows a shortest path towards the root until it meets the tree. After a change of topology, the
 * edges that still lie on shortest paths stay, so a tie moves nothing.
 * Guarantee: every member's path from the root is a shortest one; with `bandwidth`, among the paths that had room when
 * it was laid or last optimized. The cost can be (members - 1) times the optimum.
 * Complexity: the length of the branch, after one search for each root and view.
 */
export class ShortestPathEngine extends LinkEngine {
  protected update(update: Update): void {
    const { action, arrivals, departures, overlay } = update;
    const { forest } = this;
    const { view } = forest;
    const { dead, outdated } = this.tree.published;
    for (const node of departures) forest.setMember(node, false);
    const root = findNode(view.graph, this.definition.root as string);
    if (arrivals.includes(root)) forest.setMember(root, true);
    for (const node of departures) prune(forest, node);
    forest.root = root !== NONE && forest.isMember(root) ? root : NONE;
    const hasNoRoom = (node: number): boolean =>
      forest.link(node) !== NONE && (overlay?.room(forest.link(node), forest.parent(node)) ?? 1) < 1;
    // A link off the tree that got worse shortens no path.
    const mayBeLonger =
      action.kind === 'repair' &&
      (action.change?.improved.length !== 0 ||
        dead.length + outdated.size > 0 ||
        (overlay?.hasLoad && forest.nodes().some(hasNoRoom)) ||
        (view.isHost &&
          forest.nodes().some((node) => node !== root && view.isHost?.[node] && forest.childCount(node) > 0)));
    const start = forest.savepoint();
    if (mayBeLonger || action.kind === 'optimize') this.straighten(update, hasNoRoom);
    if (action.kind === 'optimize' && forest.addedCount + forest.removedCount > (action.maxChanges ?? Infinity))
      forest.rollBack(start);
    let detours: RootPaths | undefined;
    for (const node of arrivals) {
      const savepoint = forest.savepoint();
      const isOnTree = (at: number): boolean => forest.has(at);
      const path = this.climb(node, RootPaths.from(view, root), isOnTree, update);
      if (overlay?.hasLoad && path.some(hasNoRoom)) {
        forest.rollBack(savepoint);
        detours ??= RootPaths.from(view, root, overlay);
        this.climb(node, detours, isOnTree, update);
      }
      forest.setMember(node, true);
    }
  }

  protected status(): Status {
    return { memo: [], settled: true, suspendedBounds: [] };
  }

  /** Attaches the node by a shortest path from the first node on it that is known to be well connected. */
  private climb(node: number, paths: RootPaths, isConnected: (node: number) => boolean, update: Update): number[] {
    const { forest } = this;
    const path: [node: number, link: number][] = [];
    for (let at = node; !isConnected(at); at = forest.view.across(path[path.length - 1][1], at)) {
      path.push([at, this.chooseLink(at, paths, isConnected, update)]);
    }
    for (const [at, link] of path.reverse()) forest.setParentLink(at, link);
    return path.map(([at]) => at);
  }

  /** Of equally short paths: one with room, then one that is on the tree soonest, then by the session's seed. */
  private chooseLink(
    node: number,
    paths: RootPaths,
    isConnected: (node: number) => boolean,
    { overlay, meter }: Update,
  ): number {
    if (!overlay) return paths.lastLink(node, meter);
    let [best, lowest] = [NONE, Infinity];
    for (const link of paths.lastLinks(node, meter)) {
      const from = this.forest.view.across(link, node);
      const rank = 4 * Number(overlay.room(link, from) < 1) + 2 * Number(!isConnected(from)) + overlay.rank(link);
      if (rank < lowest) [best, lowest] = [link, rank];
    }
    return best;
  }

  private straighten(update: Update, hasNoRoom: (node: number) => boolean): void {
    const { forest } = this;
    const { view, root } = forest;
    const { overlay, meter } = update;
    const nodes = forest.nodes();
    const connected = new Set<number>();
    if (root !== NONE) {
      const paths = RootPaths.from(view, root, overlay);
      const keepBelow = (tops: number[]): void => {
        for (const node of tops) {
          connected.add(node);
          if (view.isHost?.[node] && node !== root) continue;
          const distance = paths.distance(node, meter);
          for (let child = forest.firstChild(node); child !== NONE; child = forest.nextSibling(child)) {
            const isShortest = distance + forest.weight(child) === paths.distance(child, meter);
            if (isShortest && !connected.has(child) && !hasNoRoom(child)) tops.push(child);
          }
        }
      };
      if (forest.link(root) !== NONE) forest.setParentLink(root, NONE);
      keepBelow([root]);
      for (const node of nodes) {
        if (!forest.isMember(node) || connected.has(node)) continue;
        const path = this.climb(node, paths, (at) => connected.has(at), update);
        for (const at of path) connected.add(at);
        keepBelow(path);
      }
    }
    for (const node of nodes) if (!connected.has(node) && forest.link(node) !== NONE) forest.setParentLink(node, NONE);
    for (const node of connected) prune(forest, node);
  }
}
