import type { Pair } from '../spaces/space.js';
import { Candidates } from './candidates.js';
import type { Clustering } from './clustering.js';
import { Deletions } from './deletions.js';
import type { TreeEdge, Vertex } from './vertex.js';

/** The paper's constants: a level is bad when m > 3κ, and Case II needs m ≥ 36 to find its 6 clusters. */
const EDGES_PER_ALIVE_CLUSTER = 3;
const LEAST_EDGES_ABOVE = 36;
const CLUSTERS_KILLED = 6;
const INVARIANT_SLACK = 54;

/**
 * Gupta and Kumar, "Online Steiner Tree with Deletions" (arXiv:1312.7296), section 4.
 *
 * Idea: as in section 3, deleted vertices stay as zombies, but they die a few at a time. A level is bad when the
 * edges added above it (m) are more than three times its alive clusters (κ). At the highest bad level with m ≥ 36, six
 * zombie clusters of degree 1 or 2 in the skeleton have their thresholds lowered to that level (Case II). They keep
 * their inner edges, as pieces without a member, until a lower level takes those apart. What is served is the forest
 * at the lowest level with one alive cluster.
 *
 * Guarantee: m ≤ 3κ + 54 at every level, so the cost is within a constant factor of the optimum, though a large one.
 * One deletion changes at most 144 edges.
 *
 * Complexity: Case I walks to the nearest alive vertex. Case II walks the zombie clusters that changed since it last
 * came to that level, and searches for closest pairs from at most 11 pieces. Memory is linear: at most 3 edges for each
 * member, and 54 more.
 */
export class WorstCase extends Deletions {
  /** What was derived from one counting of the clusters. */
  private derived?: { clustering: Clustering; candidates: Map<number, Candidates>; servedLevel?: number };
  private joined: TreeEdge[] = [];

  protected delete(leaver: Vertex): void {
    this.clustering.delete(leaver);
    this.touch(leaver);
    this.killIfBad();
  }

  protected restore(): void {
    const isBroken = (): boolean =>
      this.clustering.census().some(({ alive, above }) => above > EDGES_PER_ALIVE_CLUSTER * alive + INVARIANT_SLACK);
    while (isBroken()) this.killIfBad();
  }

  protected override serve(): void {
    const derived = this.derive();
    const { clustering } = derived;
    const level = clustering.census().findIndex(({ alive }) => alive === 1);
    for (const edge of derived.servedLevel === level ? this.joined : this.forest.edges) {
      if (!edge.isCut) this.forest.setHidden(edge, edge.length > clustering.radii[level]);
    }
    derived.servedLevel = level;
    this.joined = [];
  }

  protected override join(pair: Pair<Vertex>): TreeEdge {
    const edge = super.join(pair);
    this.joined.push(edge);
    this.touch(edge.a, edge.b);
    return edge;
  }

  /** Case II. */
  private killIfBad(): void {
    const { forest } = this;
    const { clustering, candidates } = this.derive();
    const level = clustering
      .census()
      .findLastIndex(({ alive, above }) => above > EDGES_PER_ALIVE_CLUSTER * alive && above >= LEAST_EDGES_ABOVE);
    if (level < 0) return;
    const ofLevel = candidates.get(level) ?? new Candidates(clustering, level, forest.vertices.values());
    candidates.set(level, ofLevel);
    const chosen = ofLevel.take(CLUSTERS_KILLED);
    const exits = new Set(chosen.flatMap((cluster) => cluster.exits));
    const vertices = new Set(chosen.flatMap((cluster) => cluster.vertices));
    for (const edge of exits) {
      forest.cut(edge);
      clustering.count(edge, -1);
      this.touch(edge.a, edge.b);
    }
    for (const vertex of vertices) if (vertex.edges.length > 0) forest.setThreshold(vertex, clustering.radii[level]);
    this.dropIsolated(vertices);
    this.recluster([...exits].flatMap(({ a, b }) => [a, b]).filter((end) => !vertices.has(end)));
  }

  private touch(...vertices: Vertex[]): void {
    const { candidates } = this.derive();
    for (const [level, ofLevel] of candidates) {
      for (const vertex of vertices) ofLevel.touch(vertex);
      // By now a fresh look costs no more than keeping up did, and it lets go of the vertices that are gone.
      if (ofLevel.touches > this.forest.vertices.size) candidates.delete(level);
    }
  }

  private derive(): NonNullable<WorstCase['derived']> {
    const { clustering } = this;
    if (this.derived?.clustering !== clustering) this.derived = { clustering, candidates: new Map() };
    return this.derived;
  }
}
