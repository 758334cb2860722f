import { type Request, type Step, UNMETERED } from '../../engine/contract.js';
import { Driver } from '../../engine/driver.js';
import type { Graph } from '../../engine/graph/graph.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Context } from '../settings.js';
import { Budget, OverBudget } from '../workers/budget.js';
import type { Posted } from '../workers/jobs.js';
import type { Ledger } from './ledger.js';

export function post({ definition, tree }: Ledger, graph?: Graph): Posted {
  return { definition, graph, saved: tree.saved() };
}

/** Runs a session's engine: on this thread while it is quick, and on a worker when it is not. */
export class Stepper {
  private driver?: Driver;

  constructor(private readonly context: Context) {}

  /** While open, the engine holds the ledger and every step taken since. */
  get isOpen(): boolean {
    return this.driver !== undefined;
  }

  /** Forgets all steps: the next one starts from the ledger. */
  discard(): void {
    this.driver = undefined;
  }

  undo(): void {
    if (!this.driver?.undo()) this.discard();
  }

  /** Undefined when the step is too long for this thread. */
  tryHere(ledger: Ledger, graph: Graph | undefined, request: Request): Step | undefined {
    if (request.cause === 'optimize') return undefined;
    const { settings, observer } = this.context;
    try {
      // Opening reads the tree once, as loading it did. Giving up on that would send every step to a thread.
      this.driver ??= new Driver({ ...post(ledger, graph), meter: UNMETERED }, settings.maxMembers);
      const meter = new Budget(ledger.head.memberCount);
      const step = this.driver.run(request, meter);
      observer.stepped(ledger.definition.algorithm, (performance.now() - meter.started) / 1000);
      return step;
    } catch (error) {
      if (!(error instanceof Refusal)) this.discard();
      if (error instanceof OverBudget) return undefined;
      throw error;
    }
  }

  /** Starts from the ledger, so no step may be waiting for its commit. */
  async onWorker(ledger: Ledger, graph: Graph | undefined, request: Request): Promise<Step> {
    const { settings, observer, workers } = this.context;
    const started = performance.now();
    this.discard();
    const step = await workers.run('step', [post(ledger, graph), request, settings.maxMembers]);
    observer.stepped(ledger.definition.algorithm, (performance.now() - started) / 1000);
    return step;
  }

  /** A repair must be an engine's first step. */
  async repair(ledger: Ledger, graph: Graph, request: Request): Promise<Step> {
    this.discard();
    return this.tryHere(ledger, graph, request) ?? this.onWorker(ledger, graph, request);
  }
}
