import type { Definition } from '../../src/engine/contract.js';
import { findNode } from '../../src/engine/graph/graph.js';
import { openEngine } from '../../src/engine/open.js';
import { View } from '../../src/engine/view/view.js';
import { churnOf, Player } from './player.js';
import { churnBetween, Greedy, Mehlhorn } from './rivals.js';
import type { Workload } from './workloads.js';

/** Cost over the best possible, and for one request: links changed, and CPU time. */
export interface Score {
  ratio: number;
  churn: number;
  micros: number;
}

export type Method = (workload: Workload) => Score;

/** A recompute is sampled, so that it scans about this many links for a workload. */
const RECOMPUTE_LINKS = 5e6;

export const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
export const geometricMean = (values: number[]): number => Math.exp(mean(values.map(Math.log)));

export function cpuMicros(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

export function scoreSuite(workloads: Workload[], method: Method): Score {
  const scores = workloads.map(method);
  return {
    ratio: mean(scores.map(({ ratio }) => ratio)),
    churn: geometricMean(scores.map(({ churn }) => churn)),
    micros: geometricMean(scores.map(({ micros }) => micros)),
  };
}

function play({ requests, best }: Workload, send: (request: number) => { cost: number; churn: number }): Score {
  const ratios: number[] = [];
  let total = 0;
  const micros = cpuMicros(() => {
    for (const [at, request] of requests.entries()) {
      const { cost, churn } = send(request);
      total += churn;
      if (best.has(at + 1)) ratios.push(cost / (best.get(at + 1) as number));
    }
  });
  return { ratio: mean(ratios), churn: total / requests.length, micros: micros / requests.length };
}

/** The engine alone, like its rivals: a workload's requests need no resolving. */
export function engine(options?: Partial<Definition>): Method {
  return (workload) => {
    const player = new Player(workload, options);
    const opened = openEngine(player.definition, View.of(player.graph, player.definition), player.tree.saved(), player);
    return play(workload, (request) => {
      const [arrivals, departures] = request > 0 ? [[{ id: `${request}` }], []] : [[], [`${-request}`]];
      const step = opened.step({ action: { kind: 'change' }, arrivals, departures }, player);
      return { cost: step.cost + (step.backup?.cost ?? 0), churn: churnOf(step) };
    });
  };
}

const reportedBounds = new WeakMap<Workload, number[]>();

/** The report's lower bound after each request. It holds for every method's tree. */
function boundsOf(workload: Workload): number[] {
  const player = new Player(workload, { churnPrice: 0 });
  const bounds =
    reportedBounds.get(workload) ?? workload.requests.map((request) => player.send(request) && player.lowerBound());
  reportedBounds.set(workload, bounds);
  return bounds;
}

/** Cost over a lower bound after each request. The bound is the session's own, if it keeps a higher one. */
export function everyRequest(workloads: Workload[], options: Partial<Definition>): Record<string, number> {
  const runs = workloads.map((workload) => {
    const player = new Player(workload, options);
    const bounds = boundsOf(workload);
    return workload.requests.map((request, at) => {
      const step = player.send(request);
      const bound = Math.max(bounds[at], step.lowerBound ?? 0);
      return { ratio: bound > 0 ? step.cost / bound : 1, churn: churnOf(step) };
    });
  });
  const ratios = runs.flatMap((run) => run.map(({ ratio }) => ratio)).sort((a, b) => a - b);
  return {
    'mean cost': mean(runs.map((run) => mean(run.map(({ ratio }) => ratio)))),
    'cost at the 99th percentile': ratios[Math.floor(0.99 * ratios.length)],
    'worst cost': ratios[ratios.length - 1],
    churn: geometricMean(runs.map((run) => mean(run.map(({ churn }) => churn)))),
  };
}

const nodeOf = ({ graph }: Workload, request: number): number => findNode(graph, `${Math.abs(request)}`);

const greedy: Method = (workload) => {
  const tree = new Greedy(workload.graph, nodeOf(workload, workload.root));
  return play(workload, (request) => {
    const churn = request > 0 ? tree.join(nodeOf(workload, request)) : tree.leave(nodeOf(workload, request));
    return { cost: tree.cost, churn };
  });
};

export const recompute: Method = (workload) => {
  const { graph, requests, best } = workload;
  const solver = new Mehlhorn(graph);
  const root = nodeOf(workload, workload.root);
  const members = new Set([root]);
  const every = Math.ceil((requests.length * graph.shape.linkCount) / RECOMPUTE_LINKS);
  const [ratios, churns, times]: number[][] = [[], [], []];
  for (const [at, request] of requests.entries()) {
    const before = (at + 1) % every === 0 ? solver.solve(members) : undefined;
    members[request > 0 ? 'add' : 'delete'](nodeOf(workload, request));
    if (!before && !best.has(at + 1)) continue;
    let links: number[] = [];
    times.push(cpuMicros(() => (links = solver.solve(members))));
    if (before) churns.push(churnBetween(graph, root, before, links));
    const cost = links.reduce((sum, link) => sum + graph.linkWeight[link], 0);
    if (best.has(at + 1)) ratios.push(cost / (best.get(at + 1) as number));
  }
  return { ratio: mean(ratios), churn: mean(churns), micros: mean(times) };
};

export const ALTERNATIVES: Record<string, Method> = {
  'shortest-path tree': engine({ algorithm: 'shortest-path' }),
  'greedy, never rewired': greedy,
  'Mehlhorn, recomputed': recompute,
};
