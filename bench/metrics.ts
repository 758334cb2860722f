/**
 * The paper's three algorithms: speed against a recomputed spanning tree, growth, cost and churn.
 * `npm run build && npx tsx bench/metrics.ts [plane|spaces|quality|service]...`
 */
import { cpus } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import {
  type Definition,
  type Joiner,
  type ResolvedRequest,
  type TreeChange,
  UNMETERED,
} from '../src/engine/contract.js';
import { buildGraph } from '../src/engine/graph/build.js';
import type { Graph } from '../src/engine/graph/graph.js';
import { openEngine } from '../src/engine/open.js';
import { Tree } from '../src/engine/tree.js';
import { View } from '../src/engine/view/view.js';
import { seeded } from '../test/support/random.js';
import { spawnService } from '../test/support/service.js';

type Options = Pick<Definition, 'algorithm' | 'swapRatio' | 'maxChanges'>;
const change = (arrivals: Joiner[], departures: string[]): ResolvedRequest => ({
  action: { kind: 'change' },
  arrivals,
  departures,
});

/** Where members come from: the first `count` start the session, and the others join later. */
interface World {
  on: Pick<Definition, 'metric' | 'topology'>;
  graph?: Graph;
  joiners: Joiner[];
}

const ALGORITHMS: Options[] = [
  { algorithm: 'fully-dynamic' },
  { algorithm: 'deletions-amortized' },
  { algorithm: 'deletions-worst-case' },
];
const LEAST_SPEEDUP = 20;

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

