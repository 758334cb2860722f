import { Heap } from '../search/heap.js';
import { byEnds, byId, byLength, type Pair, pairOf, ROUNDING } from '../spaces/space.js';
import type { Algorithm, Change } from './algorithm.js';
import type { Forest } from './forest.js';
import { restartIfCheaper } from './restart.js';
import { Stability } from './stability.js';
import type { TreeEdge, Vertex } from './vertex.js';
import { bridges, edgeBetween, joinAll, pathBetween, spanningPairs } from './walks.js';

const SWAP_CHANGES = 2;
const SPLICE_CHANGES = 3;

const longestFirst = (one: TreeEdge, other: TreeEdge): number => byLength(other, one);
const isBend = (vertex: Vertex): boolean => !vertex.alive && vertex.edges.length === 2;

/**
 * Gupta and Kumar, "Online Steiner Tree with Deletions" (arXiv:1312.7296), section 5, after Imase and Waxman.
 *
 * Idea: a newcomer takes the greedy edge to the closest vertex, and a deleted vertex stays as a relay. The tree is
 * then made an α-stable extension tree: relays of degree 1 are dropped, those of degree 2 (bends) are spliced out, and
 * an edge is swapped for a pair across its cut that is α times shorter. The paper leaves the order open. Here bends go
 * first, by id, and then the longest edge that has a swap takes the closest pair.
 *
 * Guarantee: the cost is at most 2α times the members' minimum spanning tree. On a metric, n adds and s splices are
 * followed by at most (2n + s) / log₂α swaps.
 *
 * Complexity: only suspect edges are examined (see `Stability`), each by one search from the smaller side of its cut.
 * An add also looks at the vertices within 1/α of the longest edge. Memory is linear.
 */
export class FullyDynamic implements Algorithm {
  readonly metricBounds = ['cost-vs-optimum', 'changes'] as const;
  private readonly stability: Stability;
  /** Holds every bend, and perhaps vertices that were bends earlier in this step. */
  private readonly bends: Set<Vertex>;

  constructor(
    private readonly forest: Forest,
    swapRatio: number,
    private readonly maxChanges: number,
  ) {
    this.stability = new Stability(forest, swapRatio);
    this.bends = new Set([...forest.vertices.values()].filter(isBend));
  }

  get isSettled(): boolean {
    return this.bends.size === 0 && this.forest.suspects.size === 0;
  }

  change({ newcomers, moved, leavers }: Change): void {
    const { forest, stability } = this;
    for (const leaver of leavers) leaver.alive = false;
    const pruned = this.prune(leavers);
    for (const vertex of moved) {
      for (const edge of vertex.edges) {
        forest.remeasure(edge);
        forest.setSuspect(edge, true);
      }
    }
    // Newcomers come closest first, so their greedy edges are a minimum spanning tree with the old tree as one vertex.
    const isFirstTree = newcomers.length === forest.vertices.size;
    const singletons = newcomers.map((vertex) => [vertex]);
    joinAll(forest, isFirstTree ? spanningPairs(forest) : forest.space.connect(singletons, {}));
    if (!isFirstTree) stability.suspectAround([...newcomers, ...moved]);
    // A leaver's own edge is free. Charging the rest of a dead branch keeps the whole diff within maxChanges + 1.
    this.stabilize(this.maxChanges - Math.max(0, pruned - leavers.length));
  }

  repair(damaged: boolean): void {
    const { forest } = this;
    const suspects = forest.suspects.size;
    this.prune([...forest.vertices.values()]);
    joinAll(forest, bridges(forest, forest.vertices.values()));
    this.stability.suspectEverywhere();
    this.stabilize(damaged || forest.suspects.size > suspects ? this.maxChanges : 0);
  }

  optimize(maxChanges = Infinity): void {
    let budget = this.stabilize(maxChanges, 0);
    if (this.isSettled) budget = this.polish(budget);
    if (restartIfCheaper(this.forest, budget)) this.bends.clear();
  }

