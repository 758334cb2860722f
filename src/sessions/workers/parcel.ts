import { deserialize, serialize } from 'node:v8';
import { Pace } from '../scheduling/paced.js';

/**
 * A value on its way to or from a worker. Cloning a large one at once would hold the event loop, so each of its long
 * lists is left empty, and the items travel beside it in slices.
 */
export interface Parcel<T> {
  value: T;
  lists: { list: unknown[] | Map<unknown, unknown>; slices: Uint8Array[] }[];
}

const LONG_LIST = 256;
const ITEMS_PER_SLICE = 64;

const isRecord = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

export async function wrap<T>(whole: T): Promise<Parcel<T>> {
  const long: { list: unknown[] | Map<unknown, unknown>; items: unknown[] }[] = [];
  function hollow(value: unknown): unknown {
    if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, hollow(field)]));
    const isArray = Array.isArray(value);
    if (isArray && value.length <= LONG_LIST) return value.map(hollow);
    if (!isArray && !(value instanceof Map && value.size > LONG_LIST)) return value;
    const list = isArray ? [] : new Map();
    long.push({ list, items: isArray ? value : [...value] });
    return list;
  }
  const parcel: Parcel<T> = { value: hollow(whole) as T, lists: [] };
  const pace = new Pace();
  for (const { list, items } of long) {
    const slices: Uint8Array[] = [];
    for (let at = 0; at < items.length; at += ITEMS_PER_SLICE) {
      if (pace.isDue) await pace.pause();
      slices.push(serialize(items.slice(at, at + ITEMS_PER_SLICE)));
    }
    parcel.lists.push({ list, slices });
  }
  return parcel;
}

export async function unwrap<T>({ value, lists }: Parcel<T>): Promise<T> {
  const pace = new Pace();
  for (const { list, slices } of lists) {
    for (const slice of slices) {
      if (pace.isDue) await pace.pause();
      const items = deserialize(slice);
      if (Array.isArray(list)) list.push(...items);
      else for (const [key, item] of items) list.set(key, item);
    }
  }
  return value;
}
