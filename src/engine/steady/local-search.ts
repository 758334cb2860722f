import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { Audit } from './audit.js';
import { type Candidate, scan } from './candidates.js';
import { SearchContext } from './context.js';
import { DeferredMoves } from './deferred.js';
import { findHalving } from './halving.js';
import { MoveImpact } from './impact.js';
import { allPaths, bottomOf, bottomsOf, nodesOf, pathsAt, topOf } from './key-paths.js';
import { LongestPath } from './longest.js';
import { applyMove, completeCuts, type Move } from './move.js';
import { Reconnection } from './reconnect.js';
import { Region } from './region.js';
import { TUNING } from './tuning.js';
import { Worklist } from './worklist.js';

/** A saving below this share of the cost may be rounding error, and taking it could loop. */
export const NEGLIGIBLE = 1e-12;
/** A request stops retrying deferred moves once this many have not fitted. */
const MOST_MISFITS = 4;
/** What it costs to set up the searches for a move, in links scanned. */
const SETUP_WORK = 60;
/** A sweep over the whole tree gives up after this much work, which is a second or two. */
const SWEEP_WORK = 60e6;

export interface Limits {
  /** On the edges that the whole request adds or removes by choice. */
  readonly maxChanges: number;
  /** Whether a priced move that does not fit is deferred. A halving swap always is. */
  readonly defersPriced: boolean;
  /** The work after which one `improve` gives up on priced moves. */
  readonly workBudget: number;
  /** Priced moves end once the tree costs no more than this. */
  readonly goal?: number;
  /** In a repair, the links that changed. A priced move must have to do with them. */
  readonly changedLinks?: ReadonlySet<number>;
}

export const NO_LIMITS: Limits = { maxChanges: Infinity, defersPriced: true, workBudget: Infinity };

/** Works off a worklist and an audit, and takes the moves that pay for their churn or halve a key path. */
export class LocalSearch {
  readonly forest: Forest;
  private misfits = 0;
  /** Spent on priced moves since `improve` began. Unlike the context's whole work, it does not depend on any cache. */
  private pricedWork = 0;

  constructor(
    readonly context: SearchContext,
    readonly audit: Audit,
    readonly limits: Limits,
    readonly worklist = new Worklist(context.forest),
  ) {
    this.forest = context.forest;
  }

  get isAtGoal(): boolean {
    return this.limits.goal !== undefined && this.forest.cost <= this.limits.goal;
  }

  /** The same search under other limits. */
  within(limits: Partial<Limits>): LocalSearch {
    return new LocalSearch(this.context, this.audit, Object.assign({}, this.limits, limits), this.worklist);
  }

  /** A search on a copy of the tree, with churn free, no limits and no audit. */
  fork(): LocalSearch {
    const forest = this.forest.copy();
    const context = new SearchContext(forest, this.context.definition, this.context.meter, this.context.overlay);
    const audit = new Audit(context, new DeferredMoves(forest, new Map()), new LongestPath(forest), false);
    return new LocalSearch(context, audit, NO_LIMITS);
  }

  /** The key path is new, or has other ends than before. */
  changed(bottom: number): void {
    this.audit.changed(bottom);
    this.worklist.addPath(bottom);
  }

  /** The wide searches come last, since a move often replaces what they would look at; under a cap, first. */
  improve(): void {
    const { vertices, candidates, unscanned } = this.worklist;
    const { suspects } = this.audit;
    this.pricedWork = 0;
    while (vertices.size + candidates.length + unscanned.length + suspects.size > 0) {
      const isUrgent = this.limits.maxChanges < Infinity && unscanned.length + suspects.size > 0;
      if (vertices.size > 0 && !isUrgent) this.tryVertices();
      else if (unscanned.length > 0) this.scanAll();
      else if (candidates.length > 0 && !isUrgent) this.tryCandidate(candidates.pop() as Candidate);
      else this.trySuspects();
    }
  }

  /** Makes a wide change with the audit off, and then audits the whole tree. */
  auditAfter(change: () => void): void {
    this.audit.restartAfter(change);
    this.improve();
  }

  sweepAll(): void {
    this.auditAfter(() => this.sweep(allPaths(this.forest), this.context.work + SWEEP_WORK));
  }

  /** Tries every move at each of the nodes' key paths in turn, until the context has done `workLimit` in all. */
  sweep(nodes: readonly number[], workLimit: number): void {
    const { forest } = this;
    for (const node of nodes) {
      if (this.context.work >= workLimit || this.isAtGoal) return;
      if (forest.link(node) === NONE) continue;
      this.worklist.addShare(bottomOf(forest, node));
      this.improve();
    }
  }

  /** Takes up moves that earlier requests deferred. It starts somewhere else each time, so that none is passed over. */
  retry(links: Int32Array, mostMisfits = MOST_MISFITS): void {
    const { forest } = this;
    const { deferred } = this.audit;
    const start = forest.edgeCount + forest.memberCount;
    for (let at = 0; at < links.length && this.misfits < mostMisfits; at++) {
      const link = links[(start + at) % links.length];
      const node = forest.lowerEnd(link);
      if (node === NONE || !deferred.has(link)) continue;
      deferred.set(link, false);
      this.changed(bottomOf(forest, node));
      this.improve();
    }
  }

  private scanAll(): void {
    const { forest, context, audit, worklist } = this;
    for (const bottom of bottomsOf(forest, worklist.unscanned.splice(0))) {
      worklist.candidates.push(...scan(context, audit, nodesOf(forest, bottom), topOf(forest, bottom)));
    }
  }

