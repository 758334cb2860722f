import type { Definition, Meter } from '../contract.js';
import { NONE, nodeId } from '../graph/graph.js';
import { priceOfEdge } from '../links/churn-price.js';
import type { Forest } from '../links/forest.js';
import { children } from '../links/surgery.js';
import { Obstacles } from '../obstacles.js';
import type { Overlay } from '../view/overlay.js';
import { pathLimitOf } from '../view/path-limit.js';
import type { View } from '../view/view.js';
import { PathBound } from './path-bound.js';

const FLUSH_EVERY = 1024;

/** What the searches of one request share: the tree, the prices, and the running totals. */
export class SearchContext implements Meter {
  readonly view: View;
  readonly pathBound?: PathBound;
  /** False when `allows` is always true. */
  readonly isRestricted: boolean;
  /** What one edge in the diff costs, in units of weight. */
  price = 0;
  /** With no root, no edge is ever reported as reversed. */
  reversePrice = 0;
  /** In links scanned. */
  work = 0;
  /** The edges that were added or removed by choice. */
  changes = 0;
  private flushed = 0;
  private obstacles?: Obstacles;

  constructor(
    readonly forest: Forest,
    readonly definition: Definition,
    readonly meter: Meter,
    readonly overlay?: Overlay,
  ) {
    this.view = forest.view;
    const pathLimit = pathLimitOf(this.view, definition, overlay);
    this.pathBound = pathLimit && new PathBound(forest, pathLimit, overlay, this, meter);
    this.isRestricted = this.view.isHost !== undefined || overlay?.hasLoad === true;
  }

  /** The price of the diff so far. */
  get churnCost(): number {
    const { addedCount, removedCount, reversedCount } = this.forest;
    return this.price * (addedCount + removedCount) + this.reversePrice * reversedCount;
  }

  setPrice(churnPrice: number): void {
    const { cost, edgeCount, memberCount } = this.forest;
    this.price = priceOfEdge(churnPrice, cost, edgeCount, memberCount);
    this.reversePrice = this.definition.root === undefined ? 0 : this.price;
  }

  /** Whether the tree may use a link of the view away from this end. With no root, a host at the top has one edge. */
  allows(link: number, from: number): boolean {
    const { forest, view, overlay } = this;
    if (overlay && overlay.room(link, from) < 1) return false;
    if (!view.isHost?.[from]) return true;
    if (from !== forest.root) return false;
    const child = forest.firstChild(from);
    return this.definition.root !== undefined || child === NONE || forest.link(child) === link;
  }

  /** The one check of a move: whether all that it wrote is allowed, and the members below `tops` are within bounds. */
  keepsBounds(savepoint: number, tops: readonly number[]): boolean {
    const { pathBound, forest } = this;
    if (this.isRestricted) {
      const written = [
        ...forest.writtenSince(savepoint),
        ...(this.view.isHost?.[forest.root] ? children(forest, forest.root) : []),
      ];
      if (written.some((node) => this.isForbidden(node))) return false;
    }
    return !pathBound || tops.every((node) => !forest.has(node) || pathBound.holdsBelow(node));
  }

  /** Whether a node that the view connects to the tree could join it. */
  mayServe(node: number): boolean {
    const { view, definition, overlay, meter } = this;
    if (overlay && !overlay.isInPart(node)) return false;
    if (definition.root === undefined || (!this.pathBound && !this.isRestricted)) return true;
    this.obstacles ??= new Obstacles(view, definition, overlay, meter);
    return this.obstacles.before(nodeId(view.graph, node)) === undefined;
  }

  hasForbiddenEdge(): boolean {
    return this.isRestricted && this.forest.unorderedNodes().some((node) => this.isForbidden(node));
  }

  /** True when the edge into the node is not allowed. */
  isForbidden(node: number): boolean {
    const { forest } = this;
    return forest.link(node) !== NONE && !this.allows(forest.link(node), forest.parent(node));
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