  /** Drops the branches that end in these relays, and returns the number of their edges. */
  private prune(relays: readonly Vertex[]): number {
    const { forest } = this;
    const edgesBefore = forest.edges.size;
    for (const relay of relays) {
      let end: Vertex | undefined = forest.vertices.has(relay.id) ? relay : undefined;
      while (end && !end.alive && end.edges.length < 2) {
        const next: Vertex | undefined = end.edges[0]?.across(end);
        forest.remove(end);
        end = next;
      }
      if (end && isBend(end)) this.bends.add(end);
    }
    return edgesBefore - forest.edges.size;
  }

  /**
   * Splices and swaps until none is left or the next is over budget, and returns the rest of the budget. The cost
   * rises by at most `headroom`: without the triangle inequality, a splice can lengthen the tree.
   */
  private stabilize(changes: number, headroom = Infinity): number {
    const { forest, bends } = this;
    for (const vertex of bends) if (!isBend(vertex)) bends.delete(vertex);
    forest.meter.spend(bends.size + forest.suspects.size);
    const suspects = [...forest.suspects];
    const queue = new Heap((one, other) => longestFirst(suspects[one], suspects[other]));
    for (const [at, { length }] of suspects.entries()) queue.push(at, -length);
    let [budget, room] = [changes, headroom];
    for (;;) {
      if (bends.size > 0 && budget < SPLICE_CHANGES) return budget;
      for (const bend of [...bends].sort(byId)) {
        if (budget < SPLICE_CHANGES) return budget;
        const [one, other] = bend.edges;
        const ends = pairOf(one.across(bend), other.across(bend), one.length + other.length);
        if (room < Infinity) {
          const rise = forest.space.span(ends).length - ends.length;
          if (rise > room + ROUNDING * ends.length) continue;
          room -= Math.min(rise, room);
        }
        bends.delete(bend);
        forest.remove(bend);
        const edge = forest.join(ends);
        forest.setSuspect(edge, true);
        queue.push(suspects.push(edge) - 1, -edge.length);
        budget -= SPLICE_CHANGES;
      }

      const swap = this.nextSwap(suspects, queue);
      if (!swap || budget < SWAP_CHANGES || bends.has(swap.edge.a) || bends.has(swap.edge.b)) return budget;
      forest.cut(swap.edge);
      room += swap.edge.length - forest.join(swap.pair).length;
      budget -= SWAP_CHANGES;
      for (const end of [swap.edge.a, swap.edge.b, swap.pair.a, swap.pair.b]) {
        if (isBend(end)) bends.add(end);
        else bends.delete(end);
      }
    }
  }

  private nextSwap(suspects: TreeEdge[], queue: Heap): { edge: TreeEdge; pair: Pair<Vertex> } | undefined {
    while (queue.size > 0) {
      const edge = suspects[queue.pop()];
      if (edge.isCut) continue;
      const pair = this.stability.swapFor(edge);
      if (pair) return { edge, pair };
      this.forest.setSuspect(edge, false);
    }
    return undefined;
  }

  /**
   * Takes the swaps that save less than α demands, best first, unless they would leave a bend. Each drops the longest
   * edge of its cycle, so the tree stays stable. Returns the rest of the budget.
   */
  private polish(changes: number): number {
    const { forest } = this;
    if (changes < SWAP_CHANGES) return changes;
    const rivalOf = ({ a, b }: Pair<Vertex>): TreeEdge =>
      pathBetween(forest, a, b).reduce((one, other) => (longestFirst(one, other) < 0 ? one : other));
    const swaps = spanningPairs(forest)
      .filter((pair) => !edgeBetween(pair))
      .map((pair) => ({ pair, saving: rivalOf(pair).length - pair.length }))
      .sort((one, other) => other.saving - one.saving || byEnds(one.pair, other.pair));
    let budget = changes;
    for (const { pair } of swaps) {
      if (budget < SWAP_CHANGES) break;
      const rival = rivalOf(pair);
      const wouldBend = (end: Vertex): boolean =>
        !end.alive && end.edges.length === 3 && end !== pair.a && end !== pair.b;
      if (pair.length >= rival.length * (1 - ROUNDING) || wouldBend(rival.a) || wouldBend(rival.b)) continue;
      forest.cut(rival);
      forest.join(pair);
      budget -= SWAP_CHANGES;
    }
    return budget;
  }
}
