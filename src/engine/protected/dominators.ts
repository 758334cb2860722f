import type { Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import type { PairSearch } from '../search/disjoint-paths.js';
import { RootCache } from '../search/root-cache.js';
import type { View } from '../view/view.js';

/** At about 100 bytes a node. */
const cache = new RootCache<Dominators>(500_000);

/** A node's link to its parent in each of two trees; NONE for the root and for what it does not reach. */
export type ParentLinks = [first: Int32Array, second: Int32Array];

/**
 * The nodes and links that every path from the root to a node must use, and two spanning trees whose paths share no
 * others.
 *
 * Idea: put a vertex in the middle of every arc, so that a link is a vertex like any other. Lengauer and Tarjan's
 * algorithm finds the dominators. Its semidominators also give the two trees: a vertex takes its parent in the search
 * for one of them, and the last arc of the path from its semidominator for the other (Georgiadis and Tarjan, "Dominator
 * tree certification and divergent spanning trees").
 * Guarantee: exact, on any directed graph.
 * Complexity: O(links × log links).
 */
export class Dominators {
  readonly trees: ParentLinks;
  /** By node: the nearest node that dominates it, and the link into it if that does too. */
  private readonly above: Int32Array;
  private readonly bridge: Int32Array;
  private readonly depth: Int32Array;

  static of(view: View, root: number, meter: Meter): Dominators {
    return cache.get(view, root, () => new Dominators(view, root, meter));
  }

  constructor(view: View, root: number, meter: Meter, allows: (link: number, from: number) => boolean = () => true) {
    const search = depthFirst(view, root, allows);
    const { nodeAt, linkAt, parent } = search;
    meter.spend(8 * parent.length);
    const { semi, relative, last } = semidominators(search);
    const fill = (): Int32Array => new Int32Array(view.nodeCount).fill(NONE);
    [this.above, this.bridge, this.trees] = [fill(), fill(), [fill(), fill()]];
    this.depth = new Int32Array(view.nodeCount);
    const dominator = new Int32Array(parent.length);
    const isBlue = new Uint8Array(parent.length);
    for (let vertex = 1; vertex < parent.length; vertex++) {
      const isOwn = semi[relative[vertex]] === semi[vertex];
      dominator[vertex] = isOwn ? semi[vertex] : dominator[relative[vertex]];
      isBlue[vertex] = Number(isOwn || !isBlue[relative[vertex]]);
      const node = nodeAt[vertex];
      if (node === NONE) continue;
      this.trees[isBlue[vertex]][node] = linkAt[last[vertex]];
      this.trees[1 - isBlue[vertex]][node] = linkAt[parent[vertex]];
      this.bridge[node] = linkAt[dominator[vertex]];
      this.above[node] = nodeAt[this.bridge[node] === NONE ? dominator[vertex] : parent[dominator[vertex]]];
      this.depth[node] =
        this.depth[this.above[node]] + Number(this.above[node] !== root) + Number(this.bridge[node] !== NONE);
    }
  }

  /** The nearest node that every path to this one passes: NONE for the root. */
  nodeAbove(node: number): number {
    return this.above[node];
  }

  /** How many links and nodes every path to this one must use, besides its ends. */
  unavoidable(node: number): number {
    return this.depth[node];
  }

  /** The terms on which two paths from the root to the member share only what they must. */
  pairSearch(member: number, price: PairSearch['price']): PairSearch {
    const [nodes, bridges] = [new Set<number>(), new Set<number>()];
    let root = member;
    for (let node = member; node !== NONE; root = node, node = this.above[node]) {
      nodes.add(node);
      bridges.add(this.bridge[node]);
    }
    return {
      price: (link, from, copy) => (copy > 0 && !bridges.has(link) ? Infinity : price(link, from, copy)),
      mayShare: (node) => nodes.has(node),
      startPrice: (node) => (node === root ? 0 : Infinity),
    };
  }

  /** The link by which every path enters the node, or NONE. */
  bridgeInto(node: number): number {
    return this.bridge[node];
  }
}

/** Vertices in the order of a depth-first search. Each is a node or an arc, and has NONE for the other. */
interface Search {
  nodeAt: number[];
  linkAt: number[];
  parent: number[];
  predecessors: number[][];
}

function depthFirst(
  { out, nodeCount, isHost }: View,
  root: number,
  allows: (link: number, from: number) => boolean,
): Search {
  const search: Search = { nodeAt: [], linkAt: [], parent: [], predecessors: [] };
  const vertexOf = new Int32Array(nodeCount).fill(NONE);
  const nextArc = out.first.slice();
  const add = (node: number, link: number, parent: number): number => {
    search.nodeAt.push(node);
    search.linkAt.push(link);
    search.predecessors.push([parent]);
    return search.parent.push(parent) - 1;
  };
  vertexOf[root] = add(root, NONE, NONE);
  for (const stack = [root]; stack.length > 0; ) {
    const node = stack[stack.length - 1];
    const arc = nextArc[node]++;
    if (arc >= out.end(node) || (isHost?.[node] && node !== root)) stack.pop();
    else if (allows(out.link[arc], node)) {
      const middle = add(NONE, out.link[arc], vertexOf[node]);
      const next = out.neighbour[arc];
      if (vertexOf[next] !== NONE) search.predecessors[vertexOf[next]].push(middle);
      else {
        vertexOf[next] = add(next, NONE, middle);
        stack.push(next);
      }
    }
  }
  return search;
}

/**
 * For each vertex: its semidominator, the last vertex on a path from there, and its relative dominator, which has the
 * lowest semidominator on the search tree's path between the two.
 */
function semidominators({ parent, predecessors }: Search): Record<'semi' | 'relative' | 'last', Int32Array> {
  const semi = Int32Array.from(parent.keys());
  const [lowest, relative, last] = [semi.slice(), semi.slice(), semi.slice()];
  const ancestor = new Int32Array(parent.length).fill(NONE);
  const waiting: number[][] = [];
  const lowestAbove = (vertex: number): number => {
    const path: number[] = [];
    for (let at = vertex; ancestor[at] !== NONE && ancestor[ancestor[at]] !== NONE; at = ancestor[at]) path.push(at);
    for (const at of path.reverse()) {
      if (semi[lowest[ancestor[at]]] < semi[lowest[at]]) lowest[at] = lowest[ancestor[at]];
      ancestor[at] = ancestor[ancestor[at]];
    }
    return lowest[vertex];
  };
  for (let vertex = parent.length - 1; vertex > 0; vertex--) {
    for (const before of predecessors[vertex]) {
      const reach = semi[lowestAbove(before)];
      if (reach < semi[vertex]) [semi[vertex], last[vertex]] = [reach, before];
    }
    waiting[semi[vertex]] ??= [];
    waiting[semi[vertex]].push(vertex);
    ancestor[vertex] = parent[vertex];
    for (const below of waiting[parent[vertex]]?.splice(0) ?? []) relative[below] = lowestAbove(below);
  }
  return { semi, relative, last };
}
