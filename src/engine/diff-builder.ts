import type { Edge } from '../protocol/sessions.js';
import type { EdgeDiff } from './contract.js';

export const samePath = (one: readonly string[] = [], other: readonly string[] = []): boolean =>
  one.length === other.length && one.every((node, hop) => node === other[hop]);

/** Sorts the edges that a step touched into the lists of a diff. `V` is whatever the engine calls a vertex. */
export class DiffBuilder<V> {
  private readonly diff: EdgeDiff = { added: [], removed: [], reversed: [], reweighted: [] };
  /** The end of each of those edges that is further from the root. */
  private readonly addedAt: V[] = [];
  private readonly reversedAt: V[] = [];

  remove(before: Edge): void {
    this.diff.removed.push(before);
  }

  /** An edge of the tree, and what watchers hold for the same link or pair. */
  keep(before: Edge | undefined, after: Edge, child: V): void {
    const { diff } = this;
    if (before === after) return;
    if (!before || !isSameRoute(before, after)) {
      if (before) this.remove(before);
      diff.added.push(after);
      this.addedAt.push(child);
      return;
    }
    if (before.weight !== after.weight) diff.reweighted.push(after);
    if (before.from === after.from) return;
    diff.reversed.push(after);
    this.reversedAt.push(child);
  }

  /** With `parentOf`, an added or reversed edge comes before those below it. */
  build(parentOf?: (vertex: V) => V | undefined): EdgeDiff {
    const { diff } = this;
    if (parentOf && diff.added.length > 1) diff.added = topDown(diff.added, this.addedAt, parentOf);
    if (parentOf && diff.reversed.length > 1) diff.reversed = topDown(diff.reversed, this.reversedAt, parentOf);
    return diff;
  }
}

/** Another id, other ports, or another path for a tunnel, make it another edge. */
function isSameRoute(one: Edge, other: Edge): boolean {
  if (one.link !== other.link) return false;
  return one.from === other.from
    ? one.fromPort === other.fromPort && one.toPort === other.toPort && samePath(one.path, other.path)
    : one.fromPort === other.toPort && one.toPort === other.fromPort && samePath(one.path, other.path?.toReversed());
}

function topDown<V>(edges: Edge[], children: V[], parentOf: (vertex: V) => V | undefined): Edge[] {
  // A join lays one path, from the top.
  if (children.every((child, at) => at === 0 || parentOf(child) === children[at - 1])) return edges;
  const edgeAbove = new Map<V | undefined, Edge>(children.map((child, at) => [child, edges[at]]));
  const hasOneTop = children.filter((child) => !edgeAbove.has(parentOf(child))).length === 1;
  const climbed = new Set<V>();
  const order: Edge[] = [];
  for (const start of children) {
    const found: Edge[] = [];
    for (let at: V | undefined = start; at !== undefined && !climbed.has(at); at = parentOf(at)) {
      climbed.add(at);
      const edge = edgeAbove.get(at);
      if (edge) found.push(edge);
      else if (hasOneTop) break;
    }
    while (found.length > 0) order.push(found.pop() as Edge);
  }
  return order;
}
