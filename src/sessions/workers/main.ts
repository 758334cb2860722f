/** What a worker runs, as a thread or as a process. */
import { Socket } from 'node:net';
import { getPriority, setPriority } from 'node:os';
import { parentPort } from 'node:worker_threads';
import { Refusal } from '../../protocol/refusal.js';
import { type Jobs, jobs } from './jobs.js';
import { type Parcel, unwrap, wrap } from './parcel.js';
import { receive, send } from './pipe.js';
import type { Call, Outcome } from './worker.js';

const NICER_BY = 10;
const NICEST = 19;
const STARTED: Parcel<Outcome> = { value: { value: undefined }, lists: [] };

async function run(call: Parcel<Call>): Promise<Parcel<Outcome>> {
  const { job, args } = await unwrap(call);
  try {
    return await wrap({ value: (jobs[job as keyof Jobs] as (...args: unknown[]) => unknown)(...args) });
  } catch (error) {
    return wrap(error instanceof Refusal ? { refusal: [error.code, error.message, error.extras] } : { error });
  }
}

/** An edited graph's own arrays move to the main thread, since a copy would hold it up. */
function movable({ value: outcome }: Parcel<Outcome>): ArrayBuffer[] {
  const graph = 'value' in outcome && (outcome.value as { graph?: object } | undefined)?.graph;
  const buffers = Object.values(graph || {}).map((field) => field?.buffer);
  return [...new Set(buffers.filter((buffer) => buffer instanceof ArrayBuffer))];
}

try {
  // Only on Linux has a thread a priority of its own.
  if (!parentPort || process.platform === 'linux') setPriority(Math.min(NICEST, getPriority() + NICER_BY));
} catch {
  // Some sandboxes forbid it, and the work is right at any priority.
}

if (parentPort) {
  const port = parentPort;
  port.on('message', (call) => run(call).then((outcome) => port.postMessage(outcome, movable(outcome))));
  port.postMessage(STARTED);
} else {
  // Ctrl-C reaches the whole process group, and the service finishes its requests before it ends its workers.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
  const pipe = new Socket({ fd: 3 }).on('error', () => process.exit(1));
  receive<Parcel<Call>>(pipe, (call) => run(call).then((outcome) => send(pipe, outcome)));
  send(pipe, STARTED);
}
