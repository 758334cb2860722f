import { type Graph, NONE } from '../graph/graph.js';

/** A number for each node that is equal for those that links of finite cost connect; NONE for one that is not `usable`. */
export function componentsOf({ shape }: Graph, costs: Float64Array, usable: Uint8Array): Int32Array {
  const { nodeCount, firstArc, arcTarget, arcLink } = shape;
  const component = new Int32Array(nodeCount).fill(NONE);
  for (let start = 0; start < nodeCount; start++) {
    if (component[start] !== NONE || !usable[start]) continue;
    component[start] = start;
    for (const stack = [start]; stack.length > 0; ) {
      const node = stack.pop() as number;
      for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
        const next = arcTarget[arc];
        if (component[next] !== NONE || !usable[next] || costs[2 * arcLink[arc]] === Infinity) continue;
        component[next] = start;
        stack.push(next);
      }
    }
  }
  return component;
}

/**
 * With no root, every two members need a path of their own, and a host cannot join two parts of the network for them.
 * So a host keeps only its links into the largest part that it touches. One that touches none keeps a single link to
 * another such host. The others get an infinite cost.
 */
export function confineHosts(graph: Graph, costs: Float64Array, usable: Uint8Array, isHost: Float64Array): void {
  const { nodeCount, linkCount, linkFrom, linkTo } = graph.shape;
  const part = componentsOf(
    graph,
    costs,
    usable.map((isUsable, node) => (isHost[node] ? 0 : isUsable)),
  );
  const sizes = new Int32Array(nodeCount);
  for (const each of part) if (each !== NONE) sizes[each]++;
  const live = Array.from({ length: linkCount }, (_, link) => link).filter((link) => costs[2 * link] < Infinity);
  const isLarger = (one: number, other: number): boolean =>
    one !== NONE && (other === NONE || (sizes[one] - sizes[other] || other - one) > 0);
  for (const link of live) {
    for (const [host, other] of [
      [linkFrom[link], linkTo[link]],
      [linkTo[link], linkFrom[link]],
    ]) {
      if (isHost[host] && !isHost[other] && isLarger(part[other], part[host])) part[host] = part[other];
    }
  }
  for (const link of live) {
    const [from, to] = [linkFrom[link], linkTo[link]];
    const isPair = from !== to && part[from] === NONE && part[to] === NONE;
    if (isPair) part[from] = part[to] = from;
    else if (part[from] !== part[to] || (isHost[from] && isHost[to])) costs.fill(Infinity, 2 * link, 2 * link + 2);
  }
}
