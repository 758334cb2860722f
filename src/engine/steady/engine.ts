import { OPTIONS } from '../../protocol/options.js';
import type { Definition, Meter, ResolvedRequest, Saved, Status, TreeChange } from '../contract.js';
import { NONE } from '../graph/graph.js';
import { capOf, LinkEngine, type Update } from '../links/link-engine.js';
import { pathLimitOf } from '../view/path-limit.js';
import type { View } from '../view/view.js';
import { Audit } from './audit.js';
import { SearchContext } from './context.js';
import { DeferredMoves } from './deferred.js';
import { closeGap } from './gap.js';
import { join, leave } from './join-leave.js';
import { LocalSearch, NO_LIMITS } from './local-search.js';
import { LongestPath } from './longest.js';
import { optimize } from './optimize.js';
import { reconnectAll } from './reconnect-all.js';
import { repair } from './repair.js';
import { BOUND, RunningBound } from './running-bound.js';
import { TUNING } from './tuning.js';

/** A batch is applied in one go when it is this large, and changes at least a quarter of the members. */
const LEAST_BULK = 16;

/**
 * A cheap tree that changes little.
 *
 * Idea: a join takes the shortest path to the tree, and a leave prunes. Then a local search near what changed takes
 * the moves whose saving pays for their churn, and every swap that halves a key path.
 * Guarantee: while it lists no suspended bound, no key path has a halving swap.
 * Complexity: the neighbourhood of the key paths that change.
 */
export class SteadyEngine extends LinkEngine {
  private readonly deferred: DeferredMoves;
  private readonly longest: LongestPath;
  /** With `maxGap`, and for one step after it is unset. */
  private readonly bound?: RunningBound;
  /** False where a halving swap could break a bound on paths, or would not give the bound on cost. */
  private readonly halves: boolean;

  constructor(definition: Definition, view: View, saved: Saved, meter: Meter) {
    super(definition, view, saved, meter);
    this.deferred = new DeferredMoves(this.forest, saved.memo, this.tree.published);
    this.longest = new LongestPath(this.forest);
    if (definition.maxGap !== undefined || saved.memo.has(BOUND)) {
      this.bound = new RunningBound(this.forest, definition.root !== undefined, saved.memo);
    }
    this.halves = view.isSymmetric && !pathLimitOf(view, definition);
  }

  override step(request: ResolvedRequest, meter: Meter): TreeChange {
    this.deferred.beginStep();
    this.longest.beginStep();
    this.bound?.beginStep();
    return super.step(request, meter);
  }

  override undo(): void {
    super.undo();
    this.deferred.undo();
    this.longest.undo();
    this.bound?.undo();
  }

  protected status(): Status {
    const memo = this.deferred.endStep();
    const settled = this.deferred.size === 0;
    const isBounded = settled && this.halves && this.definition.bandwidth === undefined;
    const status: Status = { memo, settled, suspendedBounds: isBounded ? [] : ['cost-vs-mst', 'cost-vs-optimum'] };
    const { bound } = this;
    const { maxGap } = this.definition;
    if (bound) memo.push(...bound.endStep());
    if (!bound || maxGap === undefined) return status;
    return { ...status, lowerBound: bound.value, gapMet: this.forest.cost <= (1 + maxGap) * bound.value };
  }

  protected update(update: Update): void {
    const { action, arrivals, departures, overlay, meter } = update;
    const { forest, definition } = this;
    const { churnPrice = OPTIONS.churnPrice.default as number } = definition;
    const maxChanges = capOf(action, definition);
    // Swaps that the load held back may be anywhere, and a cached radius must not decide which of them are found.
    if (overlay?.hasLoad) this.longest.forget();
    const context = new SearchContext(forest, definition, meter, overlay);
    const audit = new Audit(context, this.deferred, this.longest, this.halves);
    const size = arrivals.length + departures.length;
    const changesPart = overlay?.part !== undefined && context.hasForbiddenEdge();
    const isBulk = forest.root === NONE || changesPart || (size >= LEAST_BULK && 4 * size >= forest.memberCount);
    const workBudget = action.kind === 'change' && !isBulk ? TUNING.workPerRequest * size : Infinity;
    const search = new LocalSearch(context, audit, { maxChanges, defersPriced: true, workBudget });
    if (action.kind === 'start') changeInBulk(search.within(NO_LIMITS), update, 0);
    else if (action.kind === 'repair') repair(search, this.tree.published, update, churnPrice, action.change);
    else if (action.kind === 'optimize') {
      context.setPrice(churnPrice);
      optimize(search.within({ maxChanges: action.maxChanges ?? Infinity }), action.seed, action.effort);
    } else (isBulk ? changeInBulk : change)(search, update, churnPrice);
    if (this.bound) this.keepGap(search, this.bound, update);
    context.flush();
  }

  private keepGap(search: LocalSearch, bound: RunningBound, { action, arrivals, departures, meter }: Update): void {
    const { maxGap } = this.definition;
    const isUntouched =
      action.kind === 'repair' &&
      action.change?.improved.length === 0 &&
      this.tree.published.dead.length + this.forest.touched.length === 0;
    if (maxGap === undefined || this.forest.cost === 0) bound.forget();
    else if (action.kind === 'change') bound.follow(arrivals, departures, meter);
    // A link that fails off the tree leaves the bound valid, and must change nothing.
    else if (isUntouched && this.tree.published.outdated.size === 0) return;
    else if (action.kind !== 'optimize') bound.forget();
    // An optimization asks for the work, and new options may have put the gap within reach.
    if (action.kind === 'optimize' || (action.kind === 'repair' && !action.change)) bound.pause = undefined;
    if (maxGap !== undefined) closeGap(search, bound, maxGap);
  }
}

function change(search: LocalSearch, { arrivals, departures }: Update, churnPrice: number): void {
  const { deferred } = search.audit;
  const waiting = deferred.size > 0 ? deferred.list() : undefined;
  for (const node of departures) leave(search, node);
  for (const node of arrivals.sort((a, b) => a - b)) join(search, node);
  search.context.setPrice(churnPrice);
  search.improve();
  if (waiting) search.retry(waiting);
}

function changeInBulk(search: LocalSearch, { arrivals, departures }: Update, churnPrice: number): void {
  reconnectAll(search.context, arrivals, departures);
  if (search.forest.root === NONE) return;
  search.context.setPrice(churnPrice);
  search.sweepAll();
}
