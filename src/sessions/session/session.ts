import type { Request } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import type { Conditions } from '../conditions.js';
import { complete, SerialQueue, type Task } from '../queue.js';
import { itemOf } from '../records/catalog.js';
import { keyOf, topologyOwner } from '../records/codec.js';
import type { Context } from '../settings.js';
import type { TopologyCache, TopologyVersion } from '../topology/cache.js';
import { EngineRunner } from './engine-runner.js';
import { Feed } from './feed.js';
import { SessionLog } from './log.js';
import { Optimizer } from './optimizer.js';
import { PendingCommit } from './pending-commit.js';
import type { SessionState } from './state.js';
import { type Answer, type Outcome, stepRepair, stepRequests, type Write } from './step.js';

/** Runs in the session's queue, so the state does not change under it. */
type Reader<T> = (state: SessionState, graph?: Graph) => T | Promise<T>;

type WriteTask = Task<Answer> & Write;
type ReadTask = Task<unknown> & { reader: Reader<unknown> };

interface Current {
  state: SessionState;
  /** Absent on a metric. */
  topology?: TopologyVersion;
}

const LONGEST_READS_MS = 10;

/** One session in memory. The log is the truth and all here is a cache, so any replica may hold any session. */
export class Session {
  readonly feed: Feed;
  readonly log: SessionLog;
  readonly engine: EngineRunner;
  lastUsed = 0;
  /** Called when a commit here changes the head. */
  onMove?: () => void;
  private optimizer?: Optimizer;
  private optimizations = 0;
  /** Writes that wait outside the queue, so that repairs and reads pass them. */
  private held?: WriteTask[];
  private readonly queue: SerialQueue;
  /** The state that is known to be listed with its topology. */
  private attached?: SessionState;
  private pollIsQueued = false;

  constructor(
    private readonly context: Context,
    private readonly topologies: TopologyCache,
    readonly name: string,
    private readonly onIdle: (session: Session) => void,
  ) {
    this.feed = new Feed(() => context.store.notifier?.listen(this.log.key, () => void this.poll()));
    this.log = new SessionLog(context, name, this.feed);
    this.engine = new EngineRunner(context);
    this.queue = new SerialQueue({ gather: true, onIdle: () => onIdle(this) });
  }

  get isIdle(): boolean {
    return this.queue.isIdle && this.optimizations === 0;
  }

  get waiting(): number {
    return this.queue.length + (this.held?.length ?? 0);
  }

  write(request: Request, conditions: Conditions): Promise<Answer> {
    if (request.cause !== 'optimize') return this.enqueue({ request, conditions });
    this.optimizer ??= new Optimizer(this.context, this);
    this.optimizations++;
    return this.optimizer.run(request, conditions).finally(() => {
      this.optimizations--;
      this.onIdle(this);
    });
  }

