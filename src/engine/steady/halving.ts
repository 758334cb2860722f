import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { Dijkstra } from '../search/dijkstra.js';
import { NodeSet } from '../search/node-set.js';
import type { SearchContext } from './context.js';
import { bottomOf, lengthOf, lowestCommonAncestor, topOf } from './key-paths.js';
import { graftsTo, type Move } from './move.js';

/** A little over a half, so that rounding never hides a swap that exactly halves. */
export const HALF = 0.5 + 1e-10;

export interface Suspects {
  /** False only for a key path that is known to have no halving swap. */
  isSuspect(bottom: number): boolean;
}

/** The inner nodes of the key path that is to be replaced. A swap may run through them. */
class FreedNodes extends NodeSet {}

/**
 * The swap that at least halves a key path, if there is one anywhere.
 *
 *     o---o===========o---o          o---o           o---o
 *     |                   |    =>    |                   |
 *     o-------o . o-------o          o-------o===o-------o
 *
 * Idea: a swap spans only key paths that it would halve, or shorter ones. So it cannot span one that is as long as this
 * one and has no swap: both its ends lie in the clusters that such paths enclose, above and below. The
 * search runs from every node of the smaller cluster, out to half the path's length.
 * Guarantee: exact; the new path is a shortest one between the two pieces.
 * Complexity: the smaller cluster and the nodes within that distance of it.
 */
export function findHalving(context: SearchContext, bottom: number, suspects: Suspects): Move | undefined {
  const { forest, view } = context;
  const length = lengthOf(forest, bottom);
  if (length === 0) return undefined;
  const below = new Cluster(forest, bottom, bottom, length, suspects);
  const above = new Cluster(forest, topOf(forest, bottom), bottom, length, suspects);
  while (!below.isComplete && !above.isComplete) (below.nodes.length <= above.nodes.length ? below : above).grow();
  context.spend(2 * (below.nodes.length + above.nodes.length));
  const isGoalAbove = below.isComplete;
  const freed = view.workspace(FreedNodes).clear();
  for (let node = forest.parent(bottom); forest.isDegree2Relay(node); node = forest.parent(node)) freed.add(node);
  // Half of the smallest double rounds up to itself, and a path must not replace itself.
  const radius = HALF * length < length ? HALF * length : 0;
  const search = view.workspace(Dijkstra).begin(view.out, radius);
  for (const node of isGoalAbove ? below.nodes : above.nodes) search.addSource(node);
  for (let node = search.next(); node !== NONE; node = search.next()) {
    if (search.isSource(node) || freed.has(node) || !forest.has(node)) context.spend(search.expand(node));
    else if ((lowestCommonAncestor(context, node, bottom) !== bottom) === isGoalAbove) {
      return { cuts: [bottom], grafts: graftsTo(view, search.link, node, isGoalAbove) };
    }
  }
  return undefined;
}

/** The nodes on one side of a key path, up to the paths that are as long as it and are known to have no swap. */
class Cluster {
  readonly nodes: number[];
  /** Pairs of a key vertex to go on from, and the key path that led to it. */
  private readonly waiting: number[];

  constructor(
    private readonly forest: Forest,
    vertex: number,
    cut: number,
    private readonly cutLength: number,
    private readonly suspects: Suspects,
  ) {
    this.nodes = [vertex];
    this.waiting = [vertex, cut];
  }

  get isComplete(): boolean {
    return this.waiting.length === 0;
  }

  /** Takes in the key paths at one more vertex. */
  grow(): void {
    const { forest, waiting } = this;
    const cameBy = waiting.pop() as number;
    const vertex = waiting.pop() as number;
    if (vertex !== cameBy && vertex !== forest.root) this.follow(vertex, true);
    for (let child = forest.firstChild(vertex); child !== NONE; child = forest.nextSibling(child)) {
      const bottom = bottomOf(forest, child);
      if (bottom !== cameBy) this.follow(bottom, false);
    }
  }

  private follow(bottom: number, isUpwards: boolean): void {
    const { forest, nodes } = this;
    let length = forest.weight(bottom);
    let top = forest.parent(bottom);
    for (; forest.isDegree2Relay(top); top = forest.parent(top)) {
      nodes.push(top);
      length += forest.weight(top);
    }
    if (length >= this.cutLength && !this.suspects.isSuspect(bottom)) return;
    nodes.push(isUpwards ? top : bottom);
    this.waiting.push(isUpwards ? top : bottom, bottom);
  }
}
