import { quote, Refusal } from '../../protocol/refusal.js';
import type { Metric, Place } from '../../protocol/sessions.js';
import type { Joiner, Json } from '../contract.js';
import type { Site, Space } from './space.js';

/** The memo entries that a step has changed so far; null drops one. */
export type MemoPatch = Map<string, Json>;

export interface Arrival {
  /** Newcomers, and present members that are named again. */
  readonly joiners: readonly Joiner[];
  /** The members before the request. */
  readonly members: ReadonlySet<string>;
  readonly leavers: ReadonlySet<string>;
}

/** Where the vertices of a session on a metric are. */
export interface PositionStore {
  /**
   * Refuses a bad place, and changes nothing. The function that it returns records the newcomers' places, and names
   * those of them that were relays somewhere else.
   */
  prepare(arrival: Arrival): () => string[];
  forget(id: string): void;
  /** Ends a step. */
  commit(): void;
  /** As of the last `commit`. */
  readonly obeysTriangleInequality: boolean;
  space<S extends Site>(): Space<S>;
}

const FORMS: Record<Metric, { fields: readonly string[]; example: string }> = {
  euclidean: { fields: ['at'], example: '{"at": [x, y]}' },
  manhattan: { fields: ['at'], example: '{"at": [x, y]}' },
  geo: { fields: ['lat', 'lon'], example: '{"lat": 48.86, "lon": 2.35}' },
  explicit: { fields: ['distances'], example: '{"distances": {"other": 12.5}}' },
};

export function badPlace(id: string, why: string): Refusal {
  return new Refusal('invalid-place', `Member ${quote(id)} ${why}.`);
}

export function movedMember(id: string, how: string): Refusal {
  return new Refusal('member-moved', `Member ${quote(id)} is present ${how}. To move it, delete it and add it again.`);
}

export const isBlank = (place: Place = {}): boolean => Object.keys(place).length === 0;

/** Refuses a place that has other fields than the metric's, or lacks one of them. */
export function checkFields(metric: Metric, id: string, place: Place): void {
  const { fields, example } = FORMS[metric];
  const given = Object.keys(place);
  const foreign = given.find((field) => !fields.includes(field));
  const missing = fields.find((field) => !given.includes(field));
  if (foreign === undefined && missing === undefined) return;
  const fault = foreign === undefined ? `has no "${missing}"` : `has ${quote(foreign)}`;
  throw badPlace(id, `${fault}, but a place on the ${metric} metric is ${example}`);
}
