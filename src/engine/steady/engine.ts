import type { Engine, Meter, Opening, ResolvedRequest, Step } from '../contract.js';
import { NONE } from '../links/forest.js';
import { LinkEngine, type Standing } from '../links/link-engine.js';
import type { Turnover } from '../links/roster.js';
import { Backlog } from './backlog.js';
import { Longest } from './longest.js';
import { join, leave } from './membership.js';
import { mend } from './mend.js';
import { optimize } from './optimize.js';
import { repair } from './repair.js';
import { Search } from './search.js';

/** Keeps the cost on operators' networks within about 1% of the optimum. */
export const DEFAULT_CHURN_PRICE = 0.039;

/** A batch is applied in one go when it is this large, and changes at least a quarter of the members. */
const LEAST_BULK = 16;
/** The work on priced moves for one join or leave: a millisecond or two. Only members very far apart reach it. */
const PATIENCE = 50_000;

/**
 * A cheap tree that changes little.
 *
 * Idea: a join takes the shortest path to the tree, and a leave prunes. Then a local search near what changed takes
 * the moves whose saving pays for their churn, and every swap that halves a key path.
 * Guarantee: while it is settled and has no delay bound, no key path has a halving swap.
 * Complexity: the neighbourhood of the key paths that change.
 */
class SteadyEngine extends LinkEngine {
  private readonly backlog: Backlog;
  private readonly longest: Longest;

  constructor(opening: Opening) {
    super(opening);
    this.backlog = new Backlog(this.forest, opening.saved.memo);
    this.longest = new Longest(this.forest);
  }

  override step(request: ResolvedRequest, meter: Meter): Step {
    this.backlog.beginStep();
    this.longest.beginStep();
    return super.step(request, meter);
  }

  override undo(): void {
    super.undo();
    this.backlog.undo();
    this.longest.undo();
  }

  protected standing(): Standing {
    const memo = this.backlog.endStep();
    const settled = this.backlog.size === 0;
    const isBounded = settled && this.definition.maxStretch === undefined;
    return { memo, settled, suspendedBounds: isBounded ? [] : ['cost-vs-mst', 'cost-vs-optimum'] };
  }

  protected rebuild(request: ResolvedRequest, turnover: Turnover, meter: Meter): void {
    const { forest, definition } = this;
    const { churnPrice = DEFAULT_CHURN_PRICE, maxChanges = Infinity } = definition;
    const search = new Search(forest, definition, meter, this.backlog, this.longest);
    const size = turnover.arrivals.length + turnover.departures.length;
    if (request.kind !== 'start') search.rewirer.cap = maxChanges;
    if (request.kind === 'start') changeInBulk(search, turnover, 0);
    else if (request.kind === 'repair') repair(search, this.ledger, turnover, churnPrice, request.change);
    else if (request.kind === 'optimize') {
      search.rewirer.cap = request.maxChanges ?? Infinity;
      search.job.setPrice(churnPrice);
      optimize(search, request.seed, request.effort);
    } else if (forest.root === NONE || (size >= LEAST_BULK && 4 * size >= forest.memberCount)) {
      changeInBulk(search, turnover, churnPrice);
    } else change(search, turnover, churnPrice);
    search.job.report();
  }
}

function change({ job, agenda, rewirer, backlog }: Search, turnover: Turnover, churnPrice: number): void {
  const held = backlog.size > 0 ? backlog.list() : undefined;
  for (const node of turnover.departures) leave(job, agenda, node);
  for (const node of turnover.arrivals.toSorted((a, b) => a - b)) join(job, agenda, node);
  job.setPrice(churnPrice);
  rewirer.patience = PATIENCE * (turnover.arrivals.length + turnover.departures.length);
  rewirer.settle();
  if (held) rewirer.retry(held);
}

function changeInBulk(search: Search, turnover: Turnover, churnPrice: number): void {
  const { forest, job } = search;
  mend(job, turnover);
  if (forest.root === NONE) return;
  job.setPrice(churnPrice);
  search.sweepAll();
}

export function openSteady(opening: Opening): Engine {
  return new SteadyEngine(opening);
}
