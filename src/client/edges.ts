import type { Diff, Edge } from '../protocol/sessions.js';

export type EdgeChanges = Pick<Diff, 'cost' | 'added' | 'removed' | 'reversed' | 'reweighted'>;

const keyOf = ({ from, to }: Edge): string => JSON.stringify(from < to ? [from, to] : [to, from]);

/** All that makes an edge the same edge, told from the same end whichever way it points. */
function identityOf({ from, to, link, fromPort, toPort, path }: Edge): string {
  return JSON.stringify(from < to ? [link, fromPort, toPort, path] : [link, toPort, fromPort, path?.toReversed()]);
}

/** A diff lists an edge before those below it, so what stands in for a diff must too. */
export function fromRootOutwards(root: string | undefined, edges: Edge[]): Edge[] {
  if (root === undefined) return edges;
  const below = new Map<string, Edge[]>();
  for (const edge of edges) {
    if (!below.get(edge.from)?.push(edge)) below.set(edge.from, [edge]);
  }
  const ordered = new Set(below.get(root));
  for (const { to } of ordered) for (const edge of below.get(to) ?? []) ordered.add(edge);
  return [...ordered];
}

/** The edges of one tree. A protected session has two. */
export class EdgeSet {
  cost = 0;
  readonly #edges = new Map<string, Edge>();

  edges(): Edge[] {
    return [...this.#edges.values()];
  }

  apply({ cost, added, removed, reversed, reweighted }: EdgeChanges): void {
    for (const edge of removed) this.#edges.delete(keyOf(edge));
    for (const edge of [...added, ...reversed, ...reweighted]) this.#edges.set(keyOf(edge), edge);
    this.cost = cost;
  }

  /** What would turn these edges into those of a snapshot. */
  changesTo({ cost, edges }: { cost: number; edges: Edge[] }, root?: string): EdgeChanges {
    const [added, reversed, reweighted]: Edge[][] = [[], [], []];
    const gone = new Map(this.#edges);
    for (const edge of fromRootOutwards(root, edges)) {
      const held = gone.get(keyOf(edge));
      if (!held || identityOf(held) !== identityOf(edge)) {
        added.push(edge);
        continue;
      }
      gone.delete(keyOf(edge));
      if (held.from !== edge.from) reversed.push(edge);
      if (held.weight !== edge.weight) reweighted.push(edge);
    }
    return { cost, added, removed: [...gone.values()], reversed, reweighted };
  }
}
