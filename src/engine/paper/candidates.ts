import { Heap } from '../search/heap.js';
import { byId } from '../spaces/space.js';
import type { Cluster, Clustering } from './clustering.js';
import type { Vertex } from './vertex.js';

interface Candidate extends Cluster {
  readonly longest: number;
  readonly first: Vertex;
  isStale: boolean;
}

/** Any will do for the proofs. Leaves go first, as they need no new edge, and then those with the longest edge. */
const byPreference = (one: Candidate, other: Candidate): number =>
  one.exits.length - other.exits.length || other.longest - one.longest || byId(one.first, other.first);

/** The zombie clusters of one level that section 4 may kill: those of degree 1 or 2 in its skeleton. */
export class Candidates {
  /** The vertices that it has been told of, which bounds what it holds. */
  touches = 0;
  private readonly found: Candidate[] = [];
  private readonly queue = new Heap((one, other) => byPreference(this.found[one], this.found[other]));
  private readonly holding = new Map<Vertex, Candidate>();
  private touched: Vertex[];

  constructor(
    private readonly clustering: Clustering,
    private readonly level: number,
    vertices: Iterable<Vertex>,
  ) {
    this.touched = [...vertices];
  }

  /** A cluster changes only at a vertex that was deleted, or that gained or lost an edge. */
  touch(vertex: Vertex): void {
    this.touches++;
    this.touched.push(vertex);
  }

  /** The caller must cut their exits. */
  take(count: number): Cluster[] {
    this.refresh();
    const taken: Cluster[] = [];
    while (taken.length < count && this.queue.size > 0) {
      const next = this.found[this.queue.pop()];
      if (!next.isStale) taken.push(next);
    }
    return taken;
  }

  private refresh(): void {
    const { holding, touched } = this;
    for (const vertex of touched) {
      const former = holding.get(vertex);
      if (!former) continue;
      former.isStale = true;
      for (const inner of former.vertices.splice(0)) holding.delete(inner);
    }
    for (const { vertices, exits } of this.clustering.zombies(this.level, touched, 2)) {
      const longest = Math.max(...exits.map(({ length }) => length));
      const first = vertices.reduce((one, other) => (byId(one, other) < 0 ? one : other));
      const candidate = { vertices, exits, longest, first, isStale: false };
      for (const vertex of vertices) holding.set(vertex, candidate);
      this.queue.push(this.found.push(candidate) - 1, 0);
    }
    this.touched = [];
  }
}
