import type { Definition, Meter } from '../contract.js';
import type { Forest } from '../links/forest.js';
import type { View } from '../view/view.js';
import { PathBound } from './path-bound.js';

const FLUSH_EVERY = 1024;
/** Past this no saving could pay, and sums of prices would lose the weights to rounding. */
const HIGHEST_PRICE = 1e6;
/** Without this limit, a few members on a large network would hardly ever be rewired. */
const MOST_LINKS_PER_MEMBER = 6;

/** What the searches of one request share: the tree, the prices, and the running totals. */
export class SearchContext implements Meter {
  readonly view: View;
  readonly pathBound?: PathBound;
  /** What one edge in the diff costs, in units of weight. */
  price = 0;
  /** With no root, no edge is ever reported as reversed. */
  reversePrice = 0;
  /** In links scanned. */
  work = 0;
  /** The edges that were added or removed by choice. */
  changes = 0;
  private flushed = 0;

  constructor(
    readonly forest: Forest,
    readonly definition: Definition,
    readonly meter: Meter,
  ) {
    this.view = forest.view;
    this.pathBound = PathBound.of(forest, definition, this, meter);
  }

  /** The price of the diff so far. */
  get churnCost(): number {
    const { addedCount, removedCount, reversedCount } = this.forest;
    return this.price * (addedCount + removedCount) + this.reversePrice * reversedCount;
  }

  /**
   * The unit is the tree's mean link weight, times the root of its links per member. Where members are far apart, a
   * move is wide and the next request nearby undoes it sooner.
   */
  setPrice(churnPrice: number): void {
    const { cost, edgeCount, memberCount } = this.forest;
    const spread = Math.sqrt(Math.min(edgeCount / memberCount, MOST_LINKS_PER_MEMBER));
    this.price = edgeCount > 0 ? (Math.min(churnPrice, HIGHEST_PRICE) * spread * cost) / edgeCount : 0;
    this.reversePrice = this.definition.root === undefined ? 0 : this.price;
  }

  /** The one check of a move: whether the members below these nodes are still within the session's bounds. */
  keepsBounds(nodes: readonly number[]): boolean {
    const { pathBound, forest } = this;
    return !pathBound || nodes.every((node) => !forest.has(node) || pathBound.holdsBelow(node));
  }

  spend(work: number): void {
    this.work += work;
    if (this.work - this.flushed >= FLUSH_EVERY) this.flush();
  }

  /** Tells the meter of the work that it has not heard of yet. */
  flush(): void {
    const work = this.work - this.flushed;
    this.flushed = this.work;
    this.meter.spend(work);
  }
}
