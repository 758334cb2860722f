import type { Edge } from '../../protocol/sessions.js';
import { findNode, NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { NodeSet } from '../search/node-set.js';
import type { Overlay } from '../view/overlay.js';
import type { Audit } from './audit.js';
import { bottomOf, bottomsOf, lengthOf, nodesOf, pathsAt, topOf } from './key-paths.js';
import type { Move } from './move.js';
import type { Worklist } from './worklist.js';

class FreedNodes extends NodeSet {}
class GraftedNodes extends NodeSet {}

/** Notes how the tree stands before a move, so as to say afterwards what the move may have opened up. */
export class MoveImpact {
  /** The highest node of each new branch. */
  readonly branchTops: number[] = [];
  readonly newLinks: number[] = [];
  /** Of the paths that are cut. */
  private readonly ends: number[] = [];
  /** Degree-2 relays of other paths, at which a new path ends. */
  private readonly splits: number[] = [];
  /** Nodes that were off the tree, or inside a path that is cut. */
  private readonly newNodes: number[] = [];
  /** Nodes on either side of a cut path were more than half of this apart. */
  private readonly trusted: number;

  constructor(
    private readonly forest: Forest,
    private readonly audit: Audit,
    private readonly move: Move,
    isHalving: boolean,
  ) {
    const { view } = forest;
    const freed = view.workspace(FreedNodes).clear();
    const grafted = view.workspace(GraftedNodes).clear();
    const { cuts, grafts } = move;
    let shortestCut = Infinity;
    for (const bottom of cuts) {
      for (const node of nodesOf(forest, bottom)) if (node !== bottom) freed.add(node);
      this.ends.push(bottom, topOf(forest, bottom));
      shortestCut = Math.min(shortestCut, audit.isSuspect(bottom) ? 0 : lengthOf(forest, bottom));
    }
    let length = 0;
    for (let at = 0; at < grafts.length; at += 2) {
      const node = grafts[at];
      const link = grafts[at + 1];
      const parent = view.across(link, node);
      length += view.cost(link, parent);
      grafted.add(node);
      if (!grafted.has(parent)) this.branchTops.push(node);
      if (forest.lowerEnd(link) === NONE) this.newLinks.push(link);
      if (!forest.has(node) || freed.has(node)) this.newNodes.push(node);
      for (const end of [node, parent]) if (forest.isDegree2Relay(end) && !freed.has(end)) this.splits.push(end);
    }
    // A halving swap is a shortest path across its cut.
    this.trusted = isHalving ? 2 * length * (1 - 1e-9) : shortestCut;
  }

  /** Once the move is made: whether it took a link that is past half load. */
  isOnLoadedLinks(overlay?: Overlay): boolean {
    const { forest } = this;
    const lowerEnds = overlay?.hasLoad ? this.newLinks.map((link) => forest.lowerEnd(link)) : [];
    return lowerEnds.some((node) => node !== NONE && overlay?.surcharge(forest.link(node), forest.parent(node)));
  }

  /** Call it once the move is made. */
  report(worklist: Worklist): void {
    const { forest, audit } = this;
    const kept = this.ends.filter((end) => forest.has(end));
    const grafted = this.move.grafts.filter((_, at) => at % 2 === 0);
    const changed = new Set(bottomsOf(forest, [...grafted, ...kept.filter((end) => forest.isDegree2Relay(end))]));
    for (const node of this.splits) {
      const bottoms = forest.isDegree2Relay(node) ? [bottomOf(forest, node)] : pathsAt(forest, node);
      for (const bottom of bottoms) changed.add(bottom);
    }
    for (const bottom of changed) {
      audit.changed(bottom);
      worklist.addPath(bottom);
    }
    for (const end of kept) if (end !== kept[0]) audit.recut(kept[0], end, this.trusted);
    for (const node of this.newNodes) worklist.unscanned.push(node);
  }
}

/**
 * Tells the audit what may have opened up when the tree lost its `dead` edges, and at most so many loose `pieces` were
 * attached. No distance may have fallen, and the new nodes must be waiting for their scans.
 *
 * A key path with the same ends as before divides the old nodes as it did, unless it lies between two stumps. With one
 * piece, even that opens up nothing: a new swap is no shorter than the piece's new path, which did not halve it.
 */
export function reportReconnection(forest: Forest, audit: Audit, dead: readonly Edge[], pieces: number): void {
  const { view } = forest;
  const stumps: number[] = [];
  const newEnds: number[] = [];
  for (const { from, to } of dead) stumps.push(findNode(view.graph, from), findNode(view.graph, to));
  for (const node of forest.touched) {
    const link = forest.link(node);
    const committed = forest.committedLink(node);
    if (committed !== NONE && forest.lowerEnd(committed) === NONE) stumps.push(node, view.across(committed, node));
    const parent = forest.parent(node);
    if (link !== NONE && link !== committed && link !== forest.committedLink(parent)) newEnds.push(node, parent);
    if (forest.isMember(node) !== forest.wasMember(node)) newEnds.push(node);
  }
  const kept = stumps.filter((node) => node !== NONE && forest.has(node));
  const changed = new Set<number>();
  for (const node of kept.concat(newEnds)) {
    if (forest.isDegree2Relay(node)) changed.add(bottomOf(forest, node));
    else if (forest.has(node)) for (const bottom of pathsAt(forest, node)) changed.add(bottom);
  }
  for (const bottom of changed) audit.changed(bottom);
  if (pieces > 1) for (const stump of kept) audit.recut(kept[0], stump, 0);
}
