import type { Edge } from '../../protocol/sessions.js';
import type { EdgeDiff, Json } from '../contract.js';
import { DiffBuilder, samePath } from '../diff-builder.js';
import { ExactSum } from '../exact-sum.js';
import type { MemoPatch } from '../spaces/positions.js';
import { byEnds } from '../spaces/space.js';
import { HIDDEN_PREFIX, SUSPECT_PREFIX } from './memo.js';
import { keyOf, type Published, type TreeEdge, type Vertex } from './vertex.js';

/** The edges as watchers and the memo hold them. It notes those that a step touches, and ends it with their net effect. */
export class PublishedEdges {
  private touched = new Set<TreeEdge>();
  /** Published edges that this step has cut. */
  private readonly gone = new Map<string, TreeEdge>();
  private readonly total = new ExactSum();

  constructor(
    private readonly isRooted: boolean,
    private readonly suspects: ReadonlySet<TreeEdge>,
    private readonly patch: MemoPatch,
  ) {}

  count(published: Published | undefined, sign: 1 | -1): void {
    if (published && !published.hidden) this.total.add(sign * published.edge.weight);
  }

  touch(edge: TreeEdge): void {
    this.touched.add(edge);
  }

  cut(edge: TreeEdge): void {
    this.touched.delete(edge);
    if (edge.published) this.gone.set(keyOf(edge), edge);
  }

  /** The edge that this step cut between the same ids, if any. Its successor takes over what was published. */
  reclaim(pair: { a: Vertex; b: Vertex }): TreeEdge | undefined {
    if (this.gone.size === 0) return undefined;
    const key = keyOf(pair);
    const former = this.gone.get(key);
    this.gone.delete(key);
    return former;
  }

  get cost(): number {
    return this.total.value;
  }

  publish(): EdgeDiff {
    const diff = new DiffBuilder<Vertex>();
    const edges = [...this.gone.values(), ...this.touched].sort(byEnds);
    for (const edge of edges) {
      const before = edge.published;
      const after = edge.isCut ? undefined : this.describe(edge);
      const served = before?.hidden ? undefined : before?.edge;
      if (after && !after.hidden) diff.keep(served, after.edge, edge.b.up === edge ? edge.b : edge.a);
      else if (served) diff.remove(served);
      this.remember(edge, before, after);
      this.count(before, -1);
      this.count(after, 1);
      edge.published = after;
    }
    this.touched = new Set();
    this.gone.clear();
    return diff.build(this.isRooted ? (vertex) => vertex.parent : undefined);
  }

  private describe(treeEdge: TreeEdge): Published {
    const { a, b, length, path, hidden, published } = treeEdge;
    const isForward = this.isRooted ? b.up === treeEdge : published?.edge.from !== b.id;
    const edge: Edge = { from: isForward ? a.id : b.id, to: isForward ? b.id : a.id, weight: length };
    if (path) edge.path = isForward ? [...path] : path.toReversed();
    return { edge, hidden, suspect: this.suspects.has(treeEdge) };
  }

  private remember(edge: TreeEdge, before?: Published, after?: Published): void {
    if (Boolean(before?.suspect) !== Boolean(after?.suspect)) {
      this.patch.set(SUSPECT_PREFIX + keyOf(edge), after?.suspect || null);
    }
    const [was, now] = [before, after].map((published) => (published?.hidden ? published.edge : undefined));
    if (was?.from !== now?.from || was?.weight !== now?.weight || !samePath(was?.path, now?.path)) {
      this.patch.set(HIDDEN_PREFIX + keyOf(edge), (now as Json) ?? null);
    }
  }
}
