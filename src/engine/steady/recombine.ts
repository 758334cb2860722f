import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { attachPiece, prune } from '../links/surgery.js';
import type { SearchContext } from './context.js';
import { lowestCommonAncestor } from './key-paths.js';
import { type LocalSearch, NEGLIGIBLE } from './local-search.js';

/** A part of the difference between two trees that can be taken over without the rest. */
interface Exchange {
  dropped: number[];
  laid: number[];
  /** The nodes of the tree that the laid links end at. */
  contacts: number[];
  saving: number;
}

/**
 * Takes over from another tree, with the same root and members, each part in which that one is cheaper.
 *
 *       ours             theirs            result
 *     a-9-b-1-c        a   b   c         a   b-1-c
 *                       \2/ \8/           \2/
 *
 * Idea: with the links that they share contracted, the union of two trees falls into blocks, and in each block either
 * tree's links will do.
 * Guarantee: with no cap and no bound on paths, the result is no dearer than either tree.
 * Complexity: the other tree, and the cycles that its links close.
 */
export function recombine(search: LocalSearch, other: Forest): void {
  for (let isGaining = true; isGaining; ) {
    const least = NEGLIGIBLE * search.forest.cost;
    const exchanges = findExchanges(search.context, other);
    // Where directions differ, an exchange also changes the cost of what it reverses, so only trying it tells.
    const isDirected = search.forest.view.in !== search.forest.view.out;
    const gains = isDirected ? [...exchanges, ...merged(exchanges)] : exchanges.filter(({ saving }) => saving > least);
    isGaining = false;
    gains.sort((a, b) => b.saving / changesOf(b) - a.saving / changesOf(a));
    const { goal } = search.limits;
    for (const exchange of goal === undefined ? gains : fewestFirst(gains, search.forest.cost - goal)) {
      if (!search.isAtGoal && tryExchange(search, exchange)) isGaining = true;
    }
  }
}

function merged(exchanges: Exchange[]): Exchange[] {
  if (exchanges.length < 2) return [];
  const all = (part: 'dropped' | 'laid' | 'contacts'): number[] => exchanges.flatMap((exchange) => exchange[part]);
  return [{ dropped: all('dropped'), laid: all('laid'), contacts: all('contacts'), saving: -Infinity }];
}

function changesOf({ dropped, laid }: Exchange): number {
  return dropped.length + laid.length;
}

/** Keeps the order, but moves up one smaller exchange if that saves what is still wanted by fewer changes in all. */
function fewestFirst(exchanges: Exchange[], wanted: number): Exchange[] {
  let best = { changes: Infinity, place: 0, index: 0 };
  let [changes, saved] = [0, 0];
  for (let place = 0; place < exchanges.length && changes < best.changes; place++) {
    for (let index = place; index < exchanges.length; index++) {
      const total = changes + changesOf(exchanges[index]);
      if (saved + exchanges[index].saving >= wanted && total < best.changes) best = { changes: total, place, index };
    }
    changes += changesOf(exchanges[place]);
    saved += exchanges[place].saving;
  }
  return exchanges.toSpliced(best.index, 1).toSpliced(best.place, 0, ...exchanges.slice(best.index, best.index + 1));
}

function findExchanges(context: SearchContext, other: Forest): Exchange[] {
  const { forest } = context;
  const { shape } = forest.view.graph;
  const blocks = new Blocks();
  for (const start of other.nodes()) {
    const first = other.link(start);
    if (first === NONE || !forest.has(start) || forest.lowerEnd(first) !== NONE) continue;
    let end = start;
    do {
      blocks.unite(first, other.link(end));
      end = other.parent(end);
    } while (!forest.has(end));
    const ancestor = lowestCommonAncestor(context, start, end);
    for (let node of [start, end]) {
      for (; node !== ancestor; node = forest.parent(node)) {
        if (other.lowerEnd(forest.link(node)) === NONE) blocks.unite(first, forest.link(node));
      }
    }
  }
  context.spend(8 * other.edgeCount);
  const weigh = (tree: Forest, links: number[]): number =>
    links.reduce((sum, link) => sum + tree.weight(tree.lowerEnd(link)), 0);
  return blocks.list().map((links) => {
    const dropped = links.filter((link) => forest.lowerEnd(link) !== NONE);
    const laid = links.filter((link) => forest.lowerEnd(link) === NONE);
    const ends = laid.flatMap((link) => [shape.linkFrom[link], shape.linkTo[link]]);
    return {
      dropped,
      laid,
      contacts: ends.filter((end) => forest.has(end)),
      saving: weigh(forest, dropped) - weigh(other, laid),
    };
  });
}

function tryExchange({ forest, context, limits }: LocalSearch, { dropped, laid, contacts }: Exchange): boolean {
  const { linkFrom, linkTo } = forest.view.graph.shape;
  // An earlier exchange may have pruned what this one counts on.
  if (contacts.some((node) => !forest.has(node)) || dropped.some((link) => forest.lowerEnd(link) === NONE))
    return false;
  if (context.changes + dropped.length + laid.length > limits.maxChanges) return false;
  const { edgeCount, cost } = forest;
  const savepoint = forest.savepoint();
  for (const link of dropped) forest.setParentLink(forest.lowerEnd(link), NONE);
  for (const link of laid) attachPiece(forest, isLoose(context, linkFrom[link]) ? linkFrom[link] : linkTo[link], link);
  for (const link of dropped) for (const end of [linkFrom[link], linkTo[link]]) prune(forest, end);
  const attached = laid.map((link) => forest.lowerEnd(link)).filter((node) => node !== NONE);
  const changes = 2 * attached.length + edgeCount - forest.edgeCount;
  if (
    context.changes + changes <= limits.maxChanges &&
    forest.cost < cost * (1 - NEGLIGIBLE) &&
    context.keepsBounds(savepoint, attached)
  ) {
    context.changes += changes;
    return true;
  }
  forest.rollBack(savepoint);
  return false;
}

function isLoose(context: SearchContext, node: number): boolean {
  const { forest } = context;
  let top = node;
  let hops = 0;
  for (; forest.link(top) !== NONE; hops++) top = forest.parent(top);
  context.spend(hops);
  return top !== forest.root;
}

/** Disjoint sets of links. The smaller set moves into the larger. */
class Blocks {
  private readonly byLink = new Map<number, number[]>();

  unite(one: number, other: number): void {
    const [small, large] = [this.blockOf(one), this.blockOf(other)].sort((a, b) => a.length - b.length);
    if (small === large) return;
    for (const link of small) {
      large.push(link);
      this.byLink.set(link, large);
    }
  }

  list(): number[][] {
    return [...new Set(this.byLink.values())];
  }

  private blockOf(link: number): number[] {
    const block = this.byLink.get(link) ?? [link];
    this.byLink.set(link, block);
    return block;
  }
}
