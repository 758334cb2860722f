import { MAX_MAGNITUDE } from '../../protocol/common.js';
import { Refusal } from '../../protocol/refusal.js';
import type { LinkAttributes, NodeAttributes } from '../../protocol/topologies.js';

/** A list of words for each row. Rows with the same words share one list; the first list is the empty one. */
export interface Words {
  readonly lists: readonly (readonly string[])[];
  readonly listOf: Int32Array;
}

/** What links and nodes may have besides weight and state. A column is absent while no row has it, and NaN is no value. */
export interface Attributes {
  readonly delay?: Float64Array;
  readonly capacity?: Float64Array;
  readonly reverseWeight?: Float64Array;
  readonly reverseDelay?: Float64Array;
  readonly reverseCapacity?: Float64Array;
  readonly linkTags?: Words;
  readonly risks?: Words;
  readonly nodeTags?: Words;
  /** 1 for a host, which forwards for nobody. */
  readonly isHost?: Float64Array;
  /** 1 for what is being emptied for maintenance. */
  readonly linkDrain?: Float64Array;
  readonly nodeDrain?: Float64Array;
}

/** All the attributes of some rows. What a row does not name, it loses. */
export type Rows<T> = readonly (readonly [row: number, values: T])[];

export const hasDrains = ({ attributes }: { attributes: Attributes }): boolean =>
  (attributes.linkDrain ?? attributes.nodeDrain) !== undefined;

export const wordsAt = (words: Words | undefined, row: number): readonly string[] =>
  words ? words.lists[words.listOf[row]] : [];

export function checkAmount(value: number | undefined, field: string): void {
  if (value === undefined || (value >= 0 && value <= MAX_MAGNITUDE)) return;
  const rule = value < 0 ? 'cannot be negative' : `must be at most ${MAX_MAGNITUDE}`;
  throw new Refusal('invalid-topology', `${field} is ${value}, and a ${field.split('.').at(-1)} ${rule}.`);
}

export function checkLinkAttributes({ delay, capacity, reverse = {} }: LinkAttributes, where: string): void {
  checkAmount(delay, `${where}.delay`);
  checkAmount(capacity, `${where}.capacity`);
  for (const [name, value] of Object.entries(reverse)) checkAmount(value, `${where}.reverse.${name}`);
}

export const hasLinkAttributes = ({ delay, capacity, reverse, tags, risks, drain }: LinkAttributes): boolean =>
  (delay ?? capacity ?? reverse ?? tags ?? risks ?? drain) !== undefined;

export function withLinkAttributes(old: Attributes, count: number, rows: Rows<LinkAttributes>): Attributes {
  if (rows.length === 0) return old;
  return present({
    ...old,
    delay: withNumbers(old.delay, count, rows, ({ delay }) => delay),
    capacity: withNumbers(old.capacity, count, rows, ({ capacity }) => capacity),
    reverseWeight: withNumbers(old.reverseWeight, count, rows, ({ reverse }) => reverse?.weight),
    reverseDelay: withNumbers(old.reverseDelay, count, rows, ({ reverse }) => reverse?.delay),
    reverseCapacity: withNumbers(old.reverseCapacity, count, rows, ({ reverse }) => reverse?.capacity),
    linkTags: withWords(old.linkTags, count, rows, ({ tags }) => tags),
    risks: withWords(old.risks, count, rows, ({ risks }) => risks),
    linkDrain: withNumbers(old.linkDrain, count, rows, ({ drain }) => (drain ? 1 : undefined)),
  });
}

export function withNodeAttributes(old: Attributes, count: number, rows: Rows<NodeAttributes>): Attributes {
  if (rows.length === 0) return old;
  return present({
    ...old,
    nodeTags: withWords(old.nodeTags, count, rows, ({ tags }) => tags),
    isHost: withNumbers(old.isHost, count, rows, ({ transit }) => (transit === false ? 1 : undefined)),
    nodeDrain: withNumbers(old.nodeDrain, count, rows, ({ drain }) => (drain ? 1 : undefined)),
  });
}

export function linkAttributes(columns: Attributes, link: number): LinkAttributes {
  const reverse = present({
    weight: numberAt(columns.reverseWeight, link),
    delay: numberAt(columns.reverseDelay, link),
    capacity: numberAt(columns.reverseCapacity, link),
  });
  return present({
    delay: numberAt(columns.delay, link),
    capacity: numberAt(columns.capacity, link),
    reverse: Object.keys(reverse).length > 0 ? reverse : undefined,
    tags: listAt(columns.linkTags, link),
    risks: listAt(columns.risks, link),
    drain: columns.linkDrain?.[link] ? true : undefined,
  });
}

export function nodeAttributes(columns: Attributes, node: number): NodeAttributes {
  return present({
    tags: listAt(columns.nodeTags, node),
    transit: columns.isHost?.[node] ? false : undefined,
    drain: columns.nodeDrain?.[node] ? true : undefined,
  });
}

export function numberAt(column: Float64Array | undefined, row: number): number | undefined {
  return column === undefined || Number.isNaN(column[row]) ? undefined : column[row];
}

function listAt(words: Words | undefined, row: number): string[] | undefined {
  return words?.listOf[row] ? [...wordsAt(words, row)] : undefined;
}

function present<T extends object>(record: T): T {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as T;
}

function withNumbers<T>(
  old: Float64Array | undefined,
  count: number,
  rows: Rows<T>,
  pick: (values: T) => number | undefined,
): Float64Array | undefined {
  if (rows.every(([row, values]) => pick(values) === numberAt(old, row))) return old;
  const column = old?.slice() ?? new Float64Array(count).fill(Number.NaN);
  // Adding 0 turns -0 into 0, as storing it would.
  for (const [row, values] of rows) column[row] = (pick(values) ?? Number.NaN) + 0;
  return column.every(Number.isNaN) ? undefined : column;
}

export function withWords<T>(
  old: Words | undefined,
  count: number,
  rows: Rows<T>,
  pick: (values: T) => readonly string[] | undefined,
): Words | undefined {
  const given = new Map(rows.map(([row, values]) => [row, JSON.stringify([...new Set(pick(values))])]));
  const oldTexts = old?.lists.map((list) => JSON.stringify(list)) ?? ['[]'];
  const oldText = (row: number): string => oldTexts[old?.listOf[row] ?? 0];
  if ([...given].every(([row, text]) => text === oldText(row))) return old;
  const numbers = new Map([['[]', 0]]);
  const listOf = new Int32Array(count).map((_, row) => {
    const text = given.get(row) ?? oldText(row);
    return numbers.get(text) ?? numbers.set(text, numbers.size).size - 1;
  });
  return numbers.size === 1 ? undefined : { lists: [...numbers.keys()].map((text) => JSON.parse(text)), listOf };
}
