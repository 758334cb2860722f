import type { Request } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import type { Commit } from '../../store/store.js';
import type { Conditions } from '../conditions.js';
import { complete, SerialQueue, type Task } from '../queue.js';
import { type Entry, versionOf } from '../records/codec.js';
import type { Context } from '../settings.js';
import { noSuchTopology, type TopologyCache, type TopologyVersion } from '../topology/cache.js';
import { Claim } from '../usage/claim.js';
import { Attempts, type Upkeep } from './attempts.js';
import { EngineRunner } from './engine-runner.js';
import { Feed } from './feed.js';
import { SessionLog } from './log.js';
import { Optimizer } from './optimizer.js';
import { PendingCommit } from './pending-commit.js';
import type { SessionState } from './state.js';
import { type Answer, needsLoad, type Outcome, Overtaken, stepRepair, stepRequests, type Write } from './step.js';

/** Runs in the session's queue, so the state does not change under it. */
type Reader<T> = (state: SessionState, graph?: Graph) => T | Promise<T>;

type WriteTask = Task<Answer> & Write;
type ReadTask = Task<unknown> & { reader: Reader<unknown> };

interface Current {
  state: SessionState;
  /** Absent on a metric. */
  topology?: TopologyVersion;
}

interface Committed extends Current {
  /** How many of the leading requests. */
  answered: number;
  /** The diff of the repair that this commit made. */
  repaired?: Entry;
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

  enqueue({ request, conditions, prepared, offer }: Write): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const task = { request, conditions, prepared, offer, resolve, reject };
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
        const { log } = this;
        if (!log.position) return;
        if (!log.state && (await this.context.store.heads([log.key]))[0] === log.position.headText) return;
        await log.catchUp();
        if (log.state) await this.ensureRepaired(false);
      });
    } catch (error) {
      this.pollIsQueued = false;
      this.context.observer.failed(error);
    }
  }

  /** Call it inside the queue. It is a write with no requests, so it commits only a repair, if one is due. */
  ensureRepaired(justCaughtUp: boolean): Promise<Committed> {
    return this.commit([], { justCaughtUp });
  }

  /** The same, with more to do or to go by. */
  maintain(upkeep: Upkeep): Promise<Committed> {
    return this.commit([], upkeep);
  }

  /**
   * The write path. Each pass makes one append: of the repair, if the topology has moved on, or else of some leading
   * requests. It does not check that its caches are fresh, because the claim and the conditional append do.
   */
  private async commit(tasks: readonly WriteTask[], upkeep: Upkeep): Promise<Committed> {
    const { context, engine, log } = this;
    const attempts = new Attempts(upkeep, tasks[0]);
    let { shed } = upkeep;
    let repaired: Entry | undefined;
    for (let current: Current | undefined; ; ) {
      // 1. Load.
      current ??= await this.load(attempts.topologyIsStale, upkeep.listedWith);
      const { state, topology } = current;
      if (topology && topology.head.version > (tasks[0]?.offer?.topologyVersion ?? Infinity)) {
        // The new version may have more room, which those earlier in line have not been offered.
        tasks[0].reject(new Overtaken());
        return { state, topology, repaired, answered: 1 };
      }
      const on = state.head.topology as string;
      const graph = topology?.graph;
      const needsRepair =
        topology !== undefined && (topology.head.cursor !== state.topologyCursor || shed !== undefined);
      engine.closeIfStale(state, graph);
      if (!needsRepair) state.failedRepair = undefined;
      if (!needsRepair && tasks.length === 0 && !attempts.rewrites) return { state, topology, repaired, answered: 0 };
      const load = graph && needsLoad(state, tasks[0]) ? await attempts.load(context.loads, on, graph) : undefined;

      // 2. Step. Only the engine moves. With no repair, reads get the tree as it was, and writes are refused.
      const stepStarted = performance.now();
      const pending = new PendingCommit(state);
      let outcomes: Outcome[] = [];
      if (needsRepair) await stepRepair(context, engine, pending, topology, { load, shed, canWait: upkeep.canWait });
      else outcomes = await stepRequests(engine, pending, graph, tasks, load);
      if (tasks.length > 0) state.requireRepaired();
      // A failure opens thousands of engines, which are cheap to collect only while they are young.
      else engine.close();
      if (state.failedRepair && !attempts.rewrites) return { state, topology, answered: 0 };
      if (load && pending.blocksMore && attempts.doubtsLoad()) {
        engine.close();
        continue;
      }

      // 3. Claim, and 4. append. If the topology, the room or the log has moved, start again from there.
      const claim = Claim.of(context, pending, graph, attempts.rewrites);
      const fence = attempts.isOutrun && topology ? await this.topologies.require(on) : topology;
      const commit = await pending.encode(context.settings.history);
      const setback = (await claim.take(fence)) ?? (await log.append(commit, claim, attempts.began, stepStarted));
      if (setback) {
        engine.close();
        attempts.note(setback, stepStarted, claim);
        current = undefined;
        continue;
      }

      // 5. Release. If that fails, the record holds too much until its keeper comes by.
      const { head: before } = state;
      pending.apply(commit);
      engine.committed(state, commit.expected, pending.diffs);
      await claim.release(graph, before).catch((error) => context.observer.failed(error));

      // 6. Publish, and answer. Even a refusal has waited until now, since it might have rested on a stale state.
      this.publish(pending, commit, tasks, outcomes);
      if (fence !== topology) void this.poll();
      if (!needsRepair || state.failedRepair) return { state, topology, repaired, answered: outcomes.length };
      repaired = pending.diffs[0]?.entry;
      shed = undefined;
      attempts.rewrites = false;
    }
  }

  private publish({ diffs }: PendingCommit, commit: Commit, tasks: readonly WriteTask[], outcomes: Outcome[]): void {
    if (commit.head !== commit.expected) this.onMove?.();
    for (const { entry, frame, step } of diffs) {
      if (!entry) continue;
      this.context.observer.churned(step.added.length, step.removed.length, step.reversed.length);
      this.feed.publishDiff(this.name, entry, frame);
    }
    outcomes.forEach((outcome, index) => {
      if ('error' in outcome) tasks[index].reject(outcome.error);
      else tasks[index].resolve(outcome);
    });
  }

  /** The state, and the version of the topology that it must be right for: the cached one, unless that may be stale. */
  private async load(topologyIsStale: boolean, listedWith?: string): Promise<Current> {
    const { log, topologies } = this;
    if (!log.state) await log.catchUp();
    for (;;) {
      const state = log.require();
      const { topologyCursor: cursor = '', head } = state;
      if (head.topology === undefined) return { state };
      if (!state.isListed && head.topology !== listedWith) {
        await this.context.store.attach(state.address.key, state.address.item);
      }
      state.isListed = true;
      const cached = topologyIsStale ? undefined : topologies.cached(head.topology);
      if (cached && (cached.head.cursor === cursor || cached.head.version > (versionOf(cursor) ?? Infinity))) {
        return { state, topology: cached };
      }
      const topology = await topologies.find(head.topology);
      if (topology) return { state, topology };
      // A stale state may name a topology that is gone by now, along with that state's session.
      await log.catchUp();
      if (log.state === state) throw noSuchTopology(head.topology);
    }
  }

  private readonly writeBatch = async (tasks: WriteTask[]): Promise<number> => {
    // The refusal of an unrepaired session makes no append, so nothing else would show that its cache is stale.
    const mustCatchUp = this.log.state?.failedRepair !== undefined;
    if (mustCatchUp) await this.log.catchUp();
    return (await this.commit(tasks, { justCaughtUp: mustCatchUp })).answered;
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
