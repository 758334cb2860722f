import { Refusal } from '../../protocol/refusal.js';
import { isDown, sameName } from './names.js';
import { splitUnit } from './numbers.js';

export type Value = string | number;

export interface Column<Role> {
  readonly name: string;
  readonly role: Role | undefined;
  /** By node or link; holes where the file gives no value. */
  readonly values: (Value | undefined)[];
}

const MOST_COLUMNS = 64;
const MOST_NAMES = 1000;
const LONGEST_NAME = 200;

/** The attributes of all nodes or all links. Only those with a role, or that the request names, are stored. */
export class Attributes<Role extends string> {
  readonly columns: Column<Role>[] = [];
  /** The attributes that were not stored, and whether the first value of each was a number. */
  readonly ignored = new Map<string, boolean>();
  private readonly byName = new Map<string, Column<Role>>();

  constructor(
    private readonly roleOf: (name: string) => Role | undefined,
    private readonly requested: string | undefined,
  ) {}

  set(index: number, name: string, value: Value): void {
    if (value === '') return;
    const column = this.columnFor(name, value);
    if (column) column.values[index] = value;
  }

  /** The column that stores this attribute, if any does. */
  columnFor(name: string, sample: Value): Column<Role> | undefined {
    const known = this.byName.get(name);
    if (known || this.ignored.has(name) || name.length > LONGEST_NAME) return known;
    const role = this.roleOf(name);
    if (role || (this.requested !== undefined && sameName(name, this.requested))) return this.add(name, role);
    if (this.ignored.size < MOST_NAMES)
      this.ignored.set(name, typeof sample === 'number' || splitUnit(sample)?.[1] === '');
    return undefined;
  }

  /** Stores an attribute whose role the format fixes, whatever its name. */
  add(name: string, role: Role | undefined): Column<Role> {
    if (this.columns.length === MOST_COLUMNS) {
      const cause = `The file has more than ${MOST_COLUMNS} attributes that name a cost, port, state or place`;
      throw new Refusal('limit-exceeded', `${cause}. Remove those that you do not need.`);
    }
    const column = { name, role, values: [] };
    this.columns.push(column);
    this.byName.set(name, column);
    return column;
  }

  alias(name: string, column: Column<Role>): void {
    this.byName.set(name, column);
  }

  named(name: string): Column<Role> | undefined {
    return this.byName.get(name) ?? this.columns.find((column) => sameName(column.name, name));
  }

  names(): string[] {
    return [...this.byName.keys(), ...this.ignored.keys()];
  }

  text(index: number, role: Role): string | undefined {
    for (const column of this.columns) {
      if (column.role === role && column.values[index] !== undefined) return String(column.values[index]);
    }
    return undefined;
  }

  isDown(index: number): boolean {
    for (const { name, role, values } of this.columns) {
      const value = role === 'state' ? values[index] : undefined;
      if (value !== undefined && isDown(name, value)) return true;
    }
    return false;
  }
}
