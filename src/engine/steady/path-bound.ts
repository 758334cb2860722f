import type { Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { prune } from '../links/surgery.js';
import { RootPaths } from '../search/root-paths.js';
import type { Overlay } from '../view/overlay.js';
import type { PathLimit } from '../view/path-limit.js';

/** Keeps each member's path from the root within the session's limit on stretch or delay. */
export class PathBound {
  private rootPaths?: RootPaths;

  /** Shortest paths come from a cache, so their work goes to `cacheMeter`, which must never steer a result. */
  constructor(
    private readonly forest: Forest,
    private readonly pathLimit: PathLimit,
    private readonly overlay: Overlay | undefined,
    private readonly meter: Meter,
    private readonly cacheMeter: Meter,
  ) {}

  /** Looked up on first use, since a repair may start with the root out of reach. */
  private get paths(): RootPaths {
    this.rootPaths ??= RootPaths.from(this.pathLimit.lengths, this.forest.root, this.overlay);
    return this.rootPaths;
  }

  shortest(node: number): number {
    return this.paths.distance(node, this.cacheMeter);
  }

  /** Of a link, away from this end. */
  length(link: number, from: number): number {
    return this.pathLimit.lengths.cost(link, from);
  }

  /** From the root, along the tree. */
  depth(node: number): number {
    const { forest } = this;
    let depth = 0;
    let hops = 0;
    for (let at = node; at !== forest.root; at = forest.parent(at), hops++)
      depth += this.length(forest.link(at), forest.parent(at));
    this.meter.spend(hops);
    return depth;
  }

  /** The greatest depth for the node that keeps it, and the members that stay below it, within bounds. */
  allowance(top: number, isCut?: (node: number) => boolean): number {
    const { forest } = this;
    const nodes = [top];
    const lengths = [0];
    let allowance = forest.has(top) ? Infinity : this.limit(top);
    for (let at = 0; at < nodes.length; at++) {
      if (forest.isMember(nodes[at])) allowance = Math.min(allowance, this.limit(nodes[at]) - lengths[at]);
      for (let child = forest.firstChild(nodes[at]); child !== NONE; child = forest.nextSibling(child)) {
        if (isCut?.(child)) continue;
        nodes.push(child);
        lengths.push(lengths[at] + this.length(forest.link(child), nodes[at]));
      }
    }
    this.meter.spend(2 * nodes.length);
    return allowance;
  }

  holdsBelow(node: number): boolean {
    return this.depth(node) <= this.allowance(node);
  }

  /**
   * Brings a member within its bound, whether it is on the tree or not, by laying its shortest path back to the first
   * node that is shallow enough. Nodes of the tree on that path move onto it, and only get shallower. After Khuller,
   * Raghavachari and Young's light approximate shortest-path trees. Gives the nodes around which the tree changed.
   *
   *     root --- a --- b --- c            root --- a
   *         \                 \     =>        \
   *          s . . . . . . . . m               s ------------- m
   */
  straighten(member: number): number[] {
    const { forest, cacheMeter } = this;
    const spare = this.limit(member) - this.shortest(member);
    const path = new Set<number>();
    for (let node = member, isDone = this.isShallow(node, spare, path); !isDone; ) {
      const link = this.paths.lastLink(node, cacheMeter);
      const last = node;
      path.add(node);
      node = forest.view.across(link, node);
      // Across a link that the tree has, the next node has no more slack than this one.
      isDone = node === forest.root || (forest.link(last) !== link && this.isShallow(node, spare, path));
    }
    const nodes = [...path].reverse();
    const parents = nodes.map((node) => forest.parent(node)).filter((parent) => parent !== NONE);
    for (const node of nodes) forest.setParentLink(node, this.paths.lastLink(node, cacheMeter));
    forest.setMember(member, true);
    return [...nodes, ...parents.map((parent) => prune(forest, parent))];
  }

  private isShallow(node: number, spare: number, moving: ReadonlySet<number>): boolean {
    const { forest } = this;
    if (!forest.has(node) || this.depth(node) - this.shortest(node) > spare) return false;
    // Only rounding can make a node look shallower than one above it, but attaching to it would close a cycle.
    for (let above = node; above !== NONE && moving.size > 0; above = forest.parent(above)) {
      if (moving.has(above)) return false;
    }
    return true;
  }

  private limit(member: number): number {
    return this.pathLimit.limit(this.forest.root, member, this.cacheMeter);
  }
}
