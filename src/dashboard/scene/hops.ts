/** For each node's number, the numbers of the nodes that it has a link to. */
export type Neighbours = number[][];

export const UNREACHED = -1;

/** Parallel links count once. */
export function neighboursOf(count: number, ends: [number, number][]): Neighbours {
  const neighbours = Array.from({ length: count }, (): number[] => []);
  for (const [a, b] of ends) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  return neighbours.map((others) => [...new Set(others)]);
}

/** For each node, the fewest links between it and one of the starts. */
export function hopsFrom(starts: number[], neighbours: Neighbours): number[] {
  const hops = neighbours.map(() => UNREACHED);
  const queue = [...starts];
  for (const start of starts) hops[start] = 0;
  for (const node of queue) {
    for (const next of neighbours[node]) {
      if (hops[next] !== UNREACHED) continue;
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  return hops;
}
