import { sharesCapacity } from '../../engine/allocation/reservations.js';
import type { Request } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import type { Refusal } from '../../protocol/refusal.js';
import { isUnavailable, type Write } from '../../store/store.js';
import type { Context } from '../context.js';
import { itemOf, LABELLED } from '../records/catalog.js';
import { type Entry, versionOf } from '../records/codec.js';
import { type BatchHandler, complete, SerialQueue, type Task } from '../scheduling/queue.js';
import { noSuchTopology, type TopologyVersion } from '../topology/cache.js';
import { Attempts } from './attempts.js';
import type { Conditions } from './conditions.js';
import { EngineRunner } from './engine-runner.js';
import { Feed } from './feed.js';
import { SessionLog } from './log.js';
import { Optimizer } from './optimizer.js';
import { PendingCommit } from './pending-commit.js';
import type { SessionState } from './state.js';
import {
  type Answer,
  needsLoad,
  type Outcome,
  Postponed,
  stepRepair,
  stepRequests,
  type WriteRequest,
} from './step.js';

/** Runs in the session's queue, so the state does not change under it. */
type Reader<T> = (state: SessionState, graph?: Graph) => T | Promise<T>;

/** `waitsUntil` is set when a task is first postponed. After that time, it goes ahead by itself. */
type Patient = { waitsUntil?: number };
type WriteTask = Task<Answer> & WriteRequest & Patient;
type ReadTask = Task<unknown> & { reader: Reader<unknown> } & Patient;

interface Current {
  state: SessionState;
  /** Absent on a metric. */
  topology?: TopologyVersion;
}

interface Committed extends Current {
  /** How many of the leading requests. */
  answered: number;
  /** The diffs of the repair that this commit made. */
  repaired?: Entry[];
}

/** Who wants a commit. The reconciler repairs after a `failure`, or for a `restoration`, which can wait. */
type Caller = 'writer' | 'reader' | 'failure' | 'restoration';

const LONGEST_READS_MS = 10;
/** Longer than a replica needs to notice that the one which changed the topology has died. */
const LONGEST_POSTPONEMENT_MS = 4000;

/** One session in memory. The log is the truth and all here is a cache, so any replica may hold any session. */
export class Session {
  readonly feed: Feed;
  readonly log: SessionLog;
  readonly engine: EngineRunner;
  lastUsed = 0;
  /** Called when a commit here changes the head. */
  onMove?: () => void;
  private optimizer?: Optimizer;
  /** Optimizations and postponed tasks. They are outside the queue, and keep the session in memory. */
  private outside = 0;
  /** Writes that wait for an optimization, outside the queue so that repairs and reads pass them. */
  private held?: WriteTask[];
  private readonly queue: SerialQueue;
  private pollIsQueued = false;

  constructor(
    private readonly context: Context,
    readonly name: string,
    private readonly onIdle: (session: Session) => void,
  ) {
    this.feed = new Feed(() => context.store.notifier?.listen(this.log.key, () => void this.poll()));
    this.log = new SessionLog(context, name, this.feed);
    this.engine = new EngineRunner(context);
    this.queue = new SerialQueue({ gather: true, onIdle: () => onIdle(this) });
  }

  get isIdle(): boolean {
    return this.queue.isIdle && this.outside === 0;
  }

  get waiting(): number {
    return this.queue.length + (this.held?.length ?? 0) + this.outside;
  }

  write(request: Request, conditions: Conditions): Promise<Answer> {
    if (request.cause !== 'optimize') return this.enqueue({ request, conditions });
    this.optimizer ??= new Optimizer(this.context, this);
    return this.keptFor(this.optimizer.run(request, conditions));
  }

