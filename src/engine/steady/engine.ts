import { OPTIONS } from '../../protocol/options.js';
import type { Action, Definition, Meter, ResolvedRequest, Saved, Status, TreeChange } from '../contract.js';
import { NONE } from '../graph/graph.js';
import { LinkEngine } from '../links/link-engine.js';
import type { View } from '../view/view.js';
import { Audit } from './audit.js';
import { SearchContext } from './context.js';
import { DeferredMoves } from './deferred.js';
import { join, leave } from './join-leave.js';
import { LocalSearch, NO_LIMITS } from './local-search.js';
import { LongestPath } from './longest.js';
import { optimize } from './optimize.js';
import { PathBound } from './path-bound.js';
import { reconnectAll } from './reconnect-all.js';
import { repair } from './repair.js';
import { TUNING } from './tuning.js';

/** A batch is applied in one go when it is this large, and changes at least a quarter of the members. */
const LEAST_BULK = 16;

/**
 * A cheap tree that changes little.
 *
 * Idea: a join takes the shortest path to the tree, and a leave prunes. Then a local search near what changed takes
 * the moves whose saving pays for their churn, and every swap that halves a key path.
 * Guarantee: while it is settled and has no bound on paths, no key path has a halving swap.
 * Complexity: the neighbourhood of the key paths that change.
 */
export class SteadyEngine extends LinkEngine {
  private readonly deferred: DeferredMoves;
  private readonly longest: LongestPath;
  /** False where a halving swap could break a bound on paths. */
  private readonly halves: boolean;

  constructor(definition: Definition, view: View, saved: Saved, meter: Meter) {
    super(definition, view, saved, meter);
    this.deferred = new DeferredMoves(this.forest, saved.memo);
    this.longest = new LongestPath(this.forest);
    this.halves = !PathBound.isSet(definition);
  }

  override step(request: ResolvedRequest, meter: Meter): TreeChange {
    this.deferred.beginStep();
    this.longest.beginStep();
    return super.step(request, meter);
  }

  override undo(): void {
    super.undo();
    this.deferred.undo();
    this.longest.undo();
  }

  protected status(): Status {
    const memo = this.deferred.endStep();
    const settled = this.deferred.size === 0;
    return { memo, settled, suspendedBounds: settled && this.halves ? [] : ['cost-vs-mst', 'cost-vs-optimum'] };
  }

  protected update(action: Action, arrivals: number[], departures: number[], meter: Meter): void {
    const { forest, definition } = this;
    const { churnPrice = OPTIONS.churnPrice.default as number, maxChanges = Infinity } = definition;
    const context = new SearchContext(forest, definition, meter);
    const audit = new Audit(context, this.deferred, this.longest, this.halves);
    const size = arrivals.length + departures.length;
    const isBulk = forest.root === NONE || (size >= LEAST_BULK && 4 * size >= forest.memberCount);
    const workBudget = action.kind === 'change' && !isBulk ? TUNING.workPerRequest * size : Infinity;
    const search = new LocalSearch(context, audit, { maxChanges, defersPriced: true, workBudget });
    if (action.kind === 'start') changeInBulk(search.within(NO_LIMITS), arrivals, departures, 0);
    else if (action.kind === 'repair') repair(search, this.published, arrivals, departures, churnPrice, action.change);
    else if (action.kind === 'optimize') {
      context.setPrice(churnPrice);
      optimize(search.within({ maxChanges: action.maxChanges ?? Infinity }), action.seed, action.effort);
    } else (isBulk ? changeInBulk : change)(search, arrivals, departures, churnPrice);
    context.flush();
  }
}

function change(search: LocalSearch, arrivals: number[], departures: number[], churnPrice: number): void {
  const { deferred } = search.audit;
  const waiting = deferred.size > 0 ? deferred.list() : undefined;
  for (const node of departures) leave(search, node);
  for (const node of arrivals.sort((a, b) => a - b)) join(search, node);
  search.context.setPrice(churnPrice);
  search.improve();
  if (waiting) search.retry(waiting);
}

function changeInBulk(search: LocalSearch, arrivals: number[], departures: number[], churnPrice: number): void {
  reconnectAll(search.context, arrivals, departures);
  if (search.forest.root === NONE) return;
  search.context.setPrice(churnPrice);
  search.sweepAll();
}
