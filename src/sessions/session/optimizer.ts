import type { Request } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Context } from '../context.js';
import { SerialQueue } from '../scheduling/queue.js';
import type { Jobs } from '../workers/jobs.js';
import { type Conditions, checkMatch } from './conditions.js';
import { engineInput } from './engine-runner.js';
import { PendingCommit } from './pending-commit.js';
import type { SessionState } from './state.js';
import { type Answer, Overtaken, type WriteRequest } from './step.js';

type Optimize = Extract<Request, { cause: 'optimize' }>;

/** Joins and leaves overtake this many searches, and wait for the later ones. A repair overtakes any. */
const YIELDING_SEARCHES = 3;
const MOST_SEARCHES = 6;

/** So that the same `optimize` at the same cursor finds the same tree. */
const seedOf = (cursor: string): number => Number.parseInt(cursor.slice(-8), 16);

/** What an optimizer needs of its session. */
interface Optimized {
  onMove?: () => void;
  read<T>(reader: (state: SessionState, graph?: Graph) => T | Promise<T>): Promise<T>;
  enqueue(write: WriteRequest): Promise<Answer>;
  holdWrites(): void;
  releaseWrites(): void;
}

/** Runs a session's `optimize` outside its queue, on a copy, and commits the step only if the session has not moved. */
export class Optimizer {
  /** One at a time, or they would overtake each other. */
  private readonly commits = new SerialQueue();

  constructor(
    private readonly context: Context,
    private readonly session: Optimized,
  ) {}

  async run(request: Optimize, conditions: Conditions): Promise<Answer> {
    const { settings, observer } = this.context;
    if (conditions.dryRun) {
      const { pending, step } = await this.search(request, conditions, conditions.signal);
      return { cursor: pending.head.cursor, frame: pending.diffOf(step, 'optimize').frame };
    }
    if (this.commits.length > settings.maxWaitingJobs) {
      observer.queueWasFull('searches');
      const detail = `${settings.maxWaitingJobs} optimizations wait for this session (MAX_WAITING_JOBS). Try again later.`;
      throw new Refusal('rate-limited', detail);
    }
    return this.commits.run(async () => {
      for (let count = 1; count <= MOST_SEARCHES; count++) {
        try {
          return await this.attempt(request, conditions, count > YIELDING_SEARCHES);
        } catch (error) {
          if (!(error instanceof Overtaken)) throw error;
        }
      }
      const detail = `The session changed during each of ${MOST_SEARCHES} searches, by repairs or through other replicas. Try again when it is quieter.`;
      throw new Refusal('rate-limited', detail);
    });
  }

  private async attempt(request: Optimize, conditions: Conditions, holdsWrites: boolean): Promise<Answer> {
    const { session } = this;
    const overtaken = new AbortController();
    try {
      const { headText, step } = await this.search(request, conditions, overtaken.signal, {
        before: () => holdsWrites && session.holdWrites(),
        copied: () => {
          session.onMove = () => overtaken.abort(new Overtaken());
        },
      });
      return await session.enqueue({ request, conditions, prepared: { headText, step } });
    } finally {
      session.onMove = undefined;
      session.releaseWrites();
    }
  }

  /** Copies the session only once a worker is free, so that the wait for one does not make the copy stale. */
  private async search(
    request: Optimize,
    conditions: Conditions,
    signal?: AbortSignal,
    hooks?: { before(): void; copied(): void },
  ): Promise<{ pending: PendingCommit; headText: string; step: ReturnType<Jobs['optimize']> }> {
    const { workers, settings, observer, loads } = this.context;
    let copy!: { pending: PendingCommit; headText: string; started: number };
    const prepare = (): Promise<Parameters<Jobs['optimize']>> => {
      hooks?.before();
      return this.session.read(async (state, graph) => {
        state.requireRepaired();
        checkMatch(conditions, state.head.cursor);
        const { topology, bandwidth } = state.definition;
        const load = graph && bandwidth ? (await loads.of(topology as string, 'current')).on(graph) : undefined;
        copy = { pending: new PendingCommit(state), headText: state.headText, started: performance.now() };
        hooks?.copied();
        return [engineInput(state, graph), { ...request, load, seed: seedOf(state.head.cursor) }, settings.maxMembers];
      });
    };
    // A call that must be refused should not wait for a worker first.
    await this.session.read(({ head }) => checkMatch(conditions, head.cursor));
    const step = await workers.run('optimize', prepare, { signal });
    observer.stepped(copy.pending.head.algorithm, (performance.now() - copy.started) / 1000);
    return { ...copy, step };
  }
}
