import { NONE } from '../graph/graph.js';
import type { Forest } from './forest.js';

/** Removes the branch that ends in the node, if it serves nobody. Gives the node where that stopped. */
export function prune(forest: Forest, node: number): number {
  let end = node;
  while (forest.childCount(end) === 0 && !forest.isMember(end) && forest.link(end) !== NONE) {
    const parent = forest.parent(end);
    forest.setParentLink(end, NONE);
    end = parent;
  }
  return end;
}

/**
 * Attaches a whole piece by one of its nodes, reversing the edges that were above that node.
 *
 *     top                 (other end of the link)
 *      |                      |
 *      a         =>          node
 *     / \                     |
 *  node  b                    a
 *                            / \
 *                         top   b
 */
export function attachPiece(forest: Forest, node: number, link: number): void {
  for (let at = node, by = link; at !== NONE; ) {
    const parent = forest.parent(at);
    const reversed = forest.link(at);
    forest.setParentLink(at, by);
    at = parent;
    by = reversed;
  }
}

/** The node and all below it, parents first. */
export function subtree(forest: Forest, top: number): number[] {
  const nodes = [top];
  for (let at = 0; at < nodes.length; at++) {
    for (let child = forest.firstChild(nodes[at]); child !== NONE; child = forest.nextSibling(child)) nodes.push(child);
  }
  return nodes;
}

export function children(forest: Forest, node: number): number[] {
  const found: number[] = [];
  for (let child = forest.firstChild(node); child !== NONE; child = forest.nextSibling(child)) found.push(child);
  return found;
}
