import type { Definition, Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { prune } from '../links/surgery.js';
import { RootPaths } from '../search/root-paths.js';

/** The same path summed in another order must not count as longer. */
const ROUNDING = 1 + 1e-12;

/** The bound on paths: each member's path from the root stays within `factor` times its shortest. */
export class PathBound {
  private rootPaths?: RootPaths;

  /** Shortest paths come from a cache, so their work goes to `cacheMeter`, which must never steer a result. */
  private constructor(
    private readonly forest: Forest,
    private readonly factor: number,
    private readonly meter: Meter,
    private readonly cacheMeter: Meter,
  ) {}

  static isSet({ maxStretch }: Definition): boolean {
    return maxStretch !== undefined;
  }

  static of(forest: Forest, { maxStretch }: Definition, meter: Meter, cacheMeter: Meter): PathBound | undefined {
    return maxStretch === undefined ? undefined : new PathBound(forest, maxStretch, meter, cacheMeter);
  }

  /** Looked up on first use, since a repair may start with the root out of reach. */
  private get paths(): RootPaths {
    this.rootPaths ??= RootPaths.from(this.forest.view, this.forest.root);
    return this.rootPaths;
  }

  shortest(node: number): number {
    return this.paths.distance(node, this.cacheMeter);
  }

  /** From the root, along the tree. */
  depth(node: number): number {
    const { forest } = this;
    let depth = 0;
    let hops = 0;
    for (let at = node; at !== forest.root; at = forest.parent(at), hops++) depth += forest.weight(at);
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
        lengths.push(lengths[at] + forest.weight(child));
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
      path.add(node);
      node = forest.view.across(link, node);
      // Across a link that the tree has, the next node is no less late than this one.
      isDone = node === forest.root || (forest.lowerEnd(link) === NONE && this.isShallow(node, spare, path));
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
    return this.factor * this.shortest(member) * ROUNDING;
  }
}