function heapMiB(): number {
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

/** CPU time, which other work on the machine disturbs less than the clock. */
function cpuMs(work: () => unknown): number {
  const start = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
const changesOf = ({ added, removed }: TreeChange): number => added.length + removed.length;

function printTable(title: string, columns: string[], rows: (string | number)[][]): void {
  const cell = (value: string | number): string =>
    typeof value === 'string' || Number.isInteger(value) ? `${value}` : value.toFixed(value < 0.1 ? 3 : 2);
  const lines = [columns, columns.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`);
  console.log(`\n${title}\n\n${lines.join('\n')}`);
}

function points(count: number, at: (index: number) => number[]): World {
  const joiners = Array.from({ length: count }, (_, index) => ({ id: `p${index}`, place: { at: at(index) } }));
  return { on: { metric: 'euclidean' }, joiners };
}

function uniform(count: number, axes = 2): World {
  const random = seeded(axes);
  return points(count, () => Array.from({ length: axes }, random.next));
}

/** Four clusters of four clusters and so on, each a fifth the width of the one around it. */
function nested(count: number): World {
  const random = seeded(3);
  const axis = (): number => [0, 1, 2, 3, 4].reduce((sum, level) => sum + random.below(2) / 5 ** level, 0);
  return points(count, () => [axis(), axis()].map((value) => value + random.next() / 5 ** 5));
}

/** The origin and a step along each axis: a hub whose spokes are twice as far from each other as from it. */
function hub(count: number): World {
  const { joiners } = points(count, (index) => Array.from({ length: count }, (_, axis) => Number(axis + 1 === index)));
  return { on: { metric: 'manhattan' }, joiners };
}

function grid(side: number): World {
  const random = seeded(side);
  const ids = Array.from({ length: side * side }, (_, node) => String(node));
  const links = ids.flatMap((from, node) =>
    [node % side > 0 ? node - 1 : -1, node - side]
      .filter((to) => to >= 0)
      .map((to) => ({ from, to: ids[to], weight: 1 + random.below(100) })),
  );
  return { on: { topology: 'grid' }, graph: buildGraph({ links }), joiners: random.shuffle(ids).map((id) => ({ id })) };
}

/** Deletes the first `deletions` of the members, in order. Where joins are allowed, one follows each deletion. */
function requestsFor({ algorithm }: Options, { joiners }: World, count: number, deletions: number): ResolvedRequest[] {
  return joiners.slice(0, deletions).flatMap(({ id }, index): ResolvedRequest[] => {
    const newcomer = algorithm === 'fully-dynamic' ? joiners[count + index] : undefined;
    const deletion = change([], [id]);
    return newcomer ? [deletion, change([newcomer], [])] : [deletion];
  });
}

function startSession(
  options: Options,
  { on, graph, joiners }: World,
  count: number,
): (request: ResolvedRequest) => TreeChange {
  const engine = openEngine({ ...options, ...on }, graph && View.of(graph, options), new Tree().saved(), UNMETERED);
  engine.step({ action: { kind: 'start' }, arrivals: joiners.slice(0, count), departures: [] }, UNMETERED);
  return (request) => engine.step(request, UNMETERED);
}

/** Prim's algorithm over typed arrays, with the points still outside the tree kept together at the front. */
function primInPlane(joiners: Joiner[]): number {
  const [xs, ys] = [0, 1].map((axis) => Float64Array.from(joiners, ({ place }) => place?.at?.[axis] ?? 0));
  const squares = new Float64Array(joiners.length).fill(Infinity);
  let cost = 0;
  let x = xs[xs.length - 1];
  let y = ys[ys.length - 1];
  for (let outside = joiners.length - 1; outside > 0; outside--) {
    let nearest = 0;
    let least = Infinity;
    for (let at = 0; at < outside; at++) {
      const dx = xs[at] - x;
      const dy = ys[at] - y;
      const square = dx * dx + dy * dy;
      if (square < squares[at]) squares[at] = square;
      if (squares[at] >= least) continue;
      least = squares[at];
      nearest = at;
    }
    cost += Math.sqrt(least);
    x = xs[nearest];
    y = ys[nearest];
    xs[nearest] = xs[outside - 1];
    ys[nearest] = ys[outside - 1];
    squares[nearest] = squares[outside - 1];
  }
  return cost;
}

/** The best of three, at the mean number of members that the requests see. */
function primMs({ joiners }: World, members: number): number {
  return Math.min(...[0, 1, 2].map(() => cpuMs(() => primInPlane(joiners.slice(0, members)))));
}

function measureSpeed(options: Options, world: World, count: number, deletions: number): number[] {
  const requests = requestsFor(options, world, count, deletions);
  // The first session warms the code up, and displaces what the runtime still holds of the last measurement.
  const sessions = [startSession(options, world, count)];
  const before = heapMiB();
  const startMs = cpuMs(() => sessions.push(startSession(options, world, count)));
  const memory = heapMiB() - before;
  const times = requests.map((request) => cpuMs(() => sessions[1](request)));
  return [Math.round(startMs), memory, mean(times), times.reduce((one, other) => Math.max(one, other))];
}

const SPEED_COLUMNS = ['first tree, ms', 'memory, MiB', 'mean request, ms', 'slowest, ms'];

function checkSpeedup({ algorithm }: Options, speedup: number): void {
  if (speedup >= LEAST_SPEEDUP) return;
  console.error(`${algorithm} is only ${speedup.toFixed(1)} times faster than Prim's algorithm.`);
  process.exitCode = 1;
}

function plane(): void {
  const rows = ALGORITHMS.flatMap((options) => {
    measureSpeed(options, uniform(4000), 2000, 2000);
    return [1000, 3000, 10_000].map((count) => {
      const world = uniform(2 * count);
      const speed = measureSpeed(options, world, count, count);
      const prim = primMs(world, options.algorithm === 'fully-dynamic' ? count : count / 2);
      if (count === 10_000) checkSpeedup(options, prim / speed[2]);
      return [options.algorithm, count, ...speed, prim, Math.round(prim / speed[2])];
    });
  });
  const columns = ['algorithm', 'points', ...SPEED_COLUMNS, 'Prim, ms', 'speedup'];
  printTable('Uniform points in the plane, until every first member has left', columns, rows);
}

function spaces(): void {
  const worlds: [name: string, world: World, count: number][] = [
    ['1,000 points in 1,024 dimensions', uniform(2000, 1024), 1000],
    ['2,000 members on a grid of 99,856 nodes', grid(316), 2000],
  ];
  const rows = worlds.flatMap(([name, world, count]) =>
    ALGORITHMS.map((options) => [name, options.algorithm, ...measureSpeed(options, world, count, 0.9 * count)]),
  );
  printTable('Other spaces, until 90% of the first members have left', ['input', 'algorithm', ...SPEED_COLUMNS], rows);
}

/** Cost over the members' minimum spanning tree (mean and worst), and edges changed (mean and most). */
function measureQuality(
  options: Options,
  world: World,
  count: number,
  spanning: (members: Joiner[]) => number,
): number[] {
  const step = startSession(options, world, count);
  const members = new Map(world.joiners.slice(0, count).map((joiner) => [joiner.id, joiner]));
  const [ratios, changes]: number[][] = [[], []];
  for (const request of requestsFor(options, world, count, count - 2)) {
    const result = step(request);
    for (const id of request.departures) members.delete(id);
    for (const joiner of request.arrivals) members.set(joiner.id, joiner);
    ratios.push(result.cost / spanning([...members.values()]));
    changes.push(changesOf(result));
  }
  return [mean(ratios), Math.max(...ratios), mean(changes), Math.max(...changes)];
}

function quality(): void {
  const tunings = [{}, { swapRatio: 1.1 }, { maxChanges: 3 }, { maxChanges: 0 }];
  const variants = tunings.map((tuning): Options => ({ algorithm: 'fully-dynamic', ...tuning }));
  const row = (name: string, ...run: Parameters<typeof measureQuality>): (string | number)[] => {
    const { algorithm, ...given } = run[0];
    return [name, [algorithm, ...Object.entries(given).flat()].join(' '), ...measureQuality(...run)];
  };
  const rows = [
    ...variants.map((options) => row('uniform, with joins', options, uniform(1000), 500, primInPlane)),
    ...ALGORITHMS.map((options) => row('uniform', options, uniform(500), 500, primInPlane)),
    ...ALGORITHMS.map((options) => row('nested clusters', options, nested(500), 500, primInPlane)),
    ...ALGORITHMS.map((options) => row('hub', options, hub(400), 400, (spokes) => 2 * (spokes.length - 1))),
  ];
  const columns = ['input', 'algorithm', 'mean cost/MST', 'worst', 'mean changes', 'most'];
  printTable('Cost and churn, until two of the first members are left', columns, rows);
}

async function service(): Promise<void> {
  const [count, deletions] = [10_000, 1000];
  const world = uniform(2 * count);
  const { url, stop } = await spawnService();
  const call = async (method: string, path: string, body?: object): Promise<number> => {
    const start = performance.now();
    const response = await fetch(`${url}/v1/sessions/${path}`, { method, body: JSON.stringify(body) });
    const text = await response.text();
    if (!response.ok) throw new Error(text);
    return performance.now() - start;
  };
  const rows = [];
  try {
    for (const options of ALGORITHMS) {
      const { algorithm } = options;
      const members = world.joiners.slice(0, count).map(({ id, place }) => ({ id, ...place }));
      const startMs = await call('PUT', algorithm, { ...options, ...world.on, members });
      const times: number[] = [];
      for (const { arrivals, departures } of requestsFor(options, world, count, deletions)) {
        for (const { id, place } of arrivals) times.push(await call('PUT', `${algorithm}/members/${id}`, place));
        for (const id of departures) times.push(await call('DELETE', `${algorithm}/members/${id}`));
      }
      const prim = primMs(world, algorithm === 'fully-dynamic' ? count : count - deletions / 2);
      checkSpeedup(options, prim / mean(times));
      rows.push([
        algorithm,
        Math.round(startMs),
        mean(times),
        Math.max(...times),
        prim,
        Math.round(prim / mean(times)),
      ]);
    }
  } finally {
    await stop();
  }
  const columns = ['algorithm', 'creation, ms', 'mean round trip, ms', 'slowest, ms', 'Prim, ms', 'speedup'];
  printTable('10,000 points over HTTP with the memory store, until 1,000 have left', columns, rows);
}

const chosen = process.argv.slice(2);
console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`);
for (const [name, part] of Object.entries({ plane, spaces, quality, service })) {
  if (chosen.length === 0 || chosen.includes(name)) await part();
}
