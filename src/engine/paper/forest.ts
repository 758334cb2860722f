import type { Edge } from '../../protocol/sessions.js';
import type { Meter, Saved } from '../contract.js';
import { samePath } from '../diff-builder.js';
import type { MemoPatch, PositionStore } from '../spaces/positions.js';
import { type Ends, pairOf, type Space } from '../spaces/space.js';
import { HIDDEN_PREFIX, SUSPECT_PREFIX, THRESHOLD_PREFIX } from './memo.js';
import { PublishedEdges } from './published-edges.js';
import { keyOf, TreeEdge, Vertex } from './vertex.js';

export interface Dependencies {
  readonly space: Space<Vertex>;
  /** Absent on a topology. */
  readonly positions?: PositionStore;
  readonly root?: string;
  readonly patch: MemoPatch;
  readonly meter: Meter;
}

/** The reachable members, the relays and the edges between them. Every change to them goes through here. */
export class Forest {
  readonly vertices = new Map<string, Vertex>();
  readonly edges = new Set<TreeEdge>();
  /** Section 5: every edge that has a swap is among these. */
  readonly suspects = new Set<TreeEdge>();
  readonly published: PublishedEdges;
  readonly space: Space<Vertex>;
  readonly meter: Meter;
  private knownLongest?: number;
  private stamps = 0;

  constructor(
    served: Iterable<string>,
    { edges, memo }: Saved,
    private readonly dependencies: Dependencies,
  ) {
    ({ space: this.space, meter: this.meter } = dependencies);
    this.published = new PublishedEdges(dependencies.root !== undefined, this.suspects, dependencies.patch);
    for (const id of served) this.add(id);
    for (const edge of edges) this.load(edge, false, memo);
    for (const [key, edge] of memo) if (key.startsWith(HIDDEN_PREFIX)) this.load(edge as Edge, true, memo);
    for (const vertex of this.vertices.values()) {
      if (!vertex.alive) vertex.threshold = (memo.get(THRESHOLD_PREFIX + vertex.id) as number | undefined) ?? Infinity;
    }
  }

  get longest(): number {
    if (this.knownLongest === undefined) {
      this.meter.spend(this.edges.size >> 2);
      this.knownLongest = 0;
      for (const { length } of this.edges) this.knownLongest = Math.max(this.knownLongest, length);
    }
    return this.knownLongest;
  }

  vertex(id: string): Vertex {
    return this.vertices.get(id) as Vertex;
  }

  /** A stamp that no vertex has yet. */
  newStamp(): number {
    return ++this.stamps;
  }

  add(id: string, alive = true): Vertex {
    const vertex = new Vertex(id, alive);
    this.meter.spend(8);
    this.vertices.set(id, vertex);
    this.space.insert(vertex);
    return vertex;
  }

  /** Takes a vertex away for good, with its edges and its place. */
  remove(vertex: Vertex): void {
    while (vertex.edges.length > 0) this.cut(vertex.edges[vertex.edges.length - 1]);
    this.setThreshold(vertex, Infinity);
    this.vertices.delete(vertex.id);
    this.space.remove(vertex);
    this.dependencies.positions?.forget(vertex.id);
  }

  clear(): void {
    for (const vertex of this.vertices.values()) this.remove(vertex);
  }

  /** Joins two pieces. */
  join(pair: Ends<Vertex>): TreeEdge {
    const former = this.published.reclaim(pair);
    const { length, path } = this.space.span(pair, former?.path);
    const edge = new TreeEdge(pair.a, pair.b, length, path);
    edge.published = former?.published;
    this.enter(edge);
    this.attach(edge);
    this.published.touch(edge);
    return edge;
  }

  cut(edge: TreeEdge): void {
    for (const end of [edge.a, edge.b]) {
      const at = end === edge.a ? edge.slotInA : edge.slotInB;
      const last = end.edges.pop() as TreeEdge;
      if (last !== edge) end.edges[at] = last;
      if (end === last.a) last.slotInA = at;
      else last.slotInB = at;
      if (end.up === edge) end.up = undefined;
    }
    this.meter.spend(16);
    edge.isCut = true;
    this.edges.delete(edge);
    this.suspects.delete(edge);
    if (edge.length === this.knownLongest) this.knownLongest = undefined;
    this.published.cut(edge);
  }

  /** Measures an edge again, and says whether its length or its path changed. */
  remeasure(edge: TreeEdge, found: Ends<Vertex> = edge): boolean {
    const { length, path } = this.space.span(found, edge.path);
    if (length === edge.length && samePath(path, edge.path)) return false;
    edge.length = length;
    edge.path = path;
    this.knownLongest = undefined;
    this.published.touch(edge);
    return true;
  }

  setSuspect(edge: TreeEdge, suspect: boolean): void {
    if (suspect) this.suspects.add(edge);
    else this.suspects.delete(edge);
    this.published.touch(edge);
  }

  setHidden(edge: TreeEdge, hidden: boolean): void {
    if (edge.hidden === hidden) return;
    edge.hidden = hidden;
    this.published.touch(edge);
  }

  setThreshold(vertex: Vertex, threshold: number): void {
    if (vertex.threshold === threshold) return;
    vertex.threshold = threshold;
    this.dependencies.patch.set(THRESHOLD_PREFIX + vertex.id, threshold === Infinity ? null : threshold);
  }

  private load(saved: Edge, hidden: boolean, memo: Saved['memo']): void {
    const [from, to] = [saved.from, saved.to].map((id) => this.vertices.get(id) ?? this.add(id, false));
    const { a, b } = pairOf(from, to, saved.weight);
    const edge = new TreeEdge(a, b, saved.weight, a === from ? saved.path : saved.path?.toReversed());
    const suspect = memo.has(SUSPECT_PREFIX + keyOf(edge));
    edge.hidden = hidden;
    edge.published = { edge: saved, hidden, suspect };
    if (suspect) this.suspects.add(edge);
    this.enter(edge);
    this.published.count(edge.published, 1);
    // After a change of root, the saved directions no longer fit.
    const { root } = this.dependencies;
    if (root === undefined || to.up || to.id === root) this.attach(edge);
    else to.up = edge;
  }

  private enter(edge: TreeEdge): void {
    this.meter.spend(16);
    edge.slotInA = edge.a.edges.push(edge) - 1;
    edge.slotInB = edge.b.edges.push(edge) - 1;
    this.edges.add(edge);
    if (this.knownLongest !== undefined) this.knownLongest = Math.max(this.knownLongest, edge.length);
  }

  /**
   * Puts one piece below the other, reversing the path from the new edge to its top. That is the shorter such path,
   * unless it ends at the root.
   *
   *     top → x → b      a      becomes      top ← x ← b ← a
   */
  private attach(edge: TreeEdge): void {
    const { root } = this.dependencies;
    let [aboveA, aboveB] = [edge.a, edge.b];
    while (aboveA.up && aboveB.up) {
      aboveA = aboveA.up.across(aboveA);
      aboveB = aboveB.up.across(aboveB);
    }
    const turnsB = aboveB.up ? aboveA.id === root : aboveB.id !== root;
    let vertex = turnsB ? edge.b : edge.a;
    let turned = 0;
    for (let up: TreeEdge | undefined = edge; up; turned++) {
      if (root !== undefined) this.published.touch(up);
      const former: TreeEdge | undefined = vertex.up;
      vertex.up = up;
      if (former) vertex = former.across(vertex);
      up = former;
    }
    this.meter.spend(2 * turned);
  }
}
