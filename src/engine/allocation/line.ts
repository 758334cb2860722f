/** The members that lack a path, and the one order in which they get room. */
import { DEFAULT_PRIORITY } from '../../protocol/options.js';
import type { Diff } from '../../protocol/sessions.js';
import type { Definition, Step } from '../contract.js';

/** One member's place in line, apart from its session's priority. */
export interface Wait {
  /** True for a protected member that lacks only its second path. */
  hasPath: boolean;
  /** It had the path until the network changed, or another session took its room. */
  isInterrupted: boolean;
  /** In ms since 1970. */
  since: number;
}

/** By member. It is never changed in place. Only sessions with a bandwidth have any. */
export type Waits = ReadonlyMap<string, Wait>;

export const NO_WAITS: Waits = new Map();

/** The members of one session that have equal waits. */
export interface Place extends Wait {
  name: string;
  priority: number;
  /** False when the network has no path to any of them, so that only a change of the topology can help. */
  isBlocked: boolean;
}

type Standing = Pick<Step, 'blocked'> & { unreachable: readonly string[] };

const INTERRUPTING: readonly Diff['cause'][] = ['topology', 'capacity'];

/** A member keeps its place for as long as it lacks the same path, whatever the reason is. */
export function waitsAfter(before: Waits, step: Step, cause: Diff['cause'], now: number): Waits {
  if (step.unreachable.length === 0) return NO_WAITS;
  const fresh = { hasPath: false, isInterrupted: INTERRUPTING.includes(cause), since: now };
  return new Map(step.unreachable.map((id) => [id, before.get(id) ?? fresh]));
}

export const isSameWait = (one: Wait, other: Wait): boolean =>
  one.since === other.since && one.hasPath === other.hasPath && one.isInterrupted === other.isInterrupted;

export function placesOf(
  name: string,
  { priority = DEFAULT_PRIORITY }: Pick<Definition, 'priority'>,
  waits: Waits,
  { blocked = {} }: Standing,
): Place[] {
  const places = new Map<string, Place>();
  for (const [id, { hasPath, isInterrupted, since }] of waits) {
    const key = `${hasPath} ${isInterrupted} ${since}`;
    const isBlocked = places.get(key)?.isBlocked || Object.hasOwn(blocked, id);
    places.set(key, { name, priority, hasPath, isInterrupted, since, isBlocked });
  }
  return [...places.values()];
}

export const byName = (one: { name: string }, other: { name: string }): number =>
  Number(one.name > other.name) - Number(one.name < other.name);

export const byPlace = (one: Place, other: Place): number =>
  one.priority - other.priority ||
  Number(one.hasPath) - Number(other.hasPath) ||
  Number(other.isInterrupted) - Number(one.isInterrupted) ||
  one.since - other.since ||
  byName(one, other);

/** Until this time, members that were never served are offered no room. So a flap gives nothing away. */
export function holdEnd(line: Iterable<Place>, holdMs: number): number {
  let end = 0;
  for (const { isInterrupted, hasPath, since } of line)
    if (isInterrupted && !hasPath) end = Math.max(end, since + holdMs);
  return end;
}
