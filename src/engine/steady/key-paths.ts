/**
 * A key vertex is a member or a branch point, and a key path joins two of them through degree-2 relays. It is known
 * by its bottom, the end away from the root.
 *
 *     top (key) --- relay --- relay --- bottom (key)
 */
import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { NodeSet } from '../search/node-set.js';
import type { SearchContext } from './context.js';

/** The nodes that the present walk along the tree has passed. */
class WalkedNodes extends NodeSet {}

/** The bottom of the key path that the node's own link is on. */
export function bottomOf(forest: Forest, node: number): number {
  let bottom = node;
  while (forest.isDegree2Relay(bottom)) bottom = forest.firstChild(bottom);
  return bottom;
}

/** The key paths that the nodes' own links are on, each once. A node with no parent is left out. */
export function bottomsOf(forest: Forest, nodes: readonly number[]): number[] {
  const seen = forest.view.workspace(WalkedNodes).clear();
  const bottoms: number[] = [];
  for (let node of nodes) {
    if (node === NONE || forest.link(node) === NONE) continue;
    for (; !seen.has(node) && forest.isDegree2Relay(node); node = forest.firstChild(node)) seen.add(node);
    if (!seen.has(node)) bottoms.push(node);
    seen.add(node);
  }
  return bottoms;
}

export function topOf(forest: Forest, node: number): number {
  let top = forest.parent(node);
  while (forest.isDegree2Relay(top)) top = forest.parent(top);
  return top;
}

/** The lower ends of the path's links, from its bottom up. */
export function nodesOf(forest: Forest, bottom: number): number[] {
  const nodes = [bottom];
  for (let node = forest.parent(bottom); forest.isDegree2Relay(node); node = forest.parent(node)) nodes.push(node);
  return nodes;
}

/** The vertex, and the degree-2 relays within `reach` of it on the key path above it or the first one below. */
export function nodesNear(forest: Forest, vertex: number, isUpwards: boolean, reach: number): number[] {
  const nodes = [vertex];
  for (let node = vertex, length = 0; ; nodes.push(node)) {
    const next = isUpwards ? forest.parent(node) : forest.firstChild(node);
    length += forest.weight(isUpwards ? node : next);
    if (length > reach || !forest.isDegree2Relay(next)) return nodes;
    node = next;
  }
}

export function lengthOf(forest: Forest, bottom: number): number {
  let length = forest.weight(bottom);
  for (let node = forest.parent(bottom); forest.isDegree2Relay(node); node = forest.parent(node)) {
    length += forest.weight(node);
  }
  return length;
}

/** The key paths that end at a key vertex, the one above it first. */
export function pathsAt(forest: Forest, vertex: number): number[] {
  const bottoms = vertex === forest.root ? [] : [vertex];
  for (let child = forest.firstChild(vertex); child !== NONE; child = forest.nextSibling(child)) {
    bottoms.push(bottomOf(forest, child));
  }
  return bottoms;
}

export const isBottom = (forest: Forest, node: number): boolean => node !== forest.root && !forest.isDegree2Relay(node);

export function allPaths(forest: Forest): number[] {
  return [...forest.nodes()].filter((node) => isBottom(forest, node));
}

/** Climbing in turns keeps the work within twice the tree's path between the two. */
export function lowestCommonAncestor(context: SearchContext, one: number, other: number): number {
  const { forest } = context;
  const climbed = forest.view.workspace(WalkedNodes).clear();
  let climber = one;
  let waiting = other;
  let steps = 0;
  for (; !climbed.has(climber); steps++) {
    climbed.add(climber);
    const parent = forest.parent(climber);
    if (waiting === NONE) climber = parent;
    else {
      climber = waiting;
      waiting = parent;
    }
  }
  context.spend(steps);
  return climber;
}

/** A key path, or a part of one, on the tree's path between two nodes. */
export interface Segment {
  lowest: number;
  length: number;
  isWhole: boolean;
  /** How many links `lowest` lies above one of the two nodes. */
  hops: number;
}

export function segmentsBetween(context: SearchContext, one: number, other: number): Segment[] {
  const ancestor = lowestCommonAncestor(context, one, other);
  const segments: Segment[] = [];
  climb(context.forest, one, ancestor, segments);
  climb(context.forest, other, ancestor, segments);
  return segments;
}

function climb(forest: Forest, start: number, ancestor: number, segments: Segment[]): void {
  let startsAtKey = !forest.isDegree2Relay(start);
  for (let node = start, climbed = 0; node !== ancestor; startsAtKey = true) {
    const lowest = node;
    const hops = climbed;
    let length = 0;
    let isInside: boolean;
    do {
      length += forest.weight(node);
      node = forest.parent(node);
      isInside = forest.isDegree2Relay(node);
      climbed++;
    } while (isInside && node !== ancestor);
    segments.push({ lowest, length, isWhole: startsAtKey && !isInside, hops });
  }
}
