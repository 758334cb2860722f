import type { Action, Meter, Status } from '../contract.js';
import { findNode, NONE } from '../graph/graph.js';
import { LinkEngine } from '../links/link-engine.js';
import { prune } from '../links/surgery.js';
import { RootPaths } from '../search/root-paths.js';

/**
 * The shortest-path tree, as PIM and most controllers build it.
 *
 * Idea: a joiner follows a shortest path towards the root until it meets the tree. After a change of topology, the
 * edges that still lie on shortest paths stay, so a tie moves nothing.
 * Guarantee: every member's path from the root is a shortest one. The cost can be (members - 1) times the optimum.
 * Complexity: the length of the branch, after one search for each root and view.
 */
export class ShortestPathEngine extends LinkEngine {
  protected update(action: Action, arrivals: number[], departures: number[], meter: Meter): void {
    const { forest, published } = this;
    for (const node of departures) forest.setMember(node, false);
    for (const node of departures) prune(forest, node);
    const root = findNode(forest.view.graph, this.definition.root as string);
    if (arrivals.includes(root)) forest.setMember(root, true);
    forest.root = root !== NONE && forest.isMember(root) ? root : NONE;
    // A link off the tree that got worse shortens no path.
    const mayBeLonger =
      action.kind === 'repair' &&
      (action.change?.improved.length !== 0 || published.dead.length + published.outdated.size > 0);
    if (mayBeLonger) this.straighten(meter);
    for (const node of arrivals) {
      this.climb(node, (at) => forest.has(at), meter);
      forest.setMember(node, true);
    }
  }

  protected status(): Status {
    return { memo: [], settled: true, suspendedBounds: [] };
  }

  /** Attaches the node by a shortest path from the first node on it that is known to be well connected. */
  private climb(node: number, isConnected: (node: number) => boolean, meter: Meter): number[] {
    const { forest } = this;
    const paths = RootPaths.from(forest.view, forest.root);
    const path: number[] = [];
    for (let at = node; !isConnected(at); at = forest.view.across(paths.lastLink(at, meter), at)) path.push(at);
    for (const at of path.reverse()) forest.setParentLink(at, paths.lastLink(at, meter));
    return path;
  }

  private straighten(meter: Meter): void {
    const { forest } = this;
    const nodes = forest.nodes();
    const connected = new Set<number>();
    const keepBelow = (tops: number[]): void => {
      const paths = RootPaths.from(forest.view, forest.root);
      for (const node of tops) {
        connected.add(node);
        const distance = paths.distance(node, meter);
        for (let child = forest.firstChild(node); child !== NONE; child = forest.nextSibling(child)) {
          if (!connected.has(child) && distance + forest.weight(child) === paths.distance(child, meter))
            tops.push(child);
        }
      }
    };
    if (forest.root !== NONE) keepBelow([forest.root]);
    for (const node of nodes) {
      if (!forest.isMember(node) || connected.has(node)) continue;
      const path = this.climb(node, (at) => connected.has(at), meter);
      for (const at of path) connected.add(at);
      keepBelow(path);
    }
    for (const node of [...nodes, ...connected]) prune(forest, node);
  }
}
