import { Refusal } from '../../protocol/refusal.js';
import { unavailable } from '../../store/store.js';
import { Worker, type WorkerKind, WorkerStopped } from './worker.js';

export interface LaneOptions {
  name: string;
  kind: WorkerKind;
  mostWorkers: number;
  mostWaiting: number;
  memoryMb: number;
  timeoutMs: number;
  idleMs: number;
  onFull(): void;
  onTimeout(): void;
}

export interface Job {
  name: string;
  /** For the message when it takes too long. */
  subject: string;
  /** Called when a worker is free. */
  args(): unknown[] | Promise<unknown[]>;
  signal?: AbortSignal;
}

/** A job that nobody wants may finish within this, which is cheaper than starting another worker. */
const GRACE_MS = 200;

/** Workers for one kind of job, and the jobs that wait for them, in order. Workers start on demand. */
export class Lane {
  private readonly queue = new Set<() => Promise<void>>();
  private readonly busy = new Set<Worker>();
  private readonly idle: { worker: Worker; timer: NodeJS.Timeout }[] = [];
  private closed?: Refusal;
  running = 0;

  constructor(readonly options: LaneOptions) {}

  get waiting(): number {
    return this.queue.size;
  }

  run(job: Job): Promise<unknown> {
    const { signal } = job;
    const { name, mostWorkers, mostWaiting, onFull } = this.options;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.running >= mostWorkers && this.waiting >= mostWaiting) {
        onFull();
        const detail = `The queue for ${name} is full, with ${mostWaiting} waiting (MAX_WAITING_JOBS). Try again in a moment.`;
        throw new Refusal('rate-limited', detail);
      }
      const start = (): Promise<void> =>
        this.execute(job)
          .then(resolve, reject)
          .finally(() => signal?.removeEventListener('abort', leave));
      const leave = (): void => {
        this.queue.delete(start);
        reject(signal?.reason);
      };
      signal?.addEventListener('abort', leave);
      this.queue.add(start);
      this.startNext();
    });
  }

  close(): void {
    this.closed = unavailable('the service is shutting down');
    for (const worker of this.busy) worker.end(this.closed);
    for (const { worker } of this.idle) worker.end();
  }

  private startNext(): void {
    const [start] = this.queue;
    if (!start || this.running >= this.options.mostWorkers) return;
    this.queue.delete(start);
    this.running++;
    void start().then(() => {
      this.running--;
      this.startNext();
    });
  }

  private async execute({ name, subject, args: prepare, signal }: Job): Promise<unknown> {
    const { timeoutMs, onTimeout } = this.options;
    const args = await prepare();
    signal?.throwIfAborted();
    const worker = this.take();
    let timer = setTimeout(() => {
      onTimeout();
      worker.end(new WorkerStopped(`${subject} was stopped after ${timeoutMs} ms (JOB_TIMEOUT_MS).`));
    }, timeoutMs);
    const abandon = (): void => {
      clearTimeout(timer);
      timer = setTimeout(() => worker.end(signal?.reason), GRACE_MS);
    };
    try {
      // If starting counted towards the grace, a busy machine would end each worker before its first job.
      await worker.started;
      signal?.throwIfAborted();
      signal?.addEventListener('abort', abandon);
      return await worker.run({ job: name, args });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abandon);
      this.putBack(worker);
    }
  }

  private take(): Worker {
    if (this.closed) throw this.closed;
    let worker: Worker | undefined;
    while (!worker && this.idle.length > 0) {
      const last = this.idle.pop();
      clearTimeout(last?.timer);
      if (last?.worker.isAlive) worker = last.worker;
    }
    worker ??= new Worker(this.options.kind, this.options.memoryMb);
    this.busy.add(worker);
    return worker;
  }

  private putBack(worker: Worker): void {
    this.busy.delete(worker);
    if (worker.isAlive) this.idle.push({ worker, timer: setTimeout(() => worker.end(), this.options.idleMs).unref() });
  }
}