  enqueue({ request, conditions, prepared }: Write): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const task = { request, conditions, prepared, resolve, reject };
      if (this.held && !prepared) this.held.push(task);
      else this.queue.add(task, this.writeBatch);
    });
  }

  holdWrites(): void {
    this.held ??= [];
  }

  releaseWrites(): void {
    for (const task of this.held ?? []) this.queue.add(task, this.writeBatch);
    this.held = undefined;
  }

  /** Sees every write that any replica has answered. */
  read<T>(reader: Reader<T>): Promise<T> {
    return new Promise((resolve, reject) => this.queue.add({ reader, resolve, reject }, this.readBatch));
  }

  /** Runs work in the queue, and loads nothing first. */
  exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.queue.run(work);
  }

  /** Catches up with other replicas, for the watchers' sake. */
  async poll(): Promise<void> {
    if (this.pollIsQueued) return;
    this.pollIsQueued = true;
    try {
      await this.exclusive(async () => {
        this.pollIsQueued = false;
        if (this.log.state) await this.log.catchUp();
        if (this.log.state) await this.ensureRepaired(false);
      });
    } catch (error) {
      this.pollIsQueued = false;
      this.context.observer.failed(error);
    }
  }

  /** Call it inside the queue. It is a write with no requests, so it commits only a repair, if one is due. */
  ensureRepaired(justCaughtUp: boolean): Promise<Current> {
    return this.commit([], justCaughtUp);
  }

  /**
   * The write path. Each pass makes one append: of the repair, if the topology has moved on, or else of some leading
   * requests. It does not check that its cache is fresh, because the conditional append does.
   */
  private async commit(tasks: readonly WriteTask[], justCaughtUp: boolean): Promise<Current & { answered: number }> {
    const { context, engine, log, feed } = this;
    const began = Date.now();
    for (let current: Current | undefined; ; ) {
      // 1. Load.
      current ??= await this.load(justCaughtUp);
      const { state, topology } = current;
      const needsRepair = topology !== undefined && topology.head.cursor !== state.topologyCursor;
      engine.closeIfStale(state, topology?.graph);
      if (!needsRepair) state.failedRepair = undefined;
      if (!needsRepair && tasks.length === 0) return { state, topology, answered: 0 };

      // 2. Step. Only the engine moves.
      const stepStarted = performance.now();
      const pending = new PendingCommit(state);
      let outcomes: Outcome[] = [];
      if (needsRepair) await stepRepair(context, engine, pending, topology);
      else outcomes = await stepRequests(engine, pending, topology?.graph, tasks);
      // With no repair, reads get the tree as it was, and writes are refused.
      if (tasks.length > 0) state.requireRepaired();
      if (state.failedRepair) return { state, topology, answered: 0 };

      // 3. Append. If another writer came first, start again from what it wrote.
      const commit = await pending.encode(context.settings.history);
      if (!(await log.append(commit, began, stepStarted))) {
        current = undefined;
        continue;
      }

      // 4. Publish, and answer. Even a refusal has waited until now, since it might have rested on a stale state.
      pending.apply(commit);
      engine.committed(state, commit.expected, pending.diffs);
      if (commit.head !== commit.expected) this.onMove?.();
      for (const { entry, frame, step } of pending.diffs) {
        if (!entry) continue;
        context.observer.churned(step.added.length, step.removed.length, step.reversed.length);
        feed.publishDiff(this.name, entry, frame);
      }
      outcomes.forEach((outcome, index) => {
        if ('error' in outcome) tasks[index].reject(outcome.error);
        else tasks[index].resolve(outcome);
      });
      if (!needsRepair) return { state, topology, answered: outcomes.length };
    }
  }

  /**
   * The state, and the version of the topology that it must be right for. A read has just caught up, and asks the store
   * for the topology too. A write trusts the cached one, if the session is at that version or just before it.
   */
  private async load(justCaughtUp: boolean): Promise<Current> {
    const { log, topologies } = this;
    let isFresh = justCaughtUp;
    if (!log.state) await log.catchUp();
    for (;;) {
      const state = log.require();
      const { topologyCursor: cursor, head } = state;
      if (head.topology === undefined) return { state };
      if (this.attached !== state) {
        await this.context.store.attach(keyOf(topologyOwner(head.topology)), itemOf({ name: this.name, id: head.id }));
        this.attached = state;
        isFresh = true;
      }
      const cached = isFresh ? undefined : topologies.cached(head.topology);
      if (cached && (cached.head.cursor === cursor || cached.previous?.cursor === cursor)) {
        return { state, topology: cached };
      }
      // A stale state may name a topology that is gone by now, along with that state's session.
      if (!isFresh) await log.catchUp();
      if (log.state !== state || state.topologyCursor !== cursor) continue;
      return { state, topology: await topologies.require(head.topology) };
    }
  }

  private readonly writeBatch = async (tasks: WriteTask[]): Promise<number> => {
    // The refusal of an unrepaired session makes no append, so nothing else would show that its cache is stale.
    const mustCatchUp = this.log.state?.failedRepair !== undefined;
    if (mustCatchUp) await this.log.catchUp();
    return (await this.commit(tasks, mustCatchUp)).answered;
  };

  private readonly readBatch = async (tasks: ReadTask[]): Promise<number> => {
    await this.log.catchUp();
    this.log.require();
    const { state, topology } = await this.ensureRepaired(true);
    const started = performance.now();
    let answered = 0;
    do {
      const task = tasks[answered++];
      await complete(task, () => task.reader(state, topology?.graph));
    } while (answered < tasks.length && performance.now() - started < LONGEST_READS_MS);
    return answered;
  };
}
