import type { Request } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import type { Changes, Diff, Optimize } from '../../protocol/sessions.js';
import { type Conditions, checkMatch } from '../conditions.js';
import type { Draft } from './draft.js';
import type { Stepper } from './stepper.js';

export type Write = { conditions: Conditions } & (
  | { cause: Extract<Diff['cause'], 'add' | 'delete' | 'changes'>; changes: Changes }
  | { cause: 'optimize'; options: Optimize }
);

/** A diff as JSON text, and the session's cursor after the request: a dry run leaves that where it was. */
export interface Answer {
  cursor: string;
  frame: string;
}

export type Outcome = Answer | { error: unknown };

const LONGEST_BATCH_MS = 10;

function orderOf(write: Write, cursor: string): Request {
  if (write.cause !== 'optimize') return { cause: write.cause, add: write.changes.add, delete: write.changes.delete };
  // Seeded by the cursor, so that the same request at the same cursor finds the same tree.
  const seed = Number.parseInt(cursor.slice(-8), 16);
  return { cause: 'optimize', seed, effort: write.options.effort ?? 1, maxChanges: write.options.maxChanges };
}

/**
 * Takes leading writes into the draft, at least one, and gives their outcomes. None may be told before the draft is
 * committed: even a refusal rests on a state that may turn out to be stale.
 */
export async function planBatch(
  writes: readonly Write[],
  draft: Draft,
  stepper: Stepper,
  graph?: Graph,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const started = performance.now();
  for (const write of writes) {
    const isAhead = draft.proposals.length > 0;
    if (isAhead && !stepper.isOpen) break;
    if (outcomes.length > 0 && performance.now() - started > LONGEST_BATCH_MS) break;
    try {
      checkMatch(write.conditions, draft.head.cursor);
      const order = orderOf(write, draft.head.cursor);
      const quick = stepper.tryHere(draft.ledger, graph, order);
      if (!quick && outcomes.length > 0) break;
      const proposal = draft.propose(quick ?? (await stepper.onWorker(draft.ledger, graph, order)), write.cause);
      if (write.conditions.dryRun) stepper.undo();
      else draft.accept(proposal);
      outcomes.push({ cursor: draft.head.cursor, frame: proposal.frame });
    } catch (error) {
      outcomes.push({ error });
    }
  }
  return outcomes;
}
