import type { Request, Step } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import type { Context } from '../context.js';
import type { Lodging } from '../workers/pool.js';
import type { ResidentOutcome, Update } from '../workers/residents.js';
import { WorkerStopped } from '../workers/worker.js';
import { type SessionState, tieSeedOf } from './state.js';

/**
 * A large session's engine, which would hold the main thread too long as it opens. Its thread keeps a copy of the
 * committed tree, so after the first write only steps travel.
 */
export class ResidentEngine {
  private readonly lodging: Lodging;
  /** The head that the thread's tree stands at, once it has the `unsent` steps. */
  private copy?: { headText: string; graph?: Graph; unsent: Step[] };

  constructor(
    private readonly context: Context,
    private readonly residents: NonNullable<Context['residents']>,
  ) {
    this.lodging = residents.lodge();
  }

  release(): void {
    this.residents.vacate(this.lodging);
  }

  committed(from: string | undefined, to: string, steps: Step[]): void {
    if (!this.copy || this.copy.headText !== from) return;
    this.copy.headText = to;
    this.copy.unsent.push(...steps);
  }

  /** Undefined when the step is too long, or the thread has lost the engine. */
  async step(
    state: SessionState,
    graph: Graph | undefined,
    request: Request,
    { reopen, dryRun }: { reopen: boolean; dryRun?: boolean },
  ): Promise<Exclude<ResidentOutcome, string> | undefined> {
    const { workers, settings } = this.context;
    const { lodging, copy } = this;
    const { definition, tree, headText } = state;
    const update: Update =
      copy?.headText === headText
        ? { graph: copy.graph === graph ? undefined : graph, committed: copy.unsent, reopen }
        : {
            whole: { definition, seed: tieSeedOf(state.name), contents: { ...tree.describe(), memo: [...tree.memo] } },
            graph,
            committed: [],
            reopen,
          };
    this.copy = { headText, graph, unsent: [] };
    const options = { maxMembers: settings.maxMembers, dryRun };
    const outcome = await workers
      .run('stepResident', [lodging.id, update, request, options], { lodging })
      .catch((error) => {
        // A limit may have ended the thread through another session's fault. A worker of its own will tell.
        if (error instanceof WorkerStopped) return 'unknown' as const;
        throw error;
      });
    if (outcome === 'unknown') this.copy = undefined;
    return typeof outcome === 'string' ? undefined : outcome;
  }
}
