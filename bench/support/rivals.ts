import type { Graph } from '../../src/engine/graph/graph.js';
import { Heap } from '../../src/engine/search/heap.js';

const NONE = -1;

/** Joins at the nearest point of the tree, prunes on a leave, and never rewires. Each call gives its churn. */
export class Greedy {
  cost = 0;
  private readonly heap = new Heap();
  /** By node: the arc from its parent, that parent, and how many children and memberships keep it on the tree. */
  private readonly arcTo: Int32Array;
  private readonly parent: Int32Array;
  private readonly uses: Int32Array;
  private readonly distance: Float64Array;
  private readonly cameFrom: Int32Array;
  private readonly cameBy: Int32Array;

  constructor(
    private readonly graph: Graph,
    root: number,
  ) {
    const column = (): Int32Array => new Int32Array(graph.shape.nodeCount);
    [this.arcTo, this.parent, this.uses] = [column(), column(), column()];
    [this.cameFrom, this.cameBy] = [column(), column()];
    this.distance = new Float64Array(graph.shape.nodeCount).fill(Infinity);
    this.uses[root] = 1;
  }

  join(member: number): number {
    let churn = 0;
    for (let node = this.nearestOnTree(member); node !== member; node = this.cameFrom[node], churn++) {
      this.uses[node]++;
      this.parent[this.cameFrom[node]] = node;
      this.arcTo[this.cameFrom[node]] = this.cameBy[node];
      this.cost += this.graph.arcWeight[this.cameBy[node]];
    }
    this.uses[member]++;
    return churn;
  }

  leave(member: number): number {
    let churn = 0;
    for (let node = member; --this.uses[node] === 0; node = this.parent[node], churn++) {
      this.cost -= this.graph.arcWeight[this.arcTo[node]];
    }
    return churn;
  }

  private nearestOnTree(start: number): number {
    const { heap, distance } = this;
    const { firstArc, arcTarget } = this.graph.shape;
    const reached = [start];
    let node = start;
    heap.size = distance[start] = 0;
    for (; this.uses[node] === 0; node = heap.pop()) {
      for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
        const next = arcTarget[arc];
        const further = distance[node] + this.graph.arcWeight[arc];
        if (further >= distance[next]) continue;
        distance[next] = further;
        this.cameFrom[next] = node;
        this.cameBy[next] = arc;
        reached.push(next);
        heap.push(next, further);
      }
    }
    for (const each of reached) distance[each] = Infinity;
    return node;
  }
}

/** Mehlhorn's 2-approximation from nothing: the members' Voronoi regions, and Kruskal over the links between them. */
export class Mehlhorn {
  private readonly heap = new Heap();
  private readonly distance: Float64Array;
  /** By node: the nearest member, the link towards it, and for a member, another in its part. */
  private readonly owner: Int32Array;
  private readonly via: Int32Array;
  private readonly leader: Int32Array;

  constructor(private readonly graph: Graph) {
    const { nodeCount } = graph.shape;
    this.distance = new Float64Array(nodeCount);
    [this.owner, this.via, this.leader] = [0, 1, 2].map(() => new Int32Array(nodeCount));
  }

  /** The links of a tree. */
  solve(members: ReadonlySet<number>): number[] {
    const { heap, distance, owner, via } = this;
    const { linkCount, linkFrom, linkTo } = this.graph.shape;
    this.divide(members);
    for (let link = 0; link < linkCount; link++) {
      const from = linkFrom[link];
      const to = linkTo[link];
      if (owner[from] !== owner[to]) heap.push(link, distance[from] + this.graph.linkWeight[link] + distance[to]);
    }
    const links: number[] = [];
    for (let parts = members.size; parts > 1 && heap.size > 0; ) {
      const bridge = heap.pop();
      const one = this.partOf(owner[linkFrom[bridge]]);
      const other = this.partOf(owner[linkTo[bridge]]);
      if (one === other) continue;
      this.leader[one] = other;
      parts--;
      links.push(bridge);
      for (let node of [linkFrom[bridge], linkTo[bridge]]) {
        for (let link = via[node]; link !== NONE; link = via[node]) {
          links.push(link);
          via[node] = NONE;
          node ^= linkFrom[link] ^ linkTo[link];
        }
      }
    }
    return links;
  }

  private divide(members: ReadonlySet<number>): void {
    const { heap, distance, owner, via } = this;
    const { arcWeight, shape } = this.graph;
    const { firstArc, arcTarget, arcLink } = shape;
    heap.size = 0;
    distance.fill(Infinity);
    for (const member of members) {
      distance[member] = 0;
      owner[member] = this.leader[member] = member;
      via[member] = NONE;
      heap.push(member, 0);
    }
    while (heap.size > 0) {
      const length = heap.leastKey;
      const node = heap.pop();
      if (length > distance[node]) continue;
      for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
        const next = arcTarget[arc];
        if (length + arcWeight[arc] >= distance[next]) continue;
        distance[next] = length + arcWeight[arc];
        owner[next] = owner[node];
        via[next] = arcLink[arc];
        heap.push(next, distance[next]);
      }
    }
  }

  private partOf(member: number): number {
    const { leader } = this;
    let at = member;
    while (leader[at] !== at) at = leader[at] = leader[leader[at]];
    return at;
  }
}

/** Links added, removed or turned between two trees with the same root. */
export function churnBetween(graph: Graph, root: number, before: number[], after: number[]): number {
  const [old, now] = [before, after].map((links) => lowerEnds(graph, root, links));
  return (
    before.filter((link) => !now.has(link)).length + after.filter((link) => old.get(link) !== now.get(link)).length
  );
}

function lowerEnds({ shape: { linkFrom, linkTo } }: Graph, root: number, links: number[]): Map<number, number> {
  const around = new Map<number, number[]>();
  for (const link of links) {
    for (const end of [linkFrom[link], linkTo[link]]) around.set(end, [...(around.get(end) ?? []), link]);
  }
  const ends = new Map<number, number>();
  const reached = [root];
  for (const node of reached) {
    for (const link of around.get(node) ?? []) {
      if (ends.has(link)) continue;
      ends.set(link, node ^ linkFrom[link] ^ linkTo[link]);
      reached.push(node ^ linkFrom[link] ^ linkTo[link]);
    }
  }
  return ends;
}
