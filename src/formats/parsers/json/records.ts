import { quote, Refusal } from '../../../protocol/refusal.js';
import type { Attributes } from '../../parsed/attributes.js';
import { reverseName } from '../../parsed/names.js';
import type { ParsedTopology } from '../../parsed/topology.js';

export type Fields = Record<string, unknown>;

const DEEPEST_ATTRIBUTE = 6;

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

const splitPaths = new Map<string, string[][]>();

/** The value at one of our own paths, such as `a.0.b|c`. `*` is the first item that has the rest of the path. */
export function at(value: unknown, path: string): unknown {
  let choices = splitPaths.get(path);
  if (!choices) {
    choices = path.split('|').map((choice) => choice.split('.').filter(Boolean));
    splitPaths.set(path, choices);
  }
  for (const keys of choices) {
    const found = follow(value, keys, 0);
    if (found !== undefined) return found;
  }
  return undefined;
}

function follow(value: unknown, keys: string[], step: number): unknown {
  if (step === keys.length) return value ?? undefined;
  if (typeof value !== 'object' || value === null) return undefined;
  if (keys[step] !== '*') return follow((value as Fields)[keys[step]], keys, step + 1);
  for (const item of Object.values(value)) {
    const found = follow(item, keys, step + 1);
    if (found !== undefined) return found;
  }
  return undefined;
}

export function itemsAt(value: unknown, path: string): unknown[] {
  const found = at(value, path);
  return Array.isArray(found) ? found : [];
}

/** Visits the objects of an array that may be absent. */
export function forEachRecord(list: unknown, path: string, visit: (record: Fields, index: number) => void): void {
  if (list === undefined || list === null) return;
  if (!Array.isArray(list)) throw new Refusal('unreadable-file', `At ${path}: expected an array.`);
  list.forEach((record, index) => {
    if (!isFields(record)) throw new Refusal('unreadable-file', `At ${path}[${index}]: expected an object.`);
    visit(record, index);
  });
}

/** An id as text. NetworkX writes a tuple as an array. `path` is where it was looked for. */
export function idOf(parsed: ParsedTopology, value: unknown, path: string, place: number | string): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return String(value);
  const [field] = path.split('|');
  if (typeof value === 'number') {
    throw parsed.refuse(place, `${quote(field)} has more digits than a JSON number keeps. Put it in quotes`);
  }
  if (Array.isArray(value) && value.flat(2).every((part) => typeof part !== 'object')) return JSON.stringify(value);
  throw parsed.refuse(
    place,
    `${quote(field)} ${(value ?? undefined) === undefined ? 'is missing' : 'must be a string or a number'}`,
  );
}

/** Copies a record's plain values, and those of the objects inside it. Of two with one name, the outer wins. */
export function copyAttributes(
  record: Fields,
  attributes: Attributes<string>,
  index: number,
  skipped: readonly string[],
  rename: (key: string) => string = (key) => key,
): void {
  const copy = (fields: Fields, parent: string, depth: number): void => {
    const keys = Object.keys(fields).filter((key) => depth > 0 || !skipped.includes(key));
    for (const key of keys) {
      const inner = fields[key];
      if (isFields(inner) && depth < DEEPEST_ATTRIBUTE) copy(inner, key, depth + 1);
    }
    for (const key of keys) {
      const value = fields[key];
      if (value === undefined || value === null || isFields(value) || (depth > 0 && key === 'id')) continue;
      const name = rename(key === 'value' && depth > 0 ? parent : (reverseName(parent, key) ?? key));
      if (Array.isArray(value)) attributes.setList(index, name, value.flatMap(plainItem));
      else attributes.set(index, name, typeof value === 'number' ? value : String(value));
    }
  };
  copy(record, '', 0);
}

/** An item of a list, which may be wrapped, as in FRR's `{"srlg": 7}`. */
function plainItem(item: unknown): string | number | [] {
  const inner = isFields(item)
    ? (item.name ?? (Object.keys(item).length === 1 ? Object.values(item)[0] : undefined))
    : item;
  return typeof inner === 'string' || typeof inner === 'number' ? inner : [];
}

/** The node at a link's end. The JSON dialects let it be missing from the list of nodes. */
export function endNode(parsed: ParsedTopology, id: string, link: number, nodesAreListed: boolean): number {
  if (nodesAreListed && !parsed.has(id)) {
    parsed.warnings.count('Nodes that only links name, added', () => `${quote(id)}, ${parsed.where(link)}`);
  }
  return parsed.node(id, link);
}
