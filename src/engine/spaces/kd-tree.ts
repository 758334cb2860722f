import quickselect from 'quickselect';
import type { Point } from './geometry.js';
import type { Site } from './space.js';

/** Past this many axes a box excludes almost nothing, and the tree is one leaf. */
export const MAX_INDEXED_AXES = 10;
const LEAF_SIZE = 8;
/** A subtree is built again when one half holds more than this share of it. */
const MAX_SHARE = 0.75;

export interface Item<S extends Site> {
  readonly site: S;
  readonly point: Point;
  leaf?: Cell<S>;
  /** The search in which it was last set aside. */
  asideIn: number;
}

/** A subtree. Its box is a bound: removals leave it as it was. */
export class Cell<S extends Site> {
  readonly low: number[];
  readonly high: number[];
  /** No id in here comes before this one's. It lets a search skip ties, such as many coincident points. */
  first: Site;
  /** Set only if all its items are at this point. A box's distance may fall short of a tie, and this one cannot. */
  spot?: Point;
  size = 0;
  items: Item<S>[] = [];
  /** Both or neither. */
  left?: Cell<S>;
  right?: Cell<S>;
  axis = 0;
  /** How many of its items are set aside in the search `asideIn`. */
  aside = 0;
  asideIn = 0;

  constructor(
    items: Item<S>[],
    axes: number,
    readonly parent?: Cell<S>,
  ) {
    this.low = items[0].point.slice(0, axes);
    this.high = items[0].point.slice(0, axes);
    this.first = items[0].site;
    this.fill(items);
  }

  /** Adds an item below this cell, and restores the balance. */
  insert(item: Item<S>): void {
    let lopsided: Cell<S> | undefined;
    let cell: Cell<S> = this;
    for (cell.cover(item); cell.left && cell.right; cell.cover(item)) {
      const next: Cell<S> = item.point[cell.axis] < cell.right.low[cell.axis] ? cell.left : cell.right;
      if (next.size + 1 > MAX_SHARE * cell.size) lopsided ??= cell;
      cell = next;
    }
    cell.items.push(item);
    item.leaf = cell;
    if (cell.isOverfull()) lopsided ??= cell;
    lopsided?.fill(lopsided.collect([]));
  }

  private isOverfull(): boolean {
    return this.size > LEAF_SIZE && this.low.length <= MAX_INDEXED_AXES;
  }

  private cover({ site, point }: Item<S>): void {
    const { low, high } = this;
    for (let axis = 0; axis < low.length; axis++) {
      if (point[axis] < low[axis]) low[axis] = point[axis];
      if (point[axis] > high[axis]) high[axis] = point[axis];
    }
    if (this.size === 0 || site.id < this.first.id) this.first = site;
    if (this.size === 0) this.spot = point;
    else if (this.spot && !isSamePoint(this.spot, point)) this.spot = undefined;
    this.size++;
  }

  private collect(into: Item<S>[]): Item<S>[] {
    for (const item of this.items) into.push(item);
    this.left?.collect(into);
    this.right?.collect(into);
    return into;
  }

  private fill(items: Item<S>[]): void {
    const { low, high } = this;
    this.size = 0;
    low.fill(Infinity);
    high.fill(-Infinity);
    for (const item of items) this.cover(item);
    this.left = undefined;
    this.right = undefined;
    this.items = this.isOverfull() ? [] : items;
    for (const item of this.items) item.leaf = this;
    if (!this.isOverfull()) return;

    let axis = 0;
    for (let other = 1; other < low.length; other++) {
      if (high[other] - low[other] > high[axis] - low[axis]) axis = other;
    }
    const middle = items.length >> 1;
    quickselect(items, middle, 0, items.length - 1, (one, other) => one.point[axis] - other.point[axis]);
    this.axis = axis;
    this.left = new Cell(items.slice(0, middle), low.length, this);
    this.right = new Cell(items.slice(middle), low.length, this);
  }
}

const isSamePoint = (one: Point, other: Point): boolean => one.every((value, axis) => value === other[axis]);

export function unlist<S extends Site>(item: Item<S>): void {
  item.leaf?.items.splice(item.leaf.items.indexOf(item), 1);
  for (let cell = item.leaf; cell; cell = cell.parent) {
    cell.size--;
    if (cell.first !== item.site || cell.size === 0) continue;
    const halves = [cell.left, cell.right].flatMap((half) => (half?.size ? half.first : []));
    const sites = [...halves, ...cell.items.map(({ site }) => site)];
    cell.first = sites.reduce((one, other) => (one.id < other.id ? one : other));
  }
}

/** Hides an item from one search, which can then skip every cell that holds nothing else. */
export function setAside<S extends Site>(item: Item<S>, search: number): void {
  item.asideIn = search;
  for (let cell = item.leaf; cell; cell = cell.parent) {
    cell.aside = cell.asideIn === search ? cell.aside + 1 : 1;
    cell.asideIn = search;
  }
}
