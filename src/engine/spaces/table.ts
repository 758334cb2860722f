import type { Json, Meter } from '../contract.js';
import type { MemoPatch } from './positions.js';

const ROW_PREFIX = 'distances:';
const DETOUR = 'detour';
/** A detour must be shorter by more than this share: less is taken for rounding. */
const DETOUR_MARGIN = 1e-9;

/** A pair that was given in both directions, with two values. The table holds their mean. */
export type Skew = [id: string, out: number, back: number];

/** A vertex's distances to those that were there when it came. Of two rows, the one with the higher `order` counts. */
export type Stored = {
  order: number;
  ids: string[];
  distances: number[];
  skews?: Skew[];
  /** Entries for vertices that are gone were dropped. */
  trimmed?: true;
};

/** The first three vertices to break the triangle inequality. `order` is that of the last of them. */
type Detour = { order: number; ids: string[] };

export interface Row {
  readonly id: string;
  stored: Stored;
  column: number;
  /** By the other vertex's column, which is lower. */
  cells: Float64Array;
}

export function between(one: Row, other: Row): number {
  if (one === other) return 0;
  return one.column > other.column ? one.cells[other.column] : other.cells[one.column];
}

/** The distances between the present vertices of an `explicit` session. */
export class Table {
  /** In rising `order`. */
  readonly rows = new Map<string, Row>();
  private columns = 0;
  private lastOrder = 0;
  private detour?: Detour;
  /** The rows before this order are known to obey the triangle inequality. */
  private uncheckedFrom: number;
  private hasShrunk = false;

  constructor(
    memo: ReadonlyMap<string, Json>,
    private readonly patch: MemoPatch,
    private readonly meter: Meter,
  ) {
    const saved = [...memo].filter(([key]) => key.startsWith(ROW_PREFIX)) as [string, Stored][];
    saved.sort(([, one], [, other]) => one.order - other.order);
    for (const [key, stored] of saved) this.load(key.slice(ROW_PREFIX.length), stored);
    this.detour = memo.get(DETOUR) as Detour | undefined;
    this.uncheckedFrom = this.detour?.order ?? Infinity;
  }

  get hasDetour(): boolean {
    return this.detour !== undefined;
  }

  rowOf(id: string): Row {
    return this.rows.get(id) as Row;
  }

  /** `distances` go with the present rows, in their order. */
  append(id: string, distances: number[], skews: Skew[]): void {
    const stored: Stored = { order: this.lastOrder + 1, ids: [...this.rows.keys()], distances };
    if (skews.length > 0) stored.skews = skews;
    this.load(id, stored);
    this.patch.set(ROW_PREFIX + id, stored);
    this.uncheckedFrom = Math.min(this.uncheckedFrom, stored.order);
  }

  remove(id: string): void {
    const { order } = this.rowOf(id).stored;
    this.rows.delete(id);
    this.patch.set(ROW_PREFIX + id, null);
    this.hasShrunk = true;
    if (order === this.lastOrder) this.lastOrder = [...this.rows.values()].at(-1)?.stored.order ?? 0;
    if (!this.detour?.ids.includes(id)) return;
    this.detour = undefined;
    this.patch.set(DETOUR, null);
  }

  commit(): void {
    if (this.hasShrunk) this.shrink();
    this.hasShrunk = false;
    if (this.detour || this.uncheckedFrom === Infinity) return;
    this.detour = this.findDetour();
    this.uncheckedFrom = this.detour?.order ?? Infinity;
    if (this.detour) this.patch.set(DETOUR, this.detour);
  }

  private load(id: string, stored: Stored): void {
    this.meter.spend(stored.ids.length);
    const cells = new Float64Array(this.columns);
    stored.ids.forEach((other, index) => {
      const earlier = this.rows.get(other);
      if (earlier) cells[earlier.column] = stored.distances[index];
    });
    this.rows.set(id, { id, stored, column: this.columns++, cells });
    this.lastOrder = stored.order;
  }

  /** Rewrites only what is more than half waste, so that each removal pays for one row's worth. */
  private shrink(): void {
    const most = 2 * this.rows.size + 8;
    for (const row of this.rows.values()) {
      const { order, ids, distances, skews = [] } = row.stored;
      if (ids.length <= most) continue;
      this.meter.spend(ids.length);
      const isKept = (_: unknown, index: number): boolean => this.rows.has(ids[index]);
      row.stored = { order, ids: ids.filter(isKept), distances: distances.filter(isKept), trimmed: true };
      if (skews.length > 0) row.stored.skews = skews.filter(([id]) => this.rows.has(id));
      this.patch.set(ROW_PREFIX + row.id, row.stored);
    }
    if (this.columns <= most) return;
    const rows = [...this.rows.values()];
    rows.forEach((row, index) => {
      this.meter.spend(index);
      row.cells = Float64Array.from(rows.slice(0, index), ({ column }) => row.cells[column]);
    });
    for (const [index, row] of rows.entries()) row.column = index;
    this.columns = rows.length;
  }

  private findDetour(): Detour | undefined {
    const rows = [...this.rows.values()];
    const columns = Int32Array.from(rows, ({ column }) => column);
    for (const [last, { id, stored, cells }] of rows.entries()) {
      if (stored.order < this.uncheckedFrom) continue;
      for (let middle = 1; middle < last; middle++) {
        this.meter.spend(1 + (middle >> 2));
        const first = findThirdCorner(cells[columns[middle]], cells, rows[middle].cells, columns, middle);
        if (first >= 0) return { order: stored.order, ids: [rows[first].id, rows[middle].id, id] };
      }
    }
    return undefined;
  }
}

/** The first of `count` vertices that makes no triangle with two others, which are `base` apart; or -1. */
function findThirdCorner(
  base: number,
  one: Float64Array,
  other: Float64Array,
  columns: Int32Array,
  count: number,
): number {
  for (let index = 0; index < count; index++) {
    const sum = one[columns[index]] + other[columns[index]];
    const difference = Math.abs(one[columns[index]] - other[columns[index]]);
    const margin = DETOUR_MARGIN * sum;
    if (base > sum + margin || difference > base + margin) return index;
  }
  return -1;
}
