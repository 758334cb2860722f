import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { attachPiece, prune } from '../links/surgery.js';
import type { View } from '../view/view.js';
import { bottomOf, nodesOf, pathsAt, topOf } from './key-paths.js';

/** The most loose pieces that one move attaches again. */
export const MOST_PIECES = 3;

/** Key paths to take out, and links to put in. */
export interface Move {
  /** By their bottoms. */
  cuts: number[];
  /** Pairs of a node and the link to its new parent, from the top down. A node of a piece brings the piece along. */
  grafts: number[];
}

export function applyMove(forest: Forest, { cuts, grafts }: Move): void {
  const cut: number[] = [];
  for (const bottom of cuts) for (const node of nodesOf(forest, bottom)) cut.push(node);
  for (const node of cut) forest.setParentLink(node, NONE);
  for (let at = 0; at < grafts.length; at += 2) attachPiece(forest, grafts[at], grafts[at + 1]);
  // Where two new paths tie and cross, one of them is left with a dead end.
  for (let at = 0; at < grafts.length; at += 2) prune(forest, grafts[at]);
}

/** The grafts that lay a search's path to its goal. `via` is the last link to each node. */
export function graftsTo(view: View, via: Int32Array, goal: number, isGoalAbove: boolean): number[] {
  const grafts: number[] = [];
  for (let node = goal; via[node] !== NONE; node = view.across(via[node], node)) {
    if (isGoalAbove) grafts.push(view.across(via[node], node), via[node]);
    else grafts.push(via[node], node);
  }
  return isGoalAbove ? grafts : grafts.reverse();
}

/** The key paths that the nodes are on, and any that would be left as a dead end; undefined for too many pieces. */
export function completeCuts(forest: Forest, nodes: readonly number[]): number[] | undefined {
  const cuts: number[] = [];
  for (const node of nodes) {
    const bottom = bottomOf(forest, node);
    if (node !== forest.root && !cuts.includes(bottom)) cuts.push(bottom);
  }
  const tops: number[] = [];
  for (const bottom of cuts) {
    const top = topOf(forest, bottom);
    tops.push(top);
    for (const end of [bottom, top]) {
      if (forest.isMember(end) || forest.childCount(end) > cuts.length) continue;
      const kept = pathsAt(forest, end).filter((path) => !cuts.includes(path));
      if (kept.length === 1) cuts.push(kept[0]);
    }
  }
  return cuts.filter((bottom) => isPieceTop(forest, bottom, tops)).length > MOST_PIECES ? undefined : cuts;
}

/** False for the bottom of a cut path that goes with it: a relay that loses all its paths. `tops` are the cuts' own. */
export function isPieceTop(forest: Forest, bottom: number, tops: readonly number[]): boolean {
  let kept = forest.childCount(bottom);
  for (const top of tops) if (top === bottom) kept--;
  return kept > 0 || forest.isMember(bottom);
}
