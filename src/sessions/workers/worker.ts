import { spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { Worker as Thread } from 'node:worker_threads';
import { type Code, Refusal } from '../../protocol/refusal.js';
import { awaitedLater } from '../scheduling/paced.js';
import { type Parcel, unwrap, wrap } from './parcel.js';
import { receive, send } from './pipe.js';

export interface Call {
  job: string;
  args: unknown[];
}

/** A thrown error loses its class on the way, so a refusal travels as data. */
export type Outcome = { value: unknown } | { refusal: [Code, string, Record<string, unknown>] } | { error: unknown };

/**
 * A thread shares a graph's arrays. But one large allocation past its heap's limit, as in `JSON.parse`, aborts the whole
 * process, so whatever handles a large text gets a process of its own.
 */
export type WorkerKind = 'thread' | 'process';

/** A limit ended the worker, where a plain `Refusal` is the job's own answer. */
export class WorkerStopped extends Refusal {
  constructor(detail: string) {
    super('limit-exceeded', detail);
  }
}

interface Channel {
  post(call: Parcel<Call>): void;
  kill(): unknown;
}

// A worker runs compiled code, also when this file is run from src.
const MAIN = fileURLToPath(new URL('../../../dist/sessions/workers/main.js', import.meta.url));
const YOUNG_GENERATION_MB = 96;
const KEPT_OF_STDERR = 8192;
/** A worker takes five or six to start. The rest is a margin for connections that arrive meanwhile. */
const SPARE_DESCRIPTORS = 8;

/** Throws when few are left. Node never closes those that it has taken for a worker, if it then runs out. */
function requireSpareDescriptors(): void {
  const opened: number[] = [];
  try {
    while (opened.length < SPARE_DESCRIPTORS) opened.push(openSync(MAIN, 'r'));
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}

/** The code is that of every 503, so clients repeat the request, watchers stay, and a repair is tried again. */
function notStarted(cause: NodeJS.ErrnoException): Refusal {
  const isOutOfFiles = cause.code === 'EMFILE' || cause.code === 'ENFILE';
  const why = isOutOfFiles ? 'too many files and connections are open' : "steinerd's log has the cause";
  const refusal = new Refusal('store-unavailable', `A worker could not be started: ${why}. Try again in a moment.`);
  return Object.assign(refusal, { cause });
}

/** Runs one job at a time, and can be ended in the middle of it. */
export class Worker {
  private readonly channel?: Channel;
  private running?: { resolve(outcome: Parcel<Outcome>): void; reject(error: unknown): void };
  private ended?: { reason: unknown };
  /** Settles when it has loaded its code, or has ended first. */
  readonly started: Promise<unknown>;
  private hasStarted = false;

  constructor(
    kind: WorkerKind,
    private readonly memoryMb: number,
  ) {
    this.started = awaitedLater(this.nextMessage());
    try {
      requireSpareDescriptors();
      this.channel = kind === 'thread' ? this.startThread() : this.startProcess();
    } catch (error) {
      this.fail(error as Error);
    }
  }

  get isAlive(): boolean {
    return !this.ended;
  }

  /** Call it once it has `started`. */
  async run(call: Call): Promise<unknown> {
    const parcel = await wrap(call);
    if (this.ended) throw this.ended.reason;
    this.channel?.post(parcel);
    const outcome = await unwrap(await this.nextMessage());
    this.running = undefined;
    if ('value' in outcome) return outcome.value;
    throw 'refusal' in outcome ? new Refusal(...outcome.refusal) : outcome.error;
  }

  /** Its job, if it has one, fails with this reason. */
  end(reason?: unknown): void {
    if (this.ended) return;
    this.ended = { reason };
    this.running?.reject(reason);
    this.channel?.kill();
  }

  private fail(error: Error): void {
    this.end(this.hasStarted ? error : notStarted(error));
  }

  private nextMessage(): Promise<Parcel<Outcome>> {
    return new Promise((resolve, reject) => {
      this.running = { resolve, reject };
    });
  }

  /** The first message says that it has started. */
  private receive(message: Parcel<Outcome>): void {
    this.hasStarted = true;
    this.running?.resolve(message);
  }

  private outOfMemory(): Refusal {
    return new WorkerStopped(`This needs more than ${this.memoryMb} MB of memory (WORKER_MEMORY_MB).`);
  }

  private startThread(): Channel {
    const resourceLimits = { maxOldGenerationSizeMb: this.memoryMb, maxYoungGenerationSizeMb: YOUNG_GENERATION_MB };
    // `import` would leave the file open if the thread were ended while it reads. `require` does not.
    // Node 22 needs the flag before 22.12.
    const execArgv = ['--experimental-require-module'];
    const thread = new Thread(`require(${JSON.stringify(MAIN)})`, { eval: true, resourceLimits, execArgv })
      .on('message', (message) => this.receive(message))
      .on('messageerror', (error) => this.fail(error))
      .on('error', (error: NodeJS.ErrnoException) =>
        this.fail(error.code === 'ERR_WORKER_OUT_OF_MEMORY' ? this.outOfMemory() : error),
      )
      .on('exit', (code) => this.fail(new Error(`A worker thread ended with code ${code}.`)));
    return { post: (call) => thread.postMessage(call), kill: () => thread.terminate() };
  }

  private startProcess(): Channel | undefined {
    const heap = [`--max-old-space-size=${this.memoryMb}`, `--max-semi-space-size=${YOUNG_GENERATION_MB / 3}`];
    const child = spawn(process.execPath, [...heap, MAIN], { stdio: ['ignore', 'ignore', 'pipe', 'pipe'] });
    child.on('error', (error) => this.fail(error));
    // The system has refused the process, and `error` is about to say why.
    if (child.pid === undefined) return undefined;
    let stderr = '';
    child.on('close', (code, signal) => {
      // SIGKILL is how the system ends a process when the machine's memory runs out.
      const isMemory = signal === 'SIGKILL' || /out of memory|invalid size/i.test(stderr);
      this.fail(isMemory ? this.outOfMemory() : new Error(`A worker process ended with ${signal ?? code}: ${stderr}`));
    });
    child.stderr?.on('data', (text) => {
      if (stderr.length < KEPT_OF_STDERR) stderr += text;
    });
    // A broken pipe is followed by `close`, which knows why.
    const pipe = (child.stdio[3] as Duplex).on('error', () => {});
    receive<Parcel<Outcome>>(pipe, (message) => this.receive(message));
    return { post: (call) => send(pipe, call), kill: () => child.kill('SIGKILL') };
  }
}
