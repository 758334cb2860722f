import type { Request } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import { isUnavailable } from '../../store/store.js';
import { itemOf } from '../records/catalog.js';
import { keyOf } from '../records/codec.js';
import type { Context } from '../settings.js';
import { type Held, type TopologyCache, topologyOwner } from '../topology/cache.js';
import { type Answer, planBatch, type Write } from './batch.js';
import { Draft, type Proposal } from './draft.js';
import { Feed } from './feed.js';
import { type Effort, Journal } from './journal.js';
import type { Ledger } from './ledger.js';
import { Queue, type Ticket } from './queue.js';
import { Stepper } from './stepper.js';

/** Runs in the session's turn, so the ledger stands still for it. */
export type Task<T> = (ledger: Ledger, graph?: Graph) => T | Promise<T>;

const LONGEST_READS_MS = 10;

type WriteJob = Ticket<Answer> & { write: Write };
type TaskJob<F> = Ticket<unknown> & { task: F };

/**
 * The one write path: queue, engine, store, then answer and publish. The log is the truth and all here is a cache, so
 * any replica may hold any session. A write does not check that its cache is fresh: the conditional append does.
 */
export class Session {
  readonly feed: Feed;
  readonly journal: Journal;
  lastUsed = 0;
  private readonly queue: Queue;
  private readonly stepper: Stepper;
  private graph?: Graph;
  /** The head that the engine stands at. */
  private engineAt?: string;
  /** The ledger that is known to be listed with its topology. */
  private attached?: Ledger;
  private pollIsQueued = false;

  constructor(
    private readonly context: Context,
    private readonly topologies: TopologyCache,
    readonly name: string,
    onIdle: (session: Session) => void,
  ) {
    this.feed = new Feed(() => context.store.doorbell?.listen(this.journal.key, () => void this.poll()));
    this.journal = new Journal(context, name, this.feed);
    this.queue = new Queue(() => onIdle(this));
    this.stepper = new Stepper(context);
  }

  get isIdle(): boolean {
    return this.queue.isIdle;
  }

  /** Frees what the next write can make again. */
  rest(): void {
    if (this.isIdle) this.stepper.discard();
  }

  write(write: Write): Promise<Answer> {
    return new Promise((resolve, reject) => this.queue.add({ write, resolve, reject }, this.serveWrites));
  }

  /** Sees every write that any replica has answered. */
  read<T>(task: Task<T>): Promise<T> {
    return new Promise((resolve, reject) => this.queue.add({ task, resolve, reject }, this.serveReads));
  }

  /** Takes a turn, and checks nothing first. */
  exclusive<T>(task: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => this.queue.add({ task, resolve, reject }, serveOne));
  }

  /** Catches up with other replicas, for the watchers' sake. */
  async poll(): Promise<void> {
    if (this.pollIsQueued) return;
    this.pollIsQueued = true;
    try {
      await this.exclusive(async () => {
        this.pollIsQueued = false;
        if (!this.journal.ledger) return;
        await this.journal.catchUp();
        if (this.journal.ledger) await this.align(false);
      });
    } catch (error) {
      this.pollIsQueued = false;
      this.context.observer.failed(error);
    }
  }

  /**
   * Within a turn: loads the ledger if need be, and repairs it until it is right for its topology. A read has
   * just caught up, and checks the topology too. A write trusts the cached one, if the session is at it or just before.
   */
  async align(justCaughtUp: boolean): Promise<Ledger> {
    let fresh = justCaughtUp;
    const { journal, topologies } = this;
    const since = Date.now();
    if (!journal.ledger) await journal.catchUp();
    for (;;) {
      const ledger = journal.require();
      const { topology: name, mark, id } = ledger.head;
      if (name === undefined) {
        this.graph = undefined;
        return ledger;
      }
      let topology = topologies.cached(name);
      if (this.attached !== ledger) {
        await this.context.store.attach(keyOf(topologyOwner(name)), itemOf({ name: this.name, id }));
        this.attached = ledger;
        fresh = true;
      }
      if (fresh || !topology || (topology.head.cursor !== mark && topology.since?.cursor !== mark)) {
        // A stale ledger may name a topology that is gone by now, along with that ledger's session.
        if (!fresh) await journal.catchUp();
        if (journal.ledger !== ledger || ledger.head.mark !== mark) continue;
        topology = await topologies.require(name);
      }
      if (topology.graph !== this.graph) this.stepper.discard();
      this.graph = topology.graph;
      if (topology.head.cursor === mark) return ledger;
      if (await this.repair(ledger, topology, since)) return ledger;
    }
  }

  /** Within a turn: the diff that a topology would cause. */
  async preview(ledger: Ledger, topology: Held): Promise<Proposal> {
    const step = await new Stepper(this.context).repair(ledger, topology.graph, repairOrder(ledger, topology));
    return new Draft(ledger).propose(step, 'topology');
  }

  private async repair(ledger: Ledger, topology: Held, since: number): Promise<boolean> {
    const effort = { since, attemptStarted: performance.now() };
    const draft = new Draft(ledger);
    this.engineAt = undefined;
    const step = await this.stepper.repair(ledger, topology.graph, repairOrder(ledger, topology));
    const proposal = draft.propose(step, 'topology');
    draft.accept(proposal);
    draft.head.mark = topology.head.cursor;
    draft.head.repair = proposal.entry && draft.head.version;
    return this.commit(draft, effort);
  }

  private async commit(draft: Draft, effort: Effort): Promise<boolean> {
    this.engineAt = undefined;
    const committed = await this.journal.commit(draft, effort);
    if (committed) this.engineAt = draft.ledger.headText;
    return committed;
  }

  private readonly serveWrites = async (jobs: WriteJob[]): Promise<number> => {
    const since = Date.now();
    const writes = jobs.map(({ write }) => write);
    for (;;) {
      const draft = new Draft(await this.align(false));
      if (this.engineAt !== draft.ledger.headText) this.stepper.discard();
      const effort = { since, attemptStarted: performance.now() };
      const outcomes = await planBatch(writes, draft, this.stepper, this.graph);
      if (!(await this.commit(draft, effort))) continue;
      outcomes.forEach((outcome, index) => {
        if ('error' in outcome) jobs[index].reject(outcome.error);
        else jobs[index].resolve(outcome);
      });
      return outcomes.length;
    }
  };

  private readonly serveReads = async (jobs: TaskJob<Task<unknown>>[]): Promise<number> => {
    await this.journal.catchUp();
    this.journal.require();
    const ledger = await this.align(true);
    const started = performance.now();
    let served = 0;
    do {
      const job = jobs[served++];
      await settle(job, () => job.task(ledger, this.graph));
    } while (served < jobs.length && performance.now() - started < LONGEST_READS_MS);
    return served;
  };
}

async function serveOne([job]: TaskJob<() => Promise<unknown>>[]): Promise<number> {
  await settle(job, job.task);
  return 1;
}

/** A task's failure is its own, unless the store is away: that is for the whole queue to hear. */
async function settle(ticket: Ticket<unknown>, task: () => unknown): Promise<void> {
  try {
    ticket.resolve(await task());
  } catch (error) {
    if (isUnavailable(error)) throw error;
    ticket.reject(error);
  }
}

function repairOrder({ head }: Ledger, { since }: Held): Request {
  return { cause: 'topology', change: since?.cursor === head.mark ? since?.change : undefined };
}
