import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { buildGraph } from '../../src/engine/graph/build.js';
import type { Graph } from '../../src/engine/graph/graph.js';
import { ispNetwork, type LinkRow } from '../../test/support/isp.js';
import { seeded } from '../../test/support/random.js';
import { Player } from './player.js';

export interface Workload {
  name: string;
  graph: Graph;
  root: number;
  /** v adds the node v, and -v deletes it. */
  requests: number[];
  /** By the number of requests so far: the optimum, or else a lower bound on it. */
  best: Map<number, number>;
}

const CHECKPOINTS = 5;

function graphOf(links: LinkRow[]): Graph {
  return buildGraph({ links: links.map(([from, to, weight]) => ({ from: `${from}`, to: `${to}`, weight })) });
}

/** A file of `{"links": [[u, v, weight]], "root": r, "requests": [...], "optimum": {"requests so far": cost}}`. */
export function readWorkload(path: string): Workload {
  const { links, root, requests, optimum = {} } = JSON.parse(readFileSync(path, 'utf8'));
  const best = new Map(Object.entries<number>(optimum).map(([count, cost]) => [Number(count), cost]));
  const workload = { name: basename(path, '.json'), graph: graphOf(links), root, requests, best };
  return best.size > 0 ? workload : withBounds(workload);
}

/** Random joins up to about `memberCount` members, and then as many leaves as joins. It has no checkpoints yet. */
export function generateWorkload(nodeCount: number, memberCount: number, requestCount: number): Workload {
  const random = seeded(nodeCount);
  const graph = graphOf(ispNetwork(random, nodeCount));
  const [root, ...outsiders] = random.shuffle(Array.from({ length: nodeCount }, (_, node) => node + 1));
  const members: number[] = [];
  const requests = Array.from({ length: requestCount }, () => {
    const isLeave = random.next() < (members.length / memberCount) ** 4 / 2;
    const [from, to] = isLeave ? [members, outsiders] : [outsiders, members];
    const [node] = from.splice(random.below(from.length), 1);
    to.push(node);
    return isLeave ? -node : node;
  });
  return { name: `generated-${nodeCount}`, graph, root, requests, best: new Map() };
}

/** Takes the report's lower bound at a few points in place of the optimum, which overstates every ratio a little. */
export function withBounds(workload: Workload): Workload {
  const player = new Player(workload);
  const best = new Map<number, number>();
  const { length } = workload.requests;
  for (const [at, request] of workload.requests.entries()) {
    player.send(request);
    if ((length - at - 1) % Math.ceil(length / CHECKPOINTS) === 0) best.set(at + 1, player.lowerBound());
  }
  return { ...workload, best };
}
