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
