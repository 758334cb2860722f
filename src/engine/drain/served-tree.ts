import { unservedIn } from '../../protocol/served.js';
import type { Edge } from '../../protocol/sessions.js';
import type { Json, ResolvedRequest, Saved, TreeChange } from '../contract.js';
import { findDirections } from '../graph/cables.js';
import { directionOf, startOf } from '../graph/directions.js';
import { findLink, findNode, type Graph, NONE, nodeId } from '../graph/graph.js';
import { reachOf } from '../reachability.js';
import { Tree } from '../tree.js';
import { addTo, usesOf } from '../uses.js';
import type { Exceptions } from '../view/policy.js';
import { exceptionsFor } from './exceptions.js';

const knownDrained = new WeakMap<Float64Array, number[]>();

/** A copy of a session with only its served members. An engine can be opened from it again, on another view. */
export class ServedTree {
  readonly tree: Tree;
  private knownUses?: Map<number, number>;

  constructor(
    private readonly graph: Graph,
    private readonly root: string | undefined,
    saved: Saved,
  ) {
    const unserved = new Set(unservedIn(saved));
    const served = (ids: Iterable<string>): string[] => [...ids].filter((id) => !unserved.has(id));
    const { backup } = saved;
    this.tree = new Tree({
      members: served(saved.members),
      unreachable: served(saved.unreachable),
      edges: [...saved.edges],
      cost: 0,
      memo: [...saved.memo],
      backup: backup && { cost: 0, edges: [...backup.edges], unreachable: served(backup.unreachable) },
    });
  }

  apply({ arrivals, departures }: ResolvedRequest, change: TreeChange, memo: [string, Json][] = change.memo): this {
    const { refused = [], missed, backup } = change;
    const [first, second] = [0, 1].map((side) => reachOf(new Map(), missed?.[side]));
    const joined = arrivals.map(({ id }) => id).filter((id) => !refused.includes(id));
    this.tree.apply({
      ...change,
      ...first,
      backup: backup && { ...backup, ...second },
      joined,
      left: [...departures, ...refused],
      memo,
    });
    this.knownUses = undefined;
    return this;
  }

  /** The members whose nodes are drained. */
  get drainedMembers(): number[] {
    const { nodeDrain } = this.graph.attributes;
    if (!nodeDrain) return [];
    const drained = knownDrained.get(nodeDrain) ?? [...nodeDrain.keys()].filter((node) => nodeDrain[node]);
    knownDrained.set(nodeDrain, drained);
    return drained.filter((node) => this.tree.members.has(nodeId(this.graph, node)));
  }

  /** By direction: how many copies of the stream it carries. */
  get uses(): ReadonlyMap<number, number> {
    this.knownUses ??= new Map(
      [...usesOf(this.tree)].flatMap(([key, copies]) =>
        findDirections(this.graph, key).map((direction) => [direction, copies] as const),
      ),
    );
    return this.knownUses;
  }

  /** What the tree crosses that is drained. With no root, an edge's direction means nothing, and a node with two edges is crossed. */
  crossed(): Exceptions {
    const { graph, root } = this;
    const directions = [...this.uses.keys()];
    if (root !== undefined) return exceptionsFor(graph, directions, (node) => nodeId(graph, node) === root);
    const degrees = new Map<number, number>();
    for (const [key, copies] of usesOf(this.tree)) {
      const [direction] = findDirections(graph, key);
      for (const each of [direction, direction ^ 1]) addTo(degrees, startOf(graph, each), copies);
    }
    return exceptionsFor(
      graph,
      directions.flatMap((direction) => [direction, direction ^ 1]),
      (node) => degrees.get(node) === 1,
    );
  }

  /** The same for the paths of some members of a protected session. */
  crossedBy(members: readonly string[]): Exceptions {
    const { graph, tree, root } = this;
    const edges = new Set<Edge>();
    for (const each of [tree, tree.backup]) {
      const above = new Map(Array.from(each?.edges.values() ?? [], (edge) => [edge.to, edge]));
      for (const member of members)
        for (let edge = above.get(member); edge && above.delete(edge.to); edge = above.get(edge.from)) edges.add(edge);
    }
    const directions = [...edges].flatMap(({ link: id, from }) => {
      const link = findLink(graph, id as string);
      return link === NONE ? [] : directionOf(graph, link, findNode(graph, from));
    });
    return exceptionsFor(graph, directions, (node) => nodeId(graph, node) === root);
  }
}
