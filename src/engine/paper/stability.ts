import { type Pair, ROUNDING } from '../spaces/space.js';
import type { Forest } from './forest.js';
import type { TreeEdge, Vertex } from './vertex.js';
import { edgeBetween, pathBetween, smallerSide, spanningPairs } from './walks.js';

/**
 * Finds section 5's swaps without looking at all pairs. An edge that has no swap gains none when a branch is dropped,
 * when another edge is spliced, or when another edge is swapped for the closest pair across its cut: a pair that newly
 * crosses our cut crossed that one, so it is no shorter than the pair that was taken, which crossed ours before. That
 * leaves spliced edges, and the cuts that a new or moved vertex can bridge.
 */
export class Stability {
  constructor(
    private readonly forest: Forest,
    private readonly swapRatio: number,
  ) {}

  /** The closest pair across the edge's cut, if it is short enough to take the edge's place. */
  swapFor(edge: TreeEdge): Pair<Vertex> | undefined {
    const { forest } = this;
    if (edge.length === 0) return undefined;
    const pair = forest.space.closest(smallerSide(forest, edge), { radius: this.reachOf(edge.length) });
    // A search may round a path otherwise than the edge that it becomes, and only that length is sure to end the swaps.
    return pair && this.beats(forest.space.span(pair).length, edge) ? pair : undefined;
  }

  /** Suspects every edge that has a swap through one of these vertices. */
  suspectAround(vertices: readonly Vertex[]): void {
    const { forest } = this;
    if (vertices.length === 0 || forest.longest === 0) return;
    if (vertices.length > 32 + forest.vertices.size / 16) {
      this.suspectEverywhere();
      return;
    }
    const isNew = new Set(vertices);
    let spent = 0;
    for (const vertex of vertices) {
      // At the very place of an older vertex, it brings no new distance.
      const isCopy = vertex.edges.some((edge) => edge.length === 0 && !isNew.has(edge.across(vertex)));
      if (isCopy && forest.space.isMetric) continue;
      // Round a hub or in a crowd, each newcomer sees everyone.
      if (spent > 1) {
        this.suspectEverywhere();
        return;
      }
      const { near, effort } = forest.space.around(vertex, this.reachOf(forest.longest));
      spent += effort;
      for (const [other, length] of near) {
        // With a third vertex closer to both, this pair is the closest across no cut.
        const isDominated = other.edges.some(
          (edge) => edge.length < length && (near.get(edge.across(other)) ?? Infinity) < length,
        );
        if (!isDominated) this.suspectBetween({ a: vertex, b: other, length });
      }
    }
  }

  /** Suspects every edge that has a swap: a minimum spanning tree holds a closest pair across every cut. */
  suspectEverywhere(): void {
    for (const pair of spanningPairs(this.forest)) this.suspectBetween(pair);
  }

  private suspectBetween(pair: Pair<Vertex>): void {
    if (edgeBetween(pair)) return;
    for (const edge of pathBetween(this.forest, pair.a, pair.b)) {
      if (this.beats(pair.length * (1 - ROUNDING), edge)) this.forest.setSuspect(edge, true);
    }
  }

  private beats(length: number, edge: TreeEdge): boolean {
    return edge.length >= this.swapRatio * length && edge.length > length;
  }

  private reachOf(length: number): number {
    return (length / this.swapRatio) * (1 + ROUNDING);
  }
}
