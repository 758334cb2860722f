import type { Json } from '../contract.js';
import type { MemoPatch } from '../spaces/positions.js';
import { byEnds, type Pair, ROUNDING, type Scope } from '../spaces/space.js';
import type { Algorithm, Change } from './algorithm.js';
import { Clustering } from './clustering.js';
import type { Forest } from './forest.js';
import { UNIT } from './memo.js';
import { restartIfCheaper } from './restart.js';
import type { TreeEdge, Vertex } from './vertex.js';
import { bridges, edgeBetween, joinAll, spanningPairs } from './walks.js';

/**
 * What sections 3 and 4 share. The paper forms its clusters again after every deletion. That always gives a minimum
 * spanning forest of the pairs that may merge: those of equal threshold, no further apart than it allows. Lowering a
 * threshold only takes pairs away, so every other edge stays, and it is enough to reconnect the pieces.
 */
export abstract class Deletions implements Algorithm {
  readonly isSettled = true;
  readonly metricBounds = ['cost-vs-optimum'] as const;
  private unit?: number;
  /** Whoever changes the forest either tells it, or drops it to be counted again. */
  protected current?: Clustering;

  constructor(
    protected readonly forest: Forest,
    memo: ReadonlyMap<string, Json>,
    private readonly patch: MemoPatch,
  ) {
    this.unit = memo.get(UNIT) as number | undefined;
    if (forest.edges.size > 0) this.current = new Clustering(forest, this.rescale());
  }

  /** Marks one vertex deleted, and goes through Cases I and II. */
  protected abstract delete(leaver: Vertex): void;

  /** Brings back the invariant in a forest that was rebuilt. */
  protected abstract restore(): void;

  /** Chooses the edges that are served. */
  protected serve(): void {}

  change({ newcomers, leavers }: Change): void {
    // Newcomers come only to an empty forest: at the start, or when the tree moves to another component.
    if (newcomers.length > 0) {
      this.setUnit(undefined);
      joinAll(this.forest, spanningPairs(this.forest));
      this.current = undefined;
    }
    for (const leaver of leavers) this.delete(leaver);
    this.finish();
  }

  repair(): void {
    const { forest } = this;
    const vertices = [...forest.vertices.values()];
    if (!vertices.some((vertex) => vertex.alive)) forest.clear();
    const thresholds = new Set(vertices.map((vertex) => vertex.threshold));
    const pairs = [...thresholds].flatMap((threshold) => spanningPairs(forest, scopeOf(threshold)));
    this.keepMinimum(pairs.filter((pair) => !edgeBetween(pair)));
    this.dropIsolated(forest.vertices.values());
    this.current = undefined;
    this.restore();
    this.finish();
  }

  optimize(maxChanges = Infinity): void {
    if (!restartIfCheaper(this.forest, maxChanges)) return;
    for (const edge of this.forest.edges) this.forest.setHidden(edge, false);
    this.current = undefined;
    this.finish();
  }

  protected get clustering(): Clustering {
    this.current ??= new Clustering(this.forest, this.rescale());
    return this.current;
  }

  /** Forms the clusters again, after edges were cut at these vertices. */
  protected recluster(ends: readonly Vertex[]): void {
    const present = ends.filter((vertex) => this.forest.vertices.has(vertex.id));
    for (const threshold of new Set(present.map((vertex) => vertex.threshold))) {
      const seeds = present.filter((vertex) => vertex.threshold === threshold);
      for (const pair of bridges(this.forest, seeds, scopeOf(threshold))) this.join(pair);
    }
    this.dropIsolated(present);
  }

  protected join(pair: Pair<Vertex>): TreeEdge {
    const edge = this.forest.join(pair);
    // Without the triangle inequality, an edge of length 0 can give way to one below the lowest level.
    if (edge.length > 0 && edge.length < (this.unit ?? Infinity)) this.current = undefined;
    this.current?.count(edge, 1);
    return edge;
  }

  /** Clusters only ever split, so a deleted vertex that is alone stays alone. */
  protected dropIsolated(vertices: Iterable<Vertex>): void {
    for (const vertex of vertices) {
      if (!vertex.alive && vertex.edges.length === 0 && this.forest.vertices.has(vertex.id)) this.forest.remove(vertex);
    }
  }

  private finish(): void {
    const { forest } = this;
    if (forest.vertices.size === 0) this.current = undefined;
    if (this.clustering.census()[0].alive > 0) {
      this.serve();
      return;
    }
    forest.clear();
    this.current = undefined;
    this.setUnit(undefined);
  }

  /** Kruskal's algorithm on the present edges and the candidates. The present edges win ties. */
  private keepMinimum(candidates: readonly Pair<Vertex>[]): void {
    const { forest } = this;
    const leaders = new Map<Vertex, Vertex>();
    const leaderOf = (vertex: Vertex): Vertex => {
      let leader = vertex;
      for (let next = leaders.get(leader); next; next = leaders.get(leader)) {
        leaders.set(leader, leaders.get(next) ?? next);
        leader = leaders.get(next) ?? next;
      }
      return leader;
    };
    const entries: { pair: Pair<Vertex>; rank: number; edge?: TreeEdge }[] = [
      ...Array.from(forest.edges, (edge) => ({ pair: edge, rank: edge.length * (1 - 2 * ROUNDING), edge })),
      ...candidates.map((pair) => ({ pair, rank: pair.length })),
    ];
    entries.sort(
      (one, other) => one.rank - other.rank || Number(!one.edge) - Number(!other.edge) || byEnds(one.pair, other.pair),
    );
    forest.meter.spend(16 * entries.length);
    const taken: Pair<Vertex>[] = [];
    for (const { pair, rank, edge } of entries) {
      const [one, other] = [leaderOf(pair.a), leaderOf(pair.b)];
      if (one === other || rank > pair.a.threshold) {
        if (edge) forest.cut(edge);
        continue;
      }
      leaders.set(one, other);
      if (!edge) taken.push(pair);
    }
    joinAll(forest, taken);
  }

  /** The unit starts as the least distance above 0. If a repair brings a lesser one, levels are added below. */
  private rescale(): number {
    let least = Infinity;
    for (const { length } of this.forest.edges) if (length > 0 && length < least) least = length;
    if (least === Infinity) return this.unit ?? 1;
    let unit = this.unit ?? least;
    while (unit > least) unit /= 2;
    this.setUnit(unit);
    return unit;
  }

  private setUnit(unit: number | undefined): void {
    if (unit !== this.unit) this.patch.set(UNIT, unit ?? null);
    this.unit = unit;
  }
}

function scopeOf(threshold: number): Scope<Vertex> {
  return { radius: threshold, accepts: (vertex) => vertex.threshold === threshold };
}
