import { NONE } from '../graph/graph.js';
import { attachPiece, prune, subtree } from '../links/surgery.js';
import { Dijkstra } from '../search/dijkstra.js';
import type { SearchContext } from './context.js';
import { graftsTo } from './move.js';

/**
 * Connects all loose pieces and lone members of the forest to the root's piece. Gives the nodes that it attached.
 *
 * Idea: take the nearest one each time (Takahashi and Matsuyama), in a single search to which whatever is connected is
 * added as a source.
 * Guarantee: from a lone root, the cost is at most that of the members' minimum spanning tree.
 * Complexity: in practice a few searches over the part of the graph that is near the tree.
 */
export function grow(context: SearchContext): number[] {
  const { forest, view, overlay, isRestricted } = context;
  const priceOf = (link: number, from: number, cost: number): number =>
    isRestricted && !context.allows(link, from) ? Infinity : (overlay?.price(link, from, cost) ?? cost);
  const search = view.workspace(Dijkstra).begin(view.out, Infinity, overlay || isRestricted ? priceOf : undefined);
  const attached: number[] = [];
  let waiting = forest.memberCount;
  const connect = (top: number): void => {
    for (const node of subtree(forest, top)) {
      if (forest.isMember(node)) waiting--;
      search.addSource(node);
    }
  };
  connect(forest.root);
  while (waiting > 0) {
    const node = search.next();
    if (node === NONE) throw new Error(`No path leads to ${waiting} of the members that were to be served`);
    if (search.isSource(node) || !forest.has(node)) {
      context.spend(search.expand(node));
      continue;
    }
    const path: number[] = [];
    for (let at = node; !search.isSource(at); at = view.across(search.link[at], at)) path.push(at);
    for (const at of path.reverse()) attach(context, at, search.link[at], attached);
    // A host at the top has now used its one edge, so the paths that were found from it are void.
    if (context.definition.root === undefined && view.isHost?.[forest.root] && forest.parent(path[0]) === forest.root) {
      return attached.concat(grow(context));
    }
    connect(path[0]);
  }
  return attached;
}

/**
 * Like `grow`, where one piece is loose and a path costs the same both ways.
 *
 * Idea: the search can start from the smaller side, and end at the first node of the other.
 */
export function bridge(context: SearchContext, top: number): number[] {
  const { forest, view, overlay } = context;
  const piece = subtree(forest, top);
  const isUpwards = 2 * piece.length <= forest.edgeCount + 2;
  const priceOf = (link: number, node: number, cost: number): number =>
    overlay?.price(link, isUpwards ? view.across(link, node) : node, cost) ?? cost;
  const search = view
    .workspace(Dijkstra)
    .begin(view.out, Infinity, overlay && priceOf)
    .towards(forest);
  for (const node of isUpwards ? piece : subtree(forest, forest.root)) search.addSource(node);
  let goal = search.next();
  for (; search.isSource(goal) || !forest.has(goal); goal = search.next()) {
    if (goal === NONE) throw new Error('No path leads to a piece that was to be served');
    context.spend(search.expand(goal));
  }
  const grafts = graftsTo(view, search.link, goal, isUpwards);
  const attached: number[] = [];
  for (let at = 0; at < grafts.length; at += 2) attach(context, grafts[at], grafts[at + 1], attached);
  const wasSplit = 2 * attached.length > grafts.length;
  return wasSplit ? attached.concat(grow(context)) : attached;
}

function attach(context: SearchContext, node: number, link: number, attached: number[]): void {
  if (context.isRestricted) attached.push(...splitWhereOneWay(context, node));
  attachPiece(context.forest, node, link);
  attached.push(node);
}

/** Attaching a piece by a node reverses the edges above it. This cuts the first that cannot be, and gives the loose end. */
function splitWhereOneWay(context: SearchContext, node: number): number[] {
  const { forest } = context;
  let top = node;
  while (forest.link(top) !== NONE && context.allows(forest.link(top), top)) top = forest.parent(top);
  if (forest.link(top) === NONE) return [];
  const parent = forest.parent(top);
  forest.setParentLink(top, NONE);
  return [top, prune(forest, parent)];
}
