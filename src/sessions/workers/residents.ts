/** The engines that a thread keeps for large sessions. `ResidentEngine` is the other end. */

import { type Opening, type Request, type Step, UNMETERED } from '../../engine/contract.js';
import { definitionOf } from '../../engine/define.js';
import { Driver } from '../../engine/driver.js';
import type { Graph } from '../../engine/graph/graph.js';
import { type Contents, Tree } from '../../engine/tree.js';
import { Refusal } from '../../protocol/refusal.js';
import { TimeLimit, TimeLimitExceeded } from './time-limit.js';

/** What the thread does not know yet. */
export interface Update {
  whole?: Pick<Opening, 'definition' | 'seed'> & { contents: Contents };
  graph?: Graph;
  committed: Step[];
  /** Whether to open the engine again, from the committed tree. */
  reopen: boolean;
}

export type ResidentOutcome = { step: Step; isOpen: boolean } | 'unknown' | 'too-long';

const residents = new Map<number, Pick<Opening, 'definition' | 'graph' | 'seed'> & { tree: Tree; driver?: Driver }>();

export function stepResident(
  id: number,
  { whole, graph, committed, reopen }: Update,
  request: Request,
  { maxMembers, dryRun }: { maxMembers: number; dryRun?: boolean },
): ResidentOutcome {
  if (whole) residents.set(id, { definition: whole.definition, seed: whole.seed, tree: new Tree(whole.contents) });
  const resident = residents.get(id);
  if (!resident) return 'unknown';
  for (const step of committed) {
    resident.tree.apply(step);
    if (step.options) resident.definition = definitionOf(resident.definition, step.options);
  }
  const { definition, tree, seed } = resident;
  resident.graph = graph ?? resident.graph;
  if (reopen) resident.driver = undefined;
  resident.driver ??= new Driver(
    { definition, graph: resident.graph, seed, saved: tree.saved(), meter: UNMETERED },
    maxMembers,
  );
  try {
    // Other sessions share this thread, so a long step goes elsewhere, as it does from the main thread.
    const step = resident.driver.run(request, new TimeLimit(tree.members.size));
    if (dryRun && !resident.driver.undo()) resident.driver = undefined;
    return { step, isOpen: resident.driver !== undefined };
  } catch (error) {
    if (!(error instanceof Refusal) || resident.driver?.isSpent) resident.driver = undefined;
    if (error instanceof TimeLimitExceeded) return 'too-long';
    throw error;
  }
}

export function dropResident(id: number): void {
  residents.delete(id);
}
