import type { Meter } from '../contract.js';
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
import { prim } from './spanning.js';
import { between, type Row, type Table } from './table.js';

/** Sites with explicit distances. Those need not be a metric, so every search reads whole rows. */
export class TableSpace<S extends Site> implements Space<S> {
  private readonly rows = new Map<S, Row>();

  constructor(
    private readonly table: Table,
    private readonly meter: Meter,
  ) {}

  insert(site: S): void {
    this.rows.set(site, this.table.rowOf(site.id));
  }

  remove(site: S): void {
    this.rows.delete(site);
  }

  span({ a, b }: Ends<S>): Span {
    return { length: between(this.rowOf(a), this.rowOf(b)) };
  }

  closest(side: readonly S[], { radius, accepts }: Scope<S>): Pair<S> | undefined {
    const inside = new Set(side);
    const sources = side.map((site) => this.rowOf(site));
    const closest = new Closest<S>(radius);
    for (const [site, row] of this.rows) {
      if (inside.has(site) || (accepts && !accepts(site))) continue;
      this.meter.spend(side.length);
      for (let at = 0; at < side.length; at++) closest.offer(side[at], site, between(sources[at], row));
    }
    return closest.pair;
  }

  around(site: S, radius: number): Neighbours<S> {
    this.meter.spend(this.rows.size);
    const source = this.rowOf(site);
    const found = new Map<S, number>();
    for (const [other, row] of this.rows) {
      const length = between(source, row);
      if (length <= radius && other !== site) found.set(other, length);
    }
    return { near: found, effort: 1 / this.rows.size };
  }

  connect(pieces: readonly (readonly S[])[], scope: Scope<S>): Pair<S>[] {
    return prim({ entries: this.rows, distance: between }, pieces, scope, this.meter);
  }

  private rowOf(site: S): Row {
    return this.rows.get(site) as Row;
  }
}
