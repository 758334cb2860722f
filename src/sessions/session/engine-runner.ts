import { type Request, type Step, UNMETERED } from '../../engine/contract.js';
import { Driver } from '../../engine/driver.js';
import type { Graph } from '../../engine/graph/graph.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Context } from '../settings.js';
import type { EngineInput } from '../workers/jobs.js';
import { TimeLimit, TimeLimitExceeded } from '../workers/time-limit.js';
import type { SessionState } from './state.js';

export function engineInput({ definition, tree }: SessionState, graph?: Graph): EngineInput {
  return { definition, graph, saved: tree.saved() };
}

/** Runs a session's engine: on the main thread while it is quick, and on a worker thread when it is not. */
export class EngineRunner {
  /** `headText` is the committed head that the engine stands at. It is absent while a step waits for its commit. */
  private open?: { driver: Driver; graph?: Graph; headText?: string };

  constructor(private readonly context: Context) {}

  /** While open, the engine holds the committed state and every step taken since. */
  get isOpen(): boolean {
    return this.open !== undefined;
  }

  /** The next step opens an engine from the committed state. */
  close(): void {
    this.open = undefined;
  }

  closeIfStale({ headText }: SessionState, graph?: Graph): void {
    if (this.open?.headText !== headText || this.open.graph !== graph) this.close();
  }

  /** Every step taken so far is now part of this state. */
  committed({ headText }: SessionState): void {
    if (this.open) this.open.headText = headText;
  }

  undo(): void {
    if (!this.open?.driver.undo()) this.close();
  }

  /** Undefined when the step is too long for the main thread. */
  tryOnMainThread(state: SessionState, graph: Graph | undefined, request: Request): Step | undefined {
    if (request.cause === 'optimize') return undefined;
    const { maxMembers } = this.context.settings;
    try {
      // Opening reads the tree once, as loading it did. A time limit on that would send every step to a worker.
      this.open ??= { driver: new Driver({ ...engineInput(state, graph), meter: UNMETERED }, maxMembers), graph };
      this.open.headText = undefined;
      const limit = new TimeLimit(state.head.memberCount);
      const step = this.open.driver.run(request, limit);
      this.context.observer.stepped(state.definition.algorithm, (performance.now() - limit.started) / 1000);
      return step;
    } catch (error) {
      if (!(error instanceof Refusal)) this.close();
      if (error instanceof TimeLimitExceeded) return undefined;
      throw error;
    }
  }

  /** Starts from the committed state, so no step may be waiting for its commit. */
  async runOnWorker(state: SessionState, graph: Graph | undefined, request: Request): Promise<Step> {
    const { settings, observer, workers } = this.context;
    const started = performance.now();
    this.close();
    const step = await workers.run('step', [engineInput(state, graph), request, settings.maxMembers]);
    observer.stepped(state.definition.algorithm, (performance.now() - started) / 1000);
    return step;
  }
}
