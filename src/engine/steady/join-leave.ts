import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { attachPiece, prune } from '../links/surgery.js';
import { bottomOf } from './key-paths.js';
import type { LocalSearch } from './local-search.js';
import { applyMove } from './move.js';
import { Reconnection } from './reconnect.js';
import { Region } from './region.js';

/**
 * A joiner takes its shortest path to the tree.
 *
 *     a ------- b    =>    a --- x --- b
 *                                |
 *           m                    m
 */
export function join({ context, audit, worklist }: LocalSearch, member: number): void {
  const { forest, pathBound } = context;
  if (forest.root === NONE) forest.root = member;
  const isOnTree = member === forest.root || forest.has(member);
  const grafts = isOnTree ? [] : new Reconnection(context, new Region(context, [], member), [], true).solve(Infinity);
  if (pathBound && (!grafts || isOnTree)) {
    for (const node of pathBound.straighten(member)) worklist.addAround(node);
    worklist.addAround(member);
    return;
  }
  const path = grafts as number[];
  const graftPoint = isOnTree ? member : forest.view.across(path[1], path[0]);
  const isSplit = forest.isDegree2Relay(graftPoint);
  if (isSplit) audit.splitting(graftPoint, worklist.unscanned.length === 0);
  forest.setMember(member, true);
  applyMove(forest, { cuts: [], grafts: path });
  if (!isOnTree) {
    worklist.addPath(member);
    audit.measure(member);
  }
  for (let at = 0; at < path.length; at += 2) worklist.unscanned.push(path[at]);
  if (isSplit) worklist.addAround(graftPoint);
}

/**
 * A leaver's branch is pruned, which may run two key paths into one.
 *
 *     a --- x --- b    =>    a ------- b
 *           |
 *           m
 */
export function leave(search: LocalSearch, member: number): void {
  const { forest } = search;
  if (member === forest.root) moveRoot(forest);
  forest.setMember(member, false);
  const end = prune(forest, member);
  if (forest.isDegree2Relay(end)) search.changed(bottomOf(forest, end));
  else search.worklist.addAround(end);
}

/** Makes a nearby member the top of the tree instead. It changes no edge of a session that has no root of its own. */
function moveRoot(forest: Forest): void {
  let next = forest.firstChild(forest.root);
  while (next !== NONE && !forest.isMember(next)) next = forest.firstChild(next);
  if (next !== NONE) attachPiece(forest, next, NONE);
  forest.root = next;
}
