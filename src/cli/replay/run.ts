import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { Client } from '../../client/index.js';
import { type Algorithm, type Options, withDefaults } from '../../protocol/options.js';
import type { ReadOptions } from '../../protocol/uploads.js';
import { start } from '../../server/start.js';
import { counted, print, printable, tell } from '../terminal.js';
import { asFlags, readOptionsIn } from './flags.js';
import { nodeFinder, type Plan, planOf } from './plan.js';
import { compare, play, type Run, samplePoints } from './play.js';
import { Progress } from './progress.js';
import type { Request } from './requests.js';
import { describe, type Summary } from './summary.js';
import { readWorkload, readWorkloadWithTopology, type Workload } from './workload.js';

export interface ReplayOptions extends ReadOptions, Options {
  root?: string;
  algorithms: Algorithm[];
  samples?: number;
  json?: boolean;
}

const TOPOLOGY = 'replay';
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

/** The topology as it is uploaded, and the requests. One JSON file may be both. */
async function readFiles(topologyFile: string, requestsFile?: string): Promise<[Uint8Array | string, Workload]> {
  const bytes = await about(topologyFile, () => bytesOf(topologyFile));
  if (bytes.length === 0) throw new Error(`${topologyFile}: The file is empty.`);
  if (requestsFile !== undefined) {
    const workload = await about(requestsFile, async () => readWorkload(await bytesOf(requestsFile)));
    // An optimum that comes with a network holds for that network alone.
    return [bytes, workload.topology ? { ...workload, optimum: new Map() } : workload];
  }
  const both = await about(topologyFile, () => readWorkloadWithTopology(bytes));
  return [JSON.stringify(both.topology), both];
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
    const uploaded = await about(topologyFile, () => client.putTopology(TOPOLOGY, source, readOptionsIn(options)));
    for (const warning of uploaded.warnings) tell(`${topologyFile}: ${asFlags(warning)}`);
    const named = requestsFile === '-' ? 'standard input' : (requestsFile ?? topologyFile);
    const plan = await makePlan(client, workload.requests, named, options.root);
    for (const warning of [...workload.warnings, ...plan.warnings]) tell(`${named}: ${warning}`);

    const isFilesRoot = workload.requests.every(({ action, node }) => action !== 'root' || node === plan.root);
    const optimum = options.root === undefined || isFilesRoot ? workload.optimum : new Map();
    const samples = samplePoints(plan.steps.length, optimum, options.samples);
    const results = compare(await playAll(client, plan, samples, options), optimum);
    const { mostUnreachable } = results[0];
    if (mostUnreachable > 0) {
      tell(`Up to ${counted(mostUnreachable, 'member')} had no path to the root. The costs leave them out.`);
    }
    const { nodeCount, linkCount, weightSource } = uploaded;
    const count = (wanted: string): number => workload.requests.filter(({ action }) => action === wanted).length;
    const summary: Summary = {
      topology: { format: uploaded.format, nodeCount, linkCount, weightSource },
      root: plan.root,
      joins: count('join'),
      leaves: count('leave'),
      samples: samples.size,
      results,
    };
    await print(options.json ? printable(JSON.stringify(summary)) : describe(summary));
  } finally {
    await close();
  }
}

/** Every name is checked before anything is played, so a slip on the last line costs no wait. */
async function makePlan(client: Client, requests: Request[], file: string, root?: string): Promise<Plan> {
  const find = nodeFinder((await client.getTopology(TOPOLOGY)).nodes);
  // The service has the words for a name that is unknown or ambiguous, and knows the nearest ones.
  const ask = async (name: string): Promise<string> =>
    (await client.createSession('probe', { topology: TOPOLOGY, root: name }, { dryRun: true })).members[0];
  const resolved: Request[] = [];
  for (const request of requests) {
    const node = find(request.node) ?? (await about(`${file}: ${request.where}`, () => ask(request.node)));
    resolved.push({ ...request, node });
  }
  const rootId = root === undefined ? undefined : (find(root) ?? (await about('--root', () => ask(root))));
  return about(file, () => planOf(resolved, rootId));
}

async function playAll(client: Client, plan: Plan, samples: Set<number>, options: ReplayOptions): Promise<Run[]> {
  const { algorithms } = options;
  for (const algorithm of algorithms) {
    await client.createSession(algorithm, {
      topology: TOPOLOGY,
      root: plan.root,
      algorithm,
      ...withDefaults(algorithm, options),
    });
  }
  const progress = new Progress(algorithms.length * plan.steps.length);
  const runs: Run[] = [];
  try {
    for (const algorithm of algorithms) {
      runs.push(await play(client, algorithm, plan, samples, () => progress.advance(algorithm)));
    }
  } finally {
    progress.clear();
  }
  return runs;
}
