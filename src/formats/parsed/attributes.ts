import { Refusal } from '../../protocol/refusal.js';
import { saysUp, truthOf } from './names.js';
import { NO_VALUE, splitUnit } from './numbers.js';
import { sameName } from './words.js';

export type Value = string | number;

export interface Column<Role> {
  readonly name: string;
  role: Role | undefined;
  /** By node or link; holes where the file gives no value. */
  readonly values: (Value | undefined)[];
}

const MOST_COLUMNS = 64;
/** A file is never refused for these. Past this many of them, the rest are ignored. */
const OPTIONAL_ROLES = new Set<string | undefined>([
  'capacity',
  'unit',
  'tags',
  'risks',
  'transit',
  'drain',
  'reverse',
  'reverseAmount',
  'tree',
  'type',
]);
const MOST_OPTIONAL_COLUMNS = 24;
const MOST_NAMES = 1000;
const LONGEST_NAME = 200;

const isList = (role: string | undefined): boolean => role === 'tags' || role === 'risks';

/** The attributes of all nodes or all links. Only those with a role, or that the request names, are stored. */
export class Attributes<Role extends string> {
  readonly columns: Column<Role>[] = [];
  /** The attributes that were not stored, and whether the first value of each was a number. */
  readonly ignored = new Map<string, boolean>();
  /** The format has no null, so its writers put `null`, `None` or `-` where a link has no port or id. */
  spellsOutNull = false;
  private readonly byName = new Map<string, Column<Role>>();
  private readonly otherLists = new Set<string>();
  private optionalColumns = 0;

  constructor(
    private readonly roleOf: (name: string) => Role | undefined,
    private readonly requested: (string | undefined)[],
  ) {}

  set(index: number, name: string, value: Value): void {
    if (value === '') return;
    const column = this.columnFor(name, value);
    if (!column) return;
    // GML writes a list by repeating its key.
    const earlier = isList(column.role) ? column.values[index] : undefined;
    column.values[index] = earlier === undefined ? value : `${earlier}\n${value}`;
  }

  /** Whether setting this value would replace another. */
  contradicts(index: number, name: string, value: Value): boolean {
    const column = this.byName.get(name);
    return value !== '' && !isList(column?.role) && (column?.values[index] ?? value) !== value;
  }

  /** Gives one item the tags and risks of another, and the amounts that it lacks itself. */
  absorb(index: number, other: number): void {
    for (const { name, role, values } of this.columns) {
      const value = values[other];
      if (value === undefined || role === 'state' || role === 'id') continue;
      if (values[index] === undefined) values[index] = value;
      else if (isList(role) && values[index] !== value) this.set(index, name, value);
    }
  }

  /** Only tags and risks can be lists. Each item ends a line. */
  setList(index: number, name: string, items: Value[]): void {
    if (items.length > 0 && isList(this.byName.get(name)?.role ?? this.listRole(name))) {
      this.set(index, name, `${items.join('\n')}\n`);
    }
  }

  private listRole(name: string): Role | undefined {
    if (name.length > LONGEST_NAME || this.otherLists.has(name)) return undefined;
    const role = this.roleOf(name);
    if (!isList(role) && this.otherLists.size < MOST_NAMES) this.otherLists.add(name);
    return role;
  }

  /** The column that stores this attribute, if any does. */
  columnFor(name: string, sample: Value): Column<Role> | undefined {
    const known = this.byName.get(name);
    if (known || this.ignored.has(name) || name.length > LONGEST_NAME) return known;
    const role = this.roleOf(name);
    const hasRoom = !OPTIONAL_ROLES.has(role) || this.optionalColumns < MOST_OPTIONAL_COLUMNS;
    const isRequested = this.requested.some((each) => each !== undefined && sameName(name, each));
    if ((role && hasRoom) || isRequested) return this.add(name, role);
    if (this.ignored.size < MOST_NAMES)
      this.ignored.set(name, typeof sample === 'number' || splitUnit(sample)?.[1] === '');
    return undefined;
  }

  /** Stores an attribute whose role the format fixes, whatever its name. */
  add(name: string, role: Role | undefined): Column<Role> {
    if (OPTIONAL_ROLES.has(role)) this.optionalColumns++;
    else if (this.columns.length - this.optionalColumns === MOST_COLUMNS) {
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

  withRole(role: Role): Column<Role>[] {
    return this.columns.filter((column) => column.role === role);
  }

  names(): string[] {
    return [...this.byName.keys(), ...this.ignored.keys()];
  }

  text(index: number, role: Role): string | undefined {
    for (const column of this.columns) {
      if (column.role !== role || column.values[index] === undefined) continue;
      const text = String(column.values[index]);
      if (!(this.spellsOutNull && NO_VALUE.test(text))) return text;
    }
    return undefined;
  }

  isDrained(index: number): boolean {
    return this.columns.some(({ role, values }) => role === 'drain' && truthOf(String(values[index])));
  }

  /** Undefined where the file does not say. Down by one attribute is down, whatever the others say. */
  isUp(index: number): boolean | undefined {
    let up: boolean | undefined;
    for (const { name, role, values } of this.columns) {
      const value = role === 'state' ? values[index] : undefined;
      const said = value === undefined ? undefined : saysUp(name, value);
      if (said === false) return false;
      up ??= said;
    }
    return up;
  }
}
