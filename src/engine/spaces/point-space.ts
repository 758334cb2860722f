import type { Meter } from '../contract.js';
import type { Geometry, Point } from './geometry.js';
import { Cell, type Item, MAX_INDEXED_AXES, setAside, unlist } from './kd-tree.js';
import {
  Closest,
  type Ends,
  type Neighbours,
  type Pair,
  type Scope,
  type Site,
  type Space,
  type Span,
} from './space.js';
import { boruvka, prim } from './spanning.js';

const FEW_PIECES = 32;

/** Sites with coordinates, in a k-d tree that is brought up to date only when a search needs it. */
export class PointSpace<S extends Site> implements Space<S> {
  readonly isMetric = true;
  private readonly items = new Map<S, Item<S>>();
  private readonly unlisted = new Set<Item<S>>();
  private top?: Cell<S>;
  private removals = 0;
  private search = 0;
  private axes = 0;

  constructor(
    private readonly geometry: Geometry,
    private readonly pointOf: (id: string) => Point,
    private readonly meter: Meter,
  ) {}

  insert(site: S): void {
    const item: Item<S> = { site, point: this.pointOf(site.id), leaf: undefined, asideIn: 0 };
    this.axes = this.geometry.axes(item.point);
    this.items.set(site, item);
    this.unlisted.add(item);
  }

  remove(site: S): void {
    const item = this.itemOf(site);
    this.items.delete(site);
    this.unlisted.delete(item);
    if (++this.removals > this.items.size) this.top = undefined;
    if (this.top) unlist(item);
  }

  prepare(): void {
    if (this.items.size > 0) this.index();
  }

  span({ a, b }: Ends<S>): Span {
    return { length: this.geometry.distance(this.itemOf(a).point, this.itemOf(b).point, Infinity) };
  }

  closest(side: readonly S[], { radius, accepts }: Scope<S>): Pair<S> | undefined {
    const { geometry } = this;
    const top = this.index();
    const search = ++this.search;
    const sources = side.map((site) => this.itemOf(site));
    for (const source of sources) setAside(source, search);
    const closest = new Closest<S>(radius);
    let measured = 0;
    const visit = (source: Item<S>, cell: Cell<S>, toBox: number): void => {
      if (cell.size === (cell.asideIn === search ? cell.aside : 0)) return;
      if (!closest.isBeatenBy(source.site, cell.first, toBox)) return;
      measured += 2 + cell.items.length;
      for (const { site, point, asideIn } of cell.items) {
        if (asideIn === search || (accepts && !accepts(site))) continue;
        closest.offer(source.site, site, geometry.distance(source.point, point, closest.bound));
      }
      const { left, right } = cell;
      if (!left || !right) return;
      const toLeft = this.toCell(source.point, left);
      const toRight = this.toCell(source.point, right);
      const leftFirst = toLeft === toRight ? left.first.id < right.first.id : toLeft < toRight;
      visit(source, leftFirst ? left : right, leftFirst ? toLeft : toRight);
      visit(source, leftFirst ? right : left, leftFirst ? toRight : toLeft);
    };
    for (const source of sources) {
      measured = 1;
      visit(source, top, this.toCell(source.point, top));
      this.spend(measured);
    }
    return closest.pair;
  }

  around(site: S, radius: number): Neighbours<S> {
    const { geometry } = this;
    const { point } = this.itemOf(site);
    const found = new Map<S, number>();
    const cells = [this.index()];
    for (const { low, high, items, left, right } of cells) {
      if (geometry.toBox(point, low, high) > radius) continue;
      if (left && right) cells.push(left, right);
      this.spend(2 + items.length);
      for (const item of items) {
        const length = geometry.distance(point, item.point, radius);
        if (length <= radius && item.site !== site) found.set(item.site, length);
      }
    }
    return { near: found, effort: found.size / (4 * this.items.size) };
  }

  connect(pieces: readonly (readonly S[])[], scope: Scope<S>): Pair<S>[] {
    if (this.axes <= MAX_INDEXED_AXES) {
      // Sites out of scope spoil a cell's bounds. For many searches, an index without them pays.
      const { accepts } = scope;
      return boruvka(accepts && pieces.length > FEW_PIECES ? this.only(accepts) : this, pieces, scope);
    }
    const distance = (one: Item<S>, other: Item<S>, limit: number): number =>
      this.geometry.distance(one.point, other.point, limit);
    return prim({ entries: this.items, distance }, pieces, scope, { spend: (measured) => this.spend(measured) });
  }

  private only(accepts: (site: S) => boolean): PointSpace<S> {
    const space = new PointSpace<S>(this.geometry, this.pointOf, this.meter);
    this.meter.spend(this.items.size);
    for (const site of this.items.keys()) if (accepts(site)) space.insert(site);
    return space.items.size === this.items.size ? this : space;
  }

  private toCell(point: Point, { spot, low, high }: Cell<S>): number {
    return spot ? this.geometry.distance(point, spot, Infinity) : this.geometry.toBox(point, low, high);
  }

  private itemOf(site: S): Item<S> {
    return this.items.get(site) as Item<S>;
  }

  private spend(distances: number): void {
    this.meter.spend(distances * (1 + (this.axes >> 3)));
  }

  private index(): Cell<S> {
    if (this.top && this.unlisted.size <= this.top.size) {
      for (const item of this.unlisted) this.top.insert(item);
    } else {
      this.spend(this.items.size * Math.ceil(Math.log2(this.items.size)));
      this.top = new Cell([...this.items.values()], this.axes);
      this.removals = 0;
    }
    if (this.unlisted.size > 0) this.unlisted.clear();
    return this.top;
  }
}
