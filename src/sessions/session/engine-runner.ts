import { type Request, type Step, UNMETERED } from '../../engine/contract.js';
import { Driver } from '../../engine/driver.js';
import type { Graph } from '../../engine/graph/graph.js';
import { TRAITS } from '../../protocol/options.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Context } from '../context.js';
import type { EngineInput, Jobs } from '../workers/jobs.js';
import { TimeLimit, TimeLimitExceeded } from '../workers/time-limit.js';
import { ResidentEngine } from './resident-engine.js';
import { type SessionState, tieSeedOf } from './state.js';

/** The largest trees whose engines open on the main thread. The paper's algorithms build more indexes. */
const MOST_LINKS = 30_000;
const MOST_PAIRS = 4000;

/** A committed state, or a draft of one. */
type Steppable = Pick<SessionState, 'name' | 'definition' | 'tree'>;

const isLarge = ({ definition, tree }: Steppable): boolean =>
  tree.edges.size > (TRAITS[definition.algorithm].edgesAreLinks ? MOST_LINKS : MOST_PAIRS);

/** A copy, which stays as it is when the session moves on. */
export function engineInput({ name, definition, tree }: Steppable, graph?: Graph): EngineInput {
  return { definition, graph, seed: tieSeedOf(name), saved: { ...tree.saved(), memo: new Map(tree.memo) } };
}

/** Runs a session's steps: on its open engine while they are quick, and on a worker when they are not. */
export class EngineRunner {
  /**
   * `headText` is the committed head that the engine stands at. It is absent while a step waits for its commit.
   * There is no `driver` when the engine is the resident one.
   */
  private open?: { driver?: Driver; graph?: Graph; headText?: string };
  private resident?: ResidentEngine;
  private interruption?: AbortController;
  isOnWorker = false;
  /** While a repair that can wait does so for its worker. */
  private waiting?: AbortController;

  constructor(private readonly context: Context) {}

  /** While open, the engine holds the committed state and every step taken since. */
  get isOpen(): boolean {
    return this.open !== undefined;
  }

  /** The next step opens an engine from the committed state. */
  close(): void {
    this.open = undefined;
  }

  /** Closes it, and frees what a thread keeps for it. */
  release(): void {
    this.close();
    this.resident?.release();
    this.resident = undefined;
  }

  closeIfStale({ headText }: SessionState, graph?: Graph): void {
    if (this.open?.headText !== headText || this.open.graph !== graph) this.close();
  }

  /** Every step taken so far is now part of this state, which had the head `from` before. */
  committed({ headText }: SessionState, from: string | undefined, diffs: readonly { step: Step }[]): void {
    if (this.open) this.open.headText = headText;
    this.resident?.committed(
      from,
      headText,
      diffs.map(({ step }) => step),
    );
  }

  /** Until `resume`, every step that needs a worker fails with this reason, the running one too. */
  interrupt(reason: Refusal): void {
    this.interruption ??= new AbortController();
    this.interruption.abort(reason);
  }

  resume(): void {
    this.interruption = undefined;
  }

  /** Ends the step that a worker is running, if there is one, with this reason. */
  stopJob(reason: Error): void {
    if (this.interruption?.signal.aborted) return;
    this.interruption?.abort(reason);
    this.resume();
  }

  /** A failure now waits for this session, so its repair leaves the queue of those that can wait. */
  hurry(): void {
    this.waiting?.abort();
  }

  /** Undefined when the step needs a worker. Only a large session's answer is a promise. */
  tryQuickly(
    state: SessionState,
    graph: Graph | undefined,
    request: Request,
    dryRun?: boolean,
  ): Step | undefined | Promise<Step | undefined> {
    if (this.resident || isLarge(state)) return this.tryOnResident(state, graph, request, dryRun);
    return this.tryHere(state, graph, request, dryRun);
  }

  /** On an engine of its own, which is not kept. */
  async runApart(
    state: Steppable,
    graph: Graph,
    request: Request,
    options: { signal?: AbortSignal; canWait?: boolean },
  ): Promise<Step> {
    this.close();
    const step = isLarge(state) ? undefined : this.tryHere(state, graph, request);
    this.close();
    return step ?? this.runOnWorker(state, graph, request, options);
  }

  private tryHere(state: Steppable, graph: Graph | undefined, request: Request, dryRun?: boolean): Step | undefined {
    const { maxMembers } = this.context.settings;
    try {
      const { name, definition, tree } = state;
      // Opening reads the tree once, as loading it did. A time limit on that would send every step to a worker.
      const driver =
        this.open?.driver ??
        new Driver({ definition, graph, seed: tieSeedOf(name), saved: tree.saved(), meter: UNMETERED }, maxMembers);
      this.open = { driver, graph };
      const limit = new TimeLimit(tree.members.size);
      const step = driver.run(request, limit);
      this.measure(state, limit.started);
      if (dryRun && !driver.undo()) this.close();
      return step;
    } catch (error) {
      if (!(error instanceof Refusal) || this.open?.driver?.isSpent) this.close();
      if (error instanceof TimeLimitExceeded) return undefined;
      throw error;
    }
  }

  /** Starts from the committed state, so no step may be waiting for its commit. */
  async runOnWorker(
    state: Steppable,
    graph: Graph | undefined,
    request: Request,
    { signal: left, canWait }: { signal?: AbortSignal; canWait?: boolean },
  ): Promise<Step> {
    const { settings, workers } = this.context;
    const started = performance.now();
    this.close();
    this.interruption ??= new AbortController();
    const signal = left ? AbortSignal.any([left, this.interruption.signal]) : this.interruption.signal;
    const args: Parameters<Jobs['step']> = [engineInput(state, graph), request, settings.maxMembers];
    this.isOnWorker = true;
    try {
      const step = (canWait && (await this.restore(args, signal))) || (await workers.run('step', args, { signal }));
      this.measure(state, started);
      return step;
    } finally {
      this.isOnWorker = false;
    }
  }

  /** Undefined if it was hurried before it began. */
  private async restore(args: Parameters<Jobs['step']>, signal: AbortSignal): Promise<Step | undefined> {
    this.waiting = new AbortController();
    const hurried = this.waiting.signal;
    const begin = async (): Promise<typeof args> => {
      this.waiting = undefined;
      return args;
    };
    try {
      return await this.context.workers.run('restore', begin, { signal: AbortSignal.any([signal, hurried]) });
    } catch (error) {
      if (hurried.aborted) return undefined;
      throw error;
    }
  }

  private async tryOnResident(
    state: SessionState,
    graph: Graph | undefined,
    request: Request,
    dryRun?: boolean,
  ): Promise<Step | undefined> {
    const started = performance.now();
    const { residents } = this.context;
    if (!residents) return undefined;
    const reopen = !this.open || this.open.driver !== undefined;
    this.resident ??= new ResidentEngine(this.context, residents);
    this.open = { graph };
    try {
      const outcome = await this.resident.step(state, graph, request, { reopen, dryRun });
      if (!outcome?.isOpen) this.close();
      if (outcome) this.measure(state, started);
      return outcome?.step;
    } catch (error) {
      if (!(error instanceof Refusal)) this.release();
      throw error;
    }
  }

  private measure({ definition }: Steppable, started: number): void {
    this.context.observer.stepped(definition.algorithm, (performance.now() - started) / 1000);
  }
}
