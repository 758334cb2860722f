import { findNode, NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { attachPiece, prune, subtree } from '../links/surgery.js';
import type { SearchContext } from './context.js';
import { bridge, grow } from './grow.js';

/**
 * Applies arrivals and departures in one go, to a forest that may be in pieces: keeps all that serves a member, connects it, and
 * brings it within the bound on paths. Gives the nodes around which the tree changed.
 */
export function reconnectAll(context: SearchContext, arrivals: number[], departures: number[]): number[] {
  const { forest } = context;
  for (const node of departures) forest.setMember(node, false);
  for (const node of arrivals) forest.setMember(node, true);
  const nodes = forest.nodes();
  const changed = [...arrivals, ...departures];
  if (forest.root === NONE || !forest.isMember(forest.root)) {
    const { root } = context.definition;
    const first = nodes.find((node) => forest.isMember(node)) ?? NONE;
    forest.root = first === NONE || root === undefined ? first : findNode(forest.view.graph, root);
  }
  if (forest.root !== NONE && forest.link(forest.root) !== NONE) attachPiece(forest, forest.root, NONE);
  for (const node of context.isRestricted ? nodes.filter((node) => context.isForbidden(node)) : []) {
    changed.push(forest.parent(node));
    forest.setParentLink(node, NONE);
  }
  for (const node of nodes) {
    if (forest.childCount(node) === 0 && !forest.isMember(node)) changed.push(prune(forest, node));
  }
  const tops: number[] = [];
  for (const node of nodes) if (node !== forest.root && forest.link(node) === NONE) tops.push(pruneTop(forest, node));
  context.spend(4 * nodes.length);
  if (forest.root === NONE) return [];
  const loose = new Set(tops.filter((top) => forest.has(top)));
  const isOnePiece = loose.size === 1 && context.view.isSymmetric;
  const attached = isOnePiece ? bridge(context, [...loose][0]) : grow(context);
  // A piece that had to be split may leave a dead end.
  const ends = context.isRestricted ? attached.map((node) => prune(forest, node)) : attached;
  return changed.concat(tops, ends, straightenAll(context));
}

/** A loose piece may start with a dead end. */
function pruneTop(forest: Forest, node: number): number {
  let top = node;
  while (forest.isDegree2Relay(top)) {
    top = forest.firstChild(top);
    forest.setParentLink(top, NONE);
  }
  return top;
}

function straightenAll({ forest, pathBound }: SearchContext): number[] {
  if (!pathBound || pathBound.holdsBelow(forest.root)) return [];
  return subtree(forest, forest.root).flatMap((node) => (forest.isMember(node) ? pathBound.straighten(node) : []));
}