  enqueue({ request, conditions, prepared }: WriteRequest): Promise<Answer> {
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

  /** Runs work in the queue, and loads nothing first. With `isUrgent`, it passes all that have not begun. */
  exclusive<T>(work: () => Promise<T>, isUrgent = false): Promise<T> {
    return this.queue.run(work, isUrgent);
  }

  /** Catches up with other replicas, for the watchers' sake. */
  async poll(): Promise<void> {
    if (this.pollIsQueued) return;
    this.pollIsQueued = true;
    try {
      await this.exclusive(async () => {
        this.pollIsQueued = false;
        const { log } = this;
        if (!log.position) return;
        if (log.state || (await this.context.store.heads([log.key]))[0] !== log.position.headText) await log.catchUp();
      });
    } catch (error) {
      this.pollIsQueued = false;
      this.context.observer.failed(error);
    }
  }

  /**
   * The write path. Call it inside the queue. Each round makes one commit: of the repair, if the topology has changed,
   * or else of some leading requests. It does not check that its caches are fresh, because the commit does.
   */
  async commit(
    caller: Caller,
    tasks: readonly WriteTask[] = [],
    { waitsUntil = Infinity }: Patient = {},
  ): Promise<Committed> {
    const { context, engine, log } = this;
    const [first] = tasks;
    // No commit would show that a preview or a refusal rested on a stale load.
    const freshness = first?.conditions.dryRun || first?.request.strict ? 'current' : 'recent';
    const attempts = new Attempts(context, caller === 'failure' ? 'repair' : 'request', freshness);
    const isVisit = caller === 'failure' || caller === 'restoration';
    let repaired: Entry[] | undefined;
    for (let current: Current | undefined; ; ) {
      // 1. Load.
      current ??= await this.load(caller === 'reader' || attempts.refused === 'slot-head');
      const { state, topology } = current;
      const needsRepair = topology !== undefined && !state.isRightFor(topology.head.cursor, isVisit);
      if (!needsRepair) state.failedRepair = undefined;
      if (!needsRepair && !first) return { state, topology, repaired, answered: 0 };
      if (needsRepair && !isVisit && sharesCapacity(state.definition, topology.graph)) {
        // Who gets room after a change is for the reconciler to decide. A read then has nothing left to do.
        const allocation = context.reconcilers.of(topology.name).allocation(topology);
        if (allocation && Date.now() < waitsUntil) throw new Postponed(allocation);
        if (!allocation && !first && !state.head.isBehind) return { state, topology, answered: 0 };
      }
      const graph = topology?.graph;
      const load =
        topology && needsLoad(state, topology.graph, first)
          ? (await attempts.reservations(topology)).on(topology.graph)
          : undefined;

      // 2. Step. Only the engine moves. If the repair fails, reads get the tree as it was, and writes are refused.
      attempts.begin();
      engine.closeIfStale(state, graph);
      const pending = new PendingCommit(state);
      let outcomes: Outcome[] = [];
      if (needsRepair) await stepRepair(context, engine, pending, topology, load, caller === 'restoration');
      else outcomes = await stepRequests(engine, pending, graph, tasks, load);
      // A failure opens thousands of engines, which are cheap to collect only while they are young.
      if (!first) engine.close();
      if (load && pending.blocksMore && attempts.doubtsLoad()) {
        engine.close();
        continue;
      }
      const hasEffect = isVisit || pending.diffs.length > 0 || state.failedRepair !== undefined;
      if (needsRepair && !hasEffect) {
        // Nothing has to be stored, so a full store still serves the read.
        state.checkedFor = topology.head.cursor;
        continue;
      }

      // 3. Commit. If the topology, the room or the log has moved, start again from there.
      const checked = topology && (await attempts.checked(topology));
      if (topology && hasEffect)
        pending.mark(state.failedRepair ? undefined : topology.head.cursor, checked !== topology);
      if (!topology && pending.head.labels && !state.head.labels)
        await context.store.enlist(LABELLED, itemOf({ name: this.name, id: state.head.id }));
      const write = await pending.encode(log.key, context.settings.history);
      try {
        if (!(await attempts.commit([write], checked))) current = undefined;
      } catch (error) {
        // No PATCH that needed this repair has been answered, so a reader may have the tree as it is.
        if (caller !== 'reader' || !isUnavailable(error) || state.head.isBehind) throw error;
        state.failedRepair = { refusal: error as Refusal, retryAt: 0 };
        return { state, topology, answered: 0 };
      }
      if (!current) {
        engine.close();
        if (attempts.refused === 'head') await log.catchUp();
        // An optimization counted on room that is gone, and cannot be made again here.
        if (attempts.refused === 'limit' && first?.prepared) first.prepared.headText = '';
        continue;
      }

      // 4. Publish, and answer. Even a refusal has waited until now, since it might have rested on a stale state.
      this.publish(pending, write);
      outcomes.forEach((outcome, index) => {
        if ('error' in outcome) tasks[index].reject(outcome.error);
        else tasks[index].resolve(outcome);
      });
      if (first) state.requireRepaired();
      if (needsRepair) repaired = pending.entries;
      if (!needsRepair || !first) return { state, topology, repaired, answered: outcomes.length };
    }
  }

  /** Once the store has taken a commit, this moves the committed state and tells the watchers. */
  publish(pending: PendingCommit, write: Write): void {
    const { observer, reconcilers } = this.context;
    const { state, diffs, head } = pending;
    if (head.isBehind && !state.head.isBehind && !state.failedRepair)
      reconcilers.of(head.topology as string).repairBehind();
    pending.apply(write);
    this.engine.committed(state, write.expected, diffs);
    if (write.head !== write.expected) this.onMove?.();
    for (const { entry, frame, step } of diffs) {
      if (!entry) continue;
      observer.churned(step.added.length, step.removed.length, step.reversed.length);
      this.feed.publishDiff(this.name, entry, frame);
    }
  }

  /** The state, and the version of the topology that it must be right for: the cached one, unless that may be stale. */
  private async load(mayBeStale: boolean): Promise<Current> {
    const { log } = this;
    const { topologies } = this.context;
    if (!log.state) await log.catchUp();
    for (;;) {
      const state = log.require();
      const { topology: name, mark = '' } = state.head;
      if (name === undefined) return { state };
      const cached = mayBeStale ? undefined : topologies.cached(name);
      if (cached && (cached.head.cursor === mark || cached.head.version > (versionOf(mark) ?? Infinity))) {
        return { state, topology: cached };
      }
      const topology = await topologies.find(name);
      if (topology) return { state, topology };
      // A stale state may name a topology that is gone by now, along with that state's session.
      await log.catchUp();
      if (log.state === state) throw noSuchTopology(name);
    }
  }

  private keptFor<T>(work: Promise<T>, count = 1): Promise<T> {
    this.outside += count;
    return work.finally(() => {
      this.outside -= count;
      this.onIdle(this);
    });
  }

  /** Tasks never wait for the reconciler inside the queue, since the reconciler may be waiting for the queue. */
  private postpone<T extends Task<never> & Patient>(error: unknown, tasks: T[], handler: BatchHandler<T>): number {
    if (!(error instanceof Postponed)) throw error;
    const comeBack = (): void => {
      for (const task of tasks) this.queue.add(task, handler);
    };
    for (const task of tasks) task.waitsUntil ??= Date.now() + LONGEST_POSTPONEMENT_MS;
    const fail = (error: unknown): void => {
      for (const task of tasks) task.reject(error);
    };
    void this.keptFor(error.until.then(comeBack, fail), tasks.length);
    return tasks.length;
  }

  private readonly writeBatch = async (tasks: WriteTask[]): Promise<number> => {
    try {
      return (await this.commit('writer', tasks, tasks[0])).answered;
    } catch (error) {
      return this.postpone(error, tasks, this.writeBatch);
    }
  };

  private readonly readBatch = async (tasks: ReadTask[]): Promise<number> => {
    await this.log.catchUp();
    this.log.require();
    const current = await this.commit('reader', [], tasks[0]).catch((error) =>
      this.postpone(error, tasks, this.readBatch),
    );
    if (typeof current === 'number') return current;
    const started = performance.now();
    let answered = 0;
    do {
      const task = tasks[answered++];
      await complete(task, () => task.reader(current.state, current.topology?.graph));
    } while (answered < tasks.length && performance.now() - started < LONGEST_READS_MS);
    return answered;
  };
}
