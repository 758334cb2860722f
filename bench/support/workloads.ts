import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { buildGraph } from '../../src/engine/graph/build.js';
import { describeGraph } from '../../src/engine/graph/describe.js';
import type { Graph } from '../../src/engine/graph/graph.js';
import type { SessionOptions } from '../../src/protocol/sessions.js';
import type { TopologyDocument } from '../../src/protocol/topologies.js';
import { ispNetwork, type LinkRow } from '../../test/support/isp.js';
import { seeded } from '../../test/support/random.js';
import { Player } from './player.js';

export interface Workload {
  name: string;
  graph: Graph;
  root: number;
  options?: SessionOptions;
  /** v adds the node v, and -v deletes it. */
  requests: number[];
  /** By the number of requests so far: the optimum, or else a lower bound on it. */
  best: Map<number, number>;
}

const CHECKPOINTS = 5;

export type Attributes = Partial<TopologyDocument['links'][number]>;

function graphOf(links: [...LinkRow, Attributes?][]): Graph {
  return buildGraph({
    links: links.map(([from, to, weight, attributes]) => ({ from: `${from}`, to: `${to}`, weight, ...attributes })),
  });
}

/** The same network, with more said about each link. */
export function withAttributes(workload: Workload, attributesOf: (weight: number) => Attributes): Workload {
  const { links } = describeGraph(workload.graph);
  return {
    ...workload,
    graph: buildGraph({ links: links.map((link) => ({ ...link, ...attributesOf(link.weight) })) }),
  };
}

/**
 * A file of `{"links": [[u, v, weight]], "root": r, "requests": [...], "optimum": {"requests so far": cost}}`. A link
 * may have an object of attributes after its weight, and the file may have the session's `options`.
 */
export function readWorkload(path: string): Workload {
  const { links, root, options, requests, optimum = {} } = JSON.parse(readFileSync(path, 'utf8'));
  const best = new Map(Object.entries<number>(optimum).map(([count, cost]) => [Number(count), cost]));
  const workload = { name: basename(path, '.json'), graph: graphOf(links), root, options, requests, best };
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
  return withCheckpoints(workload, (player) => player.lowerBound());
}

/** For where no tight bound is known: takes the cost after a long `optimize`, which may understate a ratio. */
export function withBestFound(workload: Workload): Workload {
  return withCheckpoints(workload, (player) => {
    const { cost, backup } = player.open().run({ cause: 'optimize', seed: 1, effort: 1 }, player);
    return cost + (backup?.cost ?? 0);
  });
}

function withCheckpoints(workload: Workload, bestOf: (player: Player) => number): Workload {
  const player = new Player(workload);
  const best = new Map<number, number>();
  const { length } = workload.requests;
  for (const [at, request] of workload.requests.entries()) {
    player.send(request);
    if ((length - at - 1) % Math.ceil(length / CHECKPOINTS) === 0) best.set(at + 1, bestOf(player));
  }
  return { ...workload, best };
}
