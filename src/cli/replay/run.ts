import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { Client } from '../../client/index.js';
import { type Algorithm, OPTION_NAMES, OPTIONS, type Options } from '../../protocol/options.js';
import type { ReadOptions } from '../../protocol/uploads.js';
import { start } from '../../server/start.js';
import { counted, print, printable, tell } from '../terminal.js';
import { asCsv } from './csv.js';
import { asFlags, flagOf } from './flags.js';
import { isFromPaper, measure, spanningCosts } from './paper.js';
import { algorithmsFor, nodeFinder, type Plan, planOf } from './plan.js';
import { bestBounds, open, play, type Run, resultOf, samplePoints } from './play.js';
import type { PointMetric } from './points.js';
import { Progress } from './progress.js';
import type { Request } from './requests.js';
import { openSpace, type Space } from './space.js';
import { describe, type Summary } from './summary.js';
import { readWorkload, readWorkloadWithTopology, type Workload } from './workload.js';

export interface ReplayOptions extends ReadOptions, Options {
  root?: string;
  metric?: PointMetric;
  algorithms?: Algorithm[];
  samples?: number;
  json?: boolean;
  csv?: boolean;
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'There is no such file.',
  EISDIR: 'It is a folder. Name a file.',
  EACCES: 'This user may not read it.',
};

/** Puts the subject before any error. The service speaks of query parameters, which are flags here. */
async function about<T>(subject: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new Error(`${subject}: ${FILE_ERRORS[code] ?? asFlags(message)}`);
  }
}

const bytesOf = (file: string): Promise<Uint8Array> => (file === '-' ? buffer(process.stdin) : readFile(file));

/** The topology or the points, and the requests. One JSON file may be both. */
async function readFiles(topologyFile: string, requestsFile?: string): Promise<[Uint8Array, Workload]> {
  const bytes = await about(topologyFile, () => bytesOf(topologyFile));
  if (bytes.length === 0) throw new Error(`${topologyFile}: The file is empty.`);
  if (requestsFile !== undefined) {
    const workload = await about(requestsFile, async () => readWorkload(await bytesOf(requestsFile)));
    // An optimum that comes with a network holds for that network alone.
    return [bytes, workload.topology ? { ...workload, optimum: new Map() } : workload];
  }
  const both = await about(topologyFile, () => readWorkloadWithTopology(bytes));
  return [Buffer.from(JSON.stringify(both.topology)), both];
}

export async function replay(
  topologyFile: string,
  requestsFile: string | undefined,
  options: ReplayOptions,
): Promise<void> {
  const [source, workload] = await readFiles(topologyFile, requestsFile);
  const token = randomUUID();
  const limits = Object.entries(process.env).filter(([name]) => /^(MAX|WORKER)_/.test(name));
  const fixed = { STORE: 'memory', PORT: '0', LOG_LEVEL: 'error', API_TOKENS: token, MAX_REQUESTS_PER_SECOND: '0' };
  const { url, close } = await start({ ...Object.fromEntries(limits), ...fixed });
  try {
    const client = new Client({ url, token, timeoutMs: Infinity });
    const space = await about(topologyFile, () => openSpace(client, source, options));
    for (const warning of space.warnings) tell(`${topologyFile}: ${asFlags(warning)}`);
    const named = requestsFile === '-' ? 'standard input' : (requestsFile ?? topologyFile);
    const plan = await makePlan(space, workload.requests, named, options.root);
    for (const warning of [...workload.warnings, ...plan.warnings]) tell(`${named}: ${warning}`);

    const isFilesRoot = workload.requests.every(({ action, node }) => action !== 'root' || node === plan.root);
    const optimum = options.root === undefined || isFilesRoot ? workload.optimum : new Map();
    const samples = samplePoints(plan.steps.length, optimum, options.samples);
    const runs = await playAll(client, space, plan, samples, options);
    const { mostUnreachable } = runs[0];
    if (mostUnreachable > 0) {
      tell(`Up to ${counted(mostUnreachable, 'member')} had no path to the root. The costs leave them out.`);
    }
    const hasPaper = runs.some(({ algorithm }) => isFromPaper(algorithm));
    const spanning = hasPaper ? await spanningCosts(client, space, plan, options) : new Map();
    const requests = workload.requests.filter(({ action }) => action !== 'root');
    if (options.csv) return void (await print(asCsv(requests, runs, spanning)));
    const joins = requests.filter(({ action }) => action === 'join').length;
    const summary: Summary = {
      ...space.summary,
      root: plan.root,
      joins,
      leaves: requests.length - joins,
      samples: samples.size,
      mstSamples: hasPaper ? spanning.size : undefined,
      results: runs.map((run) => ({
        ...resultOf(run, bestBounds(runs), optimum),
        paper: isFromPaper(run.algorithm) ? measure(run, plan, spanning, options) : undefined,
      })),
    };
    await print(options.json ? printable(JSON.stringify(summary)) : describe(summary));
  } finally {
    await close();
  }
}

/** Every name is checked before anything is played, so a slip on the last line costs no wait. */
async function makePlan(space: Space, requests: Request[], file: string, root?: string): Promise<Plan> {
  const find = nodeFinder(space.nodes);
  const resolved: Request[] = [];
  for (const request of requests) {
    const node = find(request.node) ?? (await about(`${file}: ${request.where}`, () => space.resolve(request.node)));
    resolved.push({ ...request, node });
  }
  const rootId = root === undefined ? undefined : (find(root) ?? (await about('--root', () => space.resolve(root))));
  return about(file, () => planOf(resolved, rootId, 'topology' in space.session));
}

async function playAll(
  client: Client,
  space: Space,
  plan: Plan,
  samples: Set<number>,
  options: ReplayOptions,
): Promise<Run[]> {
  const algorithms = algorithmsFor(plan, 'topology' in space.session, options.algorithms);
  for (const name of OPTION_NAMES) {
    const isTaken = algorithms.some((algorithm) => OPTIONS[name].algorithms.includes(algorithm));
    if (options[name] !== undefined && !isTaken) tell(`None of these algorithms takes ${flagOf(name)}.`);
  }
  // A wrong option is refused before anything is played.
  const runs: Run[] = [];
  for (const algorithm of algorithms) runs.push(await open(client, space, algorithm, plan, options));
  const progress = new Progress(algorithms.length * plan.steps.length);
  try {
    for (const run of runs) await play(client, space, run, plan, samples, () => progress.advance(run.algorithm));
  } finally {
    progress.clear();
  }
  return runs;
}
