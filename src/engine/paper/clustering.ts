import type { Forest } from './forest.js';
import type { TreeEdge, Vertex } from './vertex.js';

/** A cluster with no alive vertex. */
export interface Cluster {
  readonly vertices: Vertex[];
  /** Its edges in the level's skeleton: those that were added above the level. */
  readonly exits: TreeEdge[];
}

/**
 * The hierarchical clustering that a forest stands for, with the counts that sections 3 and 4 decide by.
 *
 * Level 0 is the singletons, level 1 joins coincident vertices, and level ℓ ≥ 2 joins clusters within 2^(ℓ-1) units.
 * An edge is added at the lowest level that reaches its length, so the forest alone fixes every cluster. Only counts
 * are held. A change to the forest moves one of them, and a walk to the nearest alive vertex finds which.
 */
export class Clustering {
  /** By level. No edge is above the last. */
  readonly radii = [Number.NEGATIVE_INFINITY, 0];
  /** By level, the edges that it adds, and how many of them merge two alive clusters. */
  private readonly edgeCounts = [0, 0];
  private readonly aliveMerges = [0, 0];
  private aliveCount = 0;

  constructor(
    private readonly forest: Forest,
    private readonly unit: number,
  ) {
    const { vertices, edges } = forest;
    forest.meter.spend(4 * (vertices.size + edges.size));
    const leaders = new Int32Array(vertices.size);
    const isAlive = new Uint8Array(vertices.size);
    let slot = 0;
    for (const vertex of vertices.values()) {
      vertex.slot = slot;
      leaders[slot] = slot;
      isAlive[slot++] = Number(vertex.alive);
      this.aliveCount += Number(vertex.alive);
    }
    const leaderOf = ({ slot: start }: Vertex): number => {
      let at = start;
      for (; leaders[at] !== at; at = leaders[at]) leaders[at] = leaders[leaders[at]];
      return at;
    };
    const edgesAt: TreeEdge[][] = [];
    for (const edge of edges) pushAt(edgesAt, this.levelOf(edge), edge);
    edgesAt.forEach((added, level) => {
      this.edgeCounts[level] = added.length;
      for (const { a, b } of added) {
        const [one, other] = [leaderOf(a), leaderOf(b)];
        this.aliveMerges[level] += isAlive[one] & isAlive[other];
        isAlive[one] |= isAlive[other];
        leaders[other] = one;
      }
    });
  }

  /** Marks a vertex deleted. */
  delete(vertex: Vertex): void {
    vertex.alive = false;
    this.aliveCount--;
    const level = this.firstAliveLevel(vertex, vertex, 0);
    if (level < Infinity) this.aliveMerges[level]--;
  }

  /** Hears of each edge as it is joined (1) or cut (-1). Its sides merge, both alive, at one level at most. */
  count(edge: TreeEdge, sign: 1 | -1): void {
    const own = this.levelOf(edge);
    this.edgeCounts[own] += sign;
    const level = this.firstAliveLevel(edge.b, edge.a, this.firstAliveLevel(edge.a, edge.b, own));
    if (level < Infinity) this.aliveMerges[level] += sign;
  }

  /** For each level, the paper's κ (alive clusters) and m (edges added above it). */
  census(): { alive: number; above: number }[] {
    let alive = this.aliveCount;
    let above = this.forest.edges.size;
    return this.edgeCounts.map((added, level) => {
      alive -= this.aliveMerges[level];
      above -= added;
      return { alive, above };
    });
  }

  /** Of the level's clusters that hold these vertices, the zombies that an edge leaves, and at most `mostExits` do. */
  zombies(level: number, around: Iterable<Vertex>, mostExits = Infinity): Cluster[] {
    const { forest } = this;
    const radius = this.radii[level];
    const firstStamp = forest.newStamp();
    const clusters: Cluster[] = [];
    for (const start of around) {
      if (start.alive || start.stamp > firstStamp) continue;
      const stamp = forest.newStamp();
      const cluster: Cluster = { vertices: [start], exits: [] };
      start.stamp = stamp;
      const endsWalk = (edge: TreeEdge, next: Vertex): boolean => {
        if (edge.length > radius) return cluster.exits.push(edge) > mostExits;
        if (next.stamp === stamp) return false;
        // An earlier walk would have come this way too, had it not ended early.
        if (next.alive || next.stamp > firstStamp) return true;
        next.stamp = stamp;
        cluster.vertices.push(next);
        return false;
      };
      let walked = 0;
      while (walked < cluster.vertices.length && !this.someEdge(cluster.vertices[walked], endsWalk)) walked++;
      if (walked === cluster.vertices.length && cluster.exits.length > 0) clusters.push(cluster);
    }
    return clusters;
  }

  /** The first level, from `lowest` up, at which the cluster of `start` is alive without passing `barred`. */
  private firstAliveLevel(start: Vertex, barred: Vertex, lowest: number): number {
    if (start.alive || lowest === Infinity) return lowest;
    const stamp = this.forest.newStamp();
    start.stamp = stamp;
    barred.stamp = stamp;
    const reachedAt: Vertex[][] = [];
    pushAt(reachedAt, lowest, start);
    let level = lowest;
    const leadsToAlive = (edge: TreeEdge, next: Vertex): boolean => {
      if (next.stamp === stamp) return false;
      next.stamp = stamp;
      const at = edge.length <= this.radii[level] ? level : this.levelOf(edge);
      if (at === level && next.alive) return true;
      pushAt(reachedAt, at, next);
      return false;
    };
    for (; level < reachedAt.length; level++) {
      for (const vertex of reachedAt[level] ?? []) {
        if (vertex.alive || this.someEdge(vertex, leadsToAlive)) return level;
      }
    }
    return Infinity;
  }

  /** Goes round the vertex's edges, from its cursor, until one passes the test. */
  private someEdge(vertex: Vertex, test: (edge: TreeEdge, next: Vertex) => boolean): boolean {
    const { edges, cursor } = vertex;
    let failed = 0;
    for (; failed < edges.length; failed++) {
      const edge = edges[(cursor + failed) % edges.length];
      if (test(edge, edge.across(vertex))) break;
    }
    this.forest.meter.spend(4 * (failed + 1));
    if (failed === edges.length) return false;
    vertex.cursor = (cursor + failed) % edges.length;
    return true;
  }

  private levelOf({ length }: TreeEdge): number {
    const { radii } = this;
    while (radii[radii.length - 1] < length) {
      radii.push(2 * (radii[radii.length - 1] || this.unit));
      this.edgeCounts.push(0);
      this.aliveMerges.push(0);
    }
    let [low, high] = [0, radii.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (radii[middle] < length) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function pushAt<T>(lists: T[][], index: number, item: T): void {
  lists[index] ??= [];
  lists[index].push(item);
}
