import { DEFAULT_PRIORITY } from '../../protocol/options.js';
import { obstacleOf } from '../../protocol/served.js';
import type { Diff } from '../../protocol/sessions.js';
import type { Definition, Json, Step } from '../contract.js';
import { definitionOf } from '../define.js';
import { DRAINED, drainedIn } from '../drain/memo.js';
import type { GraphChange } from '../graph/graph.js';
import { isVisible, type Standing, type Tree } from '../tree.js';
import { addTo, changeOfUses, usesOf } from '../uses.js';
import { isUnsettled, NO_WAITS, type Place, placesOf, type Waits, waitsAfter } from './line.js';
import { netStep } from './net-step.js';
import { amountOf } from './reservations.js';

/** A session as it is committed. */
export interface Stream {
  readonly name: string;
  /** Sorts sessions from the oldest to the newest. */
  readonly created: string;
  readonly definition: Definition;
  readonly tree: Tree;
  readonly waits: Waits;
  /** Present while its tree was made for an older topology. Without `change`, anything may have changed since. */
  readonly missed?: { change?: GraphChange };
}

/**
 * How far a tree has followed its topology. A `repaired` tree uses nothing that is down or forbidden, but has not yet
 * been offered the links that got better.
 */
export type Progress = 'behind' | 'repaired' | 'current';

/** Where a draft has several causes, its one diff has the first of these. */
const CAUSES: readonly Diff['cause'][] = ['changes', 'add', 'delete', 'options', 'preempted', 'topology', 'capacity'];

/** A session with the steps that a plan has made for it. It is immutable, so a plan takes a step back by dropping it. */
export class Draft {
  readonly name: string;
  readonly definition: Definition;
  readonly waits: Waits;
  private built?: Tree;

  private constructor(
    readonly stream: Stream,
    readonly progress: Progress,
    /** By how many bit/s it has raised each direction's reservation, by key. */
    readonly rises: ReadonlyMap<string, number>,
    private readonly last?: { before: Draft; step: Step; cause: Diff['cause']; now: number },
    /** The sessions that it has taken room from. */
    readonly preempted: readonly string[] = [],
  ) {
    const { definition, waits } = last?.before ?? stream;
    this.name = stream.name;
    this.definition = last?.step.options ? definitionOf(definition, last.step.options) : definition;
    this.waits = !last
      ? waits
      : this.definition.bandwidth
        ? waitsAfter(waits, last.step, last.cause, last.now)
        : NO_WAITS;
  }

  static of(stream: Stream): Draft {
    return new Draft(stream, stream.missed ? 'behind' : 'current', new Map());
  }

  after(step: Step, cause: Diff['cause'], now: number, progress = this.progress): Draft {
    const rises = new Map(this.rises);
    const next = new Draft(this.stream, progress, rises, { before: this, step, cause, now }, this.preempted);
    const [amount, nextAmount] = [this.amount, next.amount];
    if (amount !== nextAmount)
      for (const [key, copies] of usesOf(this.tree)) addTo(rises, key, copies * (nextAmount - amount));
    if (nextAmount > 0)
      for (const [key, copies] of changeOfUses([step], this.tree.memo)) addTo(rises, key, copies * nextAmount);
    return next;
  }

  having(preempted: readonly string[]): Draft {
    return new Draft(this.stream, this.progress, this.rises, this.last, [...new Set(preempted)].sort());
  }

  /** Copied only when it is asked for, which a draft of one step seldom is. */
  get tree(): Tree {
    const { last } = this;
    if (!last) return this.stream.tree;
    if (!this.built) {
      this.built = last.before.tree.copy();
      this.built.apply(last.step);
    }
    return this.built;
  }

  get priority(): number {
    return this.definition.priority ?? DEFAULT_PRIORITY;
  }

  /** Of one copy of the stream, in bit/s. */
  get amount(): number {
    return amountOf(this.definition.bandwidth);
  }

  get standing(): Standing {
    return this.last?.step ?? this.stream.tree;
  }

  get places(): Place[] {
    return placesOf(this.name, this.definition, this.waits, this.standing);
  }

  get isUnsettled(): boolean {
    const step = this.last?.step;
    return step !== undefined && isUnsettled(this.definition, step.settled, this.drained.length > 0);
  }

  /** What its tree crosses that is drained. */
  private get drained(): readonly Json[] {
    const { last } = this;
    if (!last) return drainedIn(this.stream.tree.memo);
    return last.step.memo.some(([key]) => key === DRAINED) ? drainedIn(new Map(last.step.memo)) : last.before.drained;
  }

  /** Whether the member has no path, and lacks only room for one. */
  isBlocked(id: string): boolean {
    return this.waits.get(id)?.hasPath === false && obstacleOf(this.standing, id) === 'capacity';
  }

  /** Whether a member has lost a path that it had in the other draft. */
  harms(before: Draft): boolean {
    return [...this.waits].some(
      ([id, { hasPath }]) =>
        (before.waits.get(id)?.hasPath ?? before.tree.members.has(id)) && (!hasPath || !before.waits.has(id)),
    );
  }

  /** Whether a member that the other draft serves has no path. */
  cutsOff(before: Draft): boolean {
    return [...this.waits].some(([id, { hasPath }]) => !hasPath && (before.waits.get(id)?.hasPath ?? true));
  }

  /** Whether it has fewer paths than the other draft, less protection, or more that is drained. */
  isWorseThan(other: Draft): boolean {
    const [own, others] = [this, other].map(({ standing }) => standing.unprotectedCount ?? 0);
    return this.harms(other) || own > others || this.drained.length > other.drained.length;
  }

  freesRoom(before: Draft): boolean {
    const keys = new Set([...before.rises.keys(), ...this.rises.keys()]);
    return [...keys].some((key) => (this.rises.get(key) ?? 0) < (before.rises.get(key) ?? 0));
  }

  /** The edges that its steps with this cause have changed. */
  changesFor(cause: Diff['cause']): number {
    const diffs = this.steps.flatMap((each) =>
      each.cause === cause ? [each.step, each.step.backup ?? []].flat() : [],
    );
    return diffs.reduce(
      (sum, { added, removed, reversed }) => sum + added.length + removed.length + reversed.length,
      0,
    );
  }

  /** All its steps as one. Undefined when it has none. */
  get net(): { step: Step; cause: Diff['cause'] } | undefined {
    const { steps, preempted } = this;
    if (steps.length < 2 && preempted.length === 0) return steps[0];
    const visible = steps.filter(({ before, step }) => isVisible(step, before.standing));
    const cause = CAUSES.find((cause) => visible.some((step) => step.cause === cause)) ?? steps[steps.length - 1].cause;
    const options = steps.find(({ step }) => step.options)?.step.options;
    const last = { ...steps[0].step, options, ...(preempted.length > 0 && { preempted: [...preempted] }) };
    return { step: netStep(this.stream.tree, this.tree, last), cause };
  }

  /** The last one first. */
  private get steps(): NonNullable<Draft['last']>[] {
    const steps: NonNullable<Draft['last']>[] = [];
    for (let last = this.last; last; last = last.before.last) steps.push(last);
    return steps;
  }
}
