import { DEFAULT_PRIORITY } from '../../protocol/options.js';
import type { Diff } from '../../protocol/sessions.js';
import type { Definition, Step } from '../contract.js';
import { definitionOf } from '../define.js';
import type { GraphChange } from '../graph/graph.js';
import { isVisible, type Tree } from '../tree.js';
import { addTo, changeOfUses, usesOf } from '../uses.js';
import { NO_WAITS, type Place, placesOf, type Waits, waitsAfter } from './line.js';
import { netStep } from './net-step.js';
import { amountOf } from './reservations.js';

/** A session as it is committed. */
export interface Stream {
  readonly name: string;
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
const CAUSES: readonly Diff['cause'][] = ['changes', 'add', 'delete', 'options', 'topology', 'capacity'];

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
    const next = new Draft(this.stream, progress, rises, { before: this, step, cause, now });
    const [amount, nextAmount] = [this, next].map(({ definition }) => amountOf(definition.bandwidth));
    if (amount !== nextAmount)
      for (const [key, copies] of usesOf(this.tree)) addTo(rises, key, copies * (nextAmount - amount));
    if (nextAmount > 0)
      for (const [key, copies] of changeOfUses([step], this.tree.memo)) addTo(rises, key, copies * nextAmount);
    return next;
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

  get places(): Place[] {
    return placesOf(this.name, this.definition, this.waits, this.last?.step ?? this.stream.tree);
  }

  /** Whether a member has lost a path that it had in the other draft. */
  harms(before: Draft): boolean {
    for (const [id, { hasPath }] of this.waits) {
      const had = before.waits.get(id);
      if (had ? had.hasPath && !hasPath : before.tree.members.has(id)) return true;
    }
    return false;
  }

  /** All its steps as one. Undefined when it has none. */
  get net(): { step: Step; cause: Diff['cause'] } | undefined {
    const steps: NonNullable<Draft['last']>[] = [];
    for (let last = this.last; last; last = last.before.last) steps.push(last);
    if (steps.length < 2) return steps[0];
    const visible = steps.filter(({ before, step }) => isVisible(step, before.tree));
    const cause = CAUSES.find((cause) => visible.some((step) => step.cause === cause)) ?? steps[0].cause;
    const options = steps.find(({ step }) => step.options)?.step.options;
    return { step: netStep(this.stream.tree, this.tree, { ...steps[0].step, options }), cause };
  }
}
