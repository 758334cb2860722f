import { type Jobs, jobs } from './jobs.js';
import { Lane, type LaneOptions } from './lane.js';

export interface WorkerSettings {
  workerThreads: number;
  workerMemoryMb: number;
  jobTimeoutMs: number;
  maxWaitingJobs: number;
  idleMs: number;
}

export interface WorkerObserver {
  queueWasFull(queue: string): void;
  timedOut(lane: string): void;
}

export interface LaneLoad {
  lane: string;
  running: number;
  waiting: number;
}

/** Lanes share no workers. A repair needs only the first three, which refuse nothing: their callers already take turns. */
const LANES = {
  steps: { kind: 'thread', mostWaiting: Infinity },
  snapshots: { kind: 'process', mostWaiting: Infinity },
  restorations: { kind: 'thread', mostWaiting: Infinity },
  bodies: { kind: 'process' },
  files: { kind: 'process' },
  trees: { kind: 'thread' },
  searches: { kind: 'thread' },
} satisfies Record<string, Partial<LaneOptions>>;

/** Each job's lane, and its name in a message. `resident` is the caller's own thread, from `Workers.lodge`. */
const ROUTES: Record<keyof Jobs, [lane: keyof typeof LANES | 'resident', subject: string]> = {
  step: ['steps', 'The change to the tree'],
  restore: ['restorations', 'The change to the tree'],
  findFirstWay: ['restorations', 'The search for room'],
  edit: ['steps', 'The change to the topology'],
  patch: ['steps', 'The change to the topology'],
  succeed: ['steps', 'Comparing the topologies'],
  pack: ['snapshots', 'Storing the topology'],
  unpack: ['snapshots', 'Loading the topology'],
  parseBody: ['bodies', 'Reading the body'],
  upload: ['files', 'Reading the file'],
  describe: ['files', 'Writing the topology out'],
  start: ['trees', 'Building the first tree'],
  fingerprintsOf: ['trees', 'Reading the members'],
  exportTree: ['trees', 'The export'],
  describeSharing: ['trees', 'The report'],
  findWays: ['searches', 'The report'],
  optimize: ['searches', 'The optimization'],
  preview: ['searches', 'The preview'],
  assess: ['searches', 'The report'],
  stepResident: ['resident', 'The change to the tree'],
  dropResident: ['resident', 'Closing an engine'],
};

type Args<J extends keyof Jobs> = Parameters<Jobs[J]>;
type Result<J extends keyof Jobs> = Promise<ReturnType<Jobs[J]>>;

/** A place on a thread that keeps engines between jobs. */
export interface Lodging {
  readonly id: number;
  readonly lane: Lane;
}

const IDLE_WORKER_MS = 60_000;
/** Nodes and links, or edges, that are handled in a few milliseconds. */
const SMALL = 3000;

/** Threads and processes for long work, at a lower priority than the thread that answers requests. */
export class Workers {
  private readonly lanes = new Map<string, Lane>();
  /** Lanes of one thread, and how many engines each keeps. */
  private readonly residents = new Map<Lane, number>();
  private lodgings = 0;

  constructor(settings: WorkerSettings, observer: WorkerObserver) {
    const { workerThreads, idleMs } = settings;
    const open = (name: string, options: Partial<LaneOptions>): Lane =>
      new Lane({
        name,
        kind: 'thread',
        mostWorkers: name === 'steps' ? workerThreads : Math.ceil(workerThreads / 2),
        mostWaiting: settings.maxWaitingJobs,
        memoryMb: settings.workerMemoryMb,
        timeoutMs: settings.jobTimeoutMs,
        idleMs: IDLE_WORKER_MS,
        onFull: () => observer.queueWasFull(name),
        onTimeout: () => observer.timedOut(name),
        ...options,
      });
    for (const [name, options] of Object.entries(LANES)) this.lanes.set(name, open(name, options));
    while (this.residents.size < workerThreads) {
      this.residents.set(open('resident', { mostWorkers: 1, mostWaiting: Infinity, idleMs }), 0);
    }
  }

  get load(): LaneLoad[] {
    return this.all().map(({ options, running, waiting }) => ({ lane: options.name, running, waiting }));
  }

  /** `args` may be a function, which is called once a worker is free. The job stops when `signal` aborts. */
  run<J extends keyof Jobs>(
    name: J,
    args: Args<J> | (() => Promise<Args<J>>),
    { signal, lodging }: { signal?: AbortSignal; lodging?: Lodging } = {},
  ): Result<J> {
    const [laneName, subject] = ROUTES[name];
    const lane = lodging?.lane ?? (this.lanes.get(laneName) as Lane);
    return lane.run({ name, subject, signal, args: typeof args === 'function' ? args : () => args }) as Result<J>;
  }

  /** For a job whose time follows a known size: a small one is not worth the trip. */
  async runSized<J extends keyof Jobs>(size: number, name: J, args: Args<J>): Result<J> {
    if (size > SMALL) return this.run(name, args);
    return (jobs[name] as (...args: unknown[]) => ReturnType<Jobs[J]>)(...args);
  }

  /** On the thread that keeps the fewest engines. */
  lodge(): Lodging {
    const [lane, count] = [...this.residents].reduce((least, other) => (other[1] < least[1] ? other : least));
    this.residents.set(lane, count + 1);
    return { id: ++this.lodgings, lane };
  }

  vacate(lodging: Lodging): void {
    this.residents.set(lodging.lane, (this.residents.get(lodging.lane) as number) - 1);
    // It fails only when the thread has ended, and the engine with it.
    this.run('dropResident', [lodging.id], { lodging }).catch(() => {});
  }

  close(): void {
    for (const lane of this.all()) lane.close();
  }

  private all(): Lane[] {
    return [...this.lanes.values(), ...this.residents.keys()];
  }
}