  /** Clears suspects up to the first swap. No node may be waiting for its scan. */
  private trySuspects(): void {
    const { forest, context, audit } = this;
    for (const link of audit.suspects) {
      const node = forest.lowerEnd(link);
      const move = node === NONE ? undefined : findHalving(context, bottomOf(forest, node), audit);
      audit.suspects.delete(link);
      if (move && this.take(move, true)) return;
    }
  }

  private tryVertices(): void {
    const { vertices } = this.worklist;
    for (const vertex of vertices) {
      vertices.delete(vertex);
      if (this.tryVertex(vertex) && this.limits.maxChanges < Infinity) return;
    }
  }

  private tryVertex(node: number): boolean {
    const { forest } = this;
    if (!forest.has(node) || forest.edgeCount === 0) return false;
    const vertex = bottomOf(forest, node);
    if (this.worklist.isSmall(vertex)) return this.tryCuts(pathsAt(forest, vertex), []);
    return vertex !== forest.root && this.tryCuts([vertex], []);
  }

  /** Cuts the candidate's own path and its target, and the runner-up's target too where one move can take all. */
  private tryCandidate(candidate: Candidate): void {
    const { source, contact, target, saving, runnerUp } = candidate;
    const maySpeculate = this.pricedWork < TUNING.speculativeWork;
    if (!this.isOnTree(candidate) || (saving <= this.context.price && !maySpeculate)) return;
    const second = maySpeculate && runnerUp && this.isOnTree(runnerUp) ? runnerUp : undefined;
    const both = second && completeCuts(this.forest, [target, source, second.target]);
    const cuts = both ?? completeCuts(this.forest, [target, source]);
    if (cuts) this.tryCuts(cuts, both ? [source, contact, second.contact] : [source, contact]);
  }

  private isOnTree({ source, contact, target }: Candidate): boolean {
    const { forest } = this;
    return forest.link(target) !== NONE && forest.has(source) && forest.has(contact);
  }

  /** `wanted` are nodes that a piece may be attached by, however far from its top they are. */
  private tryCuts(cuts: number[], wanted: number[]): boolean {
    const { context } = this;
    const { workBudget, maxChanges } = this.limits;
    if (this.pricedWork >= workBudget || this.isAtGoal) return false;
    const region = new Region(context, cuts);
    context.spend(SETUP_WORK);
    const workBefore = context.work;
    const limit = region.worth - NEGLIGIBLE * this.forest.cost;
    const grafts = new Reconnection(context, region, wanted).solve(limit, workBudget - this.pricedWork);
    this.pricedWork += context.work - workBefore;
    if (grafts === undefined || !this.followsFromChange(cuts, grafts)) return false;
    if (this.take({ cuts, grafts }, false)) return true;
    return cuts.length > 1 && maxChanges > 0 && maxChanges < Infinity && this.tryEachCut(cuts, wanted);
  }

  /** Under a cap, a part of a move may fit where the whole did not. */
  private tryEachCut(cuts: number[], wanted: number[]): boolean {
    const isTaken = cuts.some((bottom) => this.tryCuts([bottom], wanted));
    if (isTaken) for (const bottom of cuts) this.worklist.addAround(bottom);
    return isTaken;
  }

  private followsFromChange(cuts: number[], grafts: number[]): boolean {
    const { forest } = this;
    const { changedLinks } = this.limits;
    if (!changedLinks) return true;
    const laid = new Set(grafts.filter((_, at) => at % 2 === 1));
    const isDropped = (link: number): boolean => changedLinks.has(link) && !laid.has(link);
    const { linkFrom, linkTo } = forest.view.graph.shape;
    const isAtChange = (link: number): boolean =>
      changedLinks.has(link) || forest.isTouched(linkFrom[link]) || forest.isTouched(linkTo[link]);
    return (
      [...laid].some((link) => forest.lowerEnd(link) === NONE && isAtChange(link)) ||
      cuts.some((cut) => nodesOf(forest, cut).some((node) => forest.isTouched(node) || isDropped(forest.link(node))))
    );
  }

  /** Makes the move, and takes it back unless it is worth it and fits. */
  private take(move: Move, isHalving: boolean): boolean {
    const { context, forest, audit } = this;
    const { maxChanges, defersPriced } = this.limits;
    const { churnCost } = context;
    const { cost, edgeCount } = forest;
    const savepoint = forest.savepoint();
    const impact = new MoveImpact(forest, audit, move, isHalving);
    applyMove(forest, move);
    context.spend(8 * (forest.savepoint() - savepoint));
    const saving = cost - forest.cost;
    const pays = isHalving
      ? !impact.isOnLoadedLinks(context.overlay)
      : saving > NEGLIGIBLE * cost && saving >= context.churnCost - churnCost;
    const isWanted = pays && context.keepsBounds(savepoint, impact.branchTops);
    const added = impact.newLinks.filter((link) => forest.lowerEnd(link) !== NONE).length;
    const changes = 2 * added + edgeCount - forest.edgeCount;
    if (isWanted && context.changes + changes <= maxChanges) {
      context.changes += changes;
      impact.report(this.worklist);
      return true;
    }
    forest.rollBack(savepoint);
    // A priced move that no request could fit is not waited for.
    if (isWanted && (isHalving || (defersPriced && (changes <= maxChanges || maxChanges === 0)))) {
      this.misfits++;
      audit.deferred.set(forest.link(move.cuts[0]), true);
    }
    return false;
  }
}
