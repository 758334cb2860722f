import type { Json, Meter } from '../contract.js';
import { findNode, NONE, nodeId } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { DualAscent } from '../report/dual-ascent.js';
import { MOST_WORK, schedule } from '../report/network-bound.js';
import { roundCeiling } from '../report/scaled-costs.js';

export const BOUND = 'bound';
/** After this many joins and leaves the ascent starts again, which bounds both the memo and the work of a reload. */
const MOST_CHANGES = 24;
const SPEED_UP = 0.25;

/** It says how to repeat the ascent, which is far shorter than the ascent's sets. */
type Recipe = {
  value: number;
  seed: number;
  ceiling: number;
  /** `+ID` and `-ID`, since the ascent began. */
  changes: string[];
};

/** After a missed gap, only the first `rounds` attempts are made, until so many more joins and leaves have come. */
type Pause = { rounds: number; changes: number };

/**
 * A lower bound that follows the members from request to request. The ascent behind it is a cache: one that is repeated
 * from the memo is the same as one that has run all along.
 */
export class RunningBound {
  /** It is kept in the memo beside the recipe, and outlasts any one ascent. */
  pause?: Pause;
  private recipe?: Recipe;
  private before: { recipe?: Recipe; pause?: Pause } = {};
  private ascent?: DualAscent;
  private root = NONE;

  constructor(
    private readonly forest: Forest,
    private readonly isRooted: boolean,
    memo: ReadonlyMap<string, Json>,
  ) {
    const saved = memo.get(BOUND) as (Recipe & { pause?: Pause }) | undefined;
    if (!saved) return;
    const { pause, ...recipe } = saved;
    [this.recipe, this.pause] = [recipe, pause];
  }

  get isKnown(): boolean {
    return this.recipe !== undefined;
  }

  get value(): number {
    return this.recipe?.value ?? 0;
  }

  beginStep(): void {
    this.before = { recipe: this.recipe, pause: this.pause };
  }

  /** The memo entry, if this step changed it. */
  endStep(): [string, Json][] {
    if (!this.recipe) this.pause = undefined;
    const { recipe, pause, before } = this;
    if (recipe === before.recipe && pause === before.pause) return [];
    return [[BOUND, recipe ? { ...recipe, ...(pause && { pause }) } : null]];
  }

  undo(): void {
    if (this.recipe !== this.before.recipe) this.ascent = undefined;
    [this.recipe, this.pause] = [this.before.recipe, this.before.pause];
  }

  /** For when the network may have become cheaper. */
  forget(): void {
    this.recipe = this.ascent = undefined;
  }

  /** Call it once the forest has its new members. */
  follow(arrivals: readonly number[], departures: readonly number[], meter: Meter): void {
    const { forest, recipe, pause } = this;
    const { graph } = forest.view;
    const changes = [
      ...departures.map((node) => `-${nodeId(graph, node)}`),
      ...arrivals.map((node) => `+${nodeId(graph, node)}`),
    ];
    if (pause)
      this.pause = pause.changes > changes.length ? { ...pause, changes: pause.changes - changes.length } : undefined;
    const all = [...(recipe?.changes ?? []), ...changes];
    if (!recipe || all.length > MOST_CHANGES || forest.cost > recipe.ceiling) {
      this.forget();
      return;
    }
    const isValid = this.ascent ? this.apply(changes, meter) : this.repeat({ ...recipe, changes: all }, meter);
    if (!isValid || !this.ascent) this.forget();
    // With more members, the old bound still holds.
    else
      this.recipe = {
        ...recipe,
        changes: all,
        value: Math.max(this.ascent.value, departures.length > 0 ? 0 : recipe.value),
      };
  }

  /** Runs a new ascent, and keeps it if it is the best. Gives its work. */
  restart(seed: number, meter: Meter): number {
    const { ascent: old, root, value } = this;
    const recipe = { value, seed, ceiling: roundCeiling(2 * this.forest.cost), changes: [] };
    this.repeat(recipe, meter);
    const ascent = this.ascent as DualAscent;
    if (ascent.value >= value) this.recipe = { ...recipe, value: ascent.value };
    else [this.ascent, this.root] = [old, root];
    return ascent.work;
  }

  private repeat({ seed, ceiling, changes }: Recipe, meter: Meter): boolean {
    const { forest } = this;
    const { view } = forest;
    const members = new Set(forest.nodes().filter((node) => forest.isMember(node)));
    for (const change of changes.toReversed())
      members[change[0] === '+' ? 'delete' : 'add'](findNode(view.graph, change.slice(1)));
    members.delete(NONE);
    const source = this.isRooted ? forest.root : NONE;
    const { order, roots } = schedule(
      view,
      [...members].sort((a, b) => a - b),
      { root: source, source },
      seed,
    );
    if (order.length === 0) return false;
    this.root = roots.root;
    this.ascent = new DualAscent(view, roots, ceiling, SPEED_UP);
    this.ascent.update(order, [], MOST_WORK, meter);
    return this.apply(changes, meter);
  }

  /** False when the ascent's root has left. */
  private apply(changes: readonly string[], meter: Meter): boolean {
    for (const change of changes) {
      const node = findNode(this.forest.view.graph, change.slice(1));
      if (node === this.root) return false;
      if (node === NONE) continue;
      this.ascent?.update(
        change[0] === '+' ? [node] : [],
        change[0] === '+' ? [] : [node],
        MOST_WORK / MOST_CHANGES,
        meter,
      );
    }
    return true;
  }
}
