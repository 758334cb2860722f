import type { Forest } from '../links/forest.js';
import type { Candidate } from './candidates.js';
import { bottomOf, topOf } from './key-paths.js';
import { MOST_PIECES } from './move.js';

/** Where a priced move may be, after the tree has changed. These are good guesses, and no guarantee rests on them. */
export class Worklist {
  /** Key vertices, whose paths may be cut together. */
  readonly vertices = new Set<number>();
  /** Nodes that are new to the tree, and whose surroundings have not been scanned. */
  readonly unscanned: number[] = [];
  /** The best one is last. */
  readonly candidates: Candidate[] = [];

  constructor(private readonly forest: Forest) {}

  /** Both ends of the key path. */
  addPath(bottom: number): void {
    const top = topOf(this.forest, bottom);
    const isTopSmall = this.isSmall(top);
    if (isTopSmall) this.vertices.add(top);
    if (!isTopSmall || this.forest.childCount(bottom) > 0) this.vertices.add(bottom);
  }

  /** A key vertex, or the key path through a node. One that is off the tree is ignored. */
  addAround(node: number): void {
    const { forest } = this;
    if (forest.isDegree2Relay(node)) this.addPath(bottomOf(forest, node));
    else if (forest.has(node)) this.vertices.add(node);
  }

  /** The key path's share of a sweep over all moves: a vertex belongs to the path above it. */
  addShare(bottom: number): void {
    const { forest } = this;
    const top = topOf(forest, bottom);
    const isTopSmall = this.isSmall(top);
    if (isTopSmall && top === forest.root) this.vertices.add(top);
    if (!isTopSmall || forest.childCount(bottom) > 0) this.vertices.add(bottom);
    this.unscanned.push(bottom);
  }

  /** True when one move can take all the key paths at the vertex. */
  isSmall(vertex: number): boolean {
    const { forest } = this;
    return forest.childCount(vertex) + Number(forest.isMember(vertex) && vertex !== forest.root) <= MOST_PIECES;
  }
}
