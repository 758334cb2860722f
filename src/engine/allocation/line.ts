/** The members that lack a path, and the one order in which they get room. */
import { DEFAULT_PRIORITY } from '../../protocol/options.js';
import { obstacleOf, onePathIn, type Reaches, unservedIn } from '../../protocol/served.js';
import type { Diff } from '../../protocol/sessions.js';
import type { Definition } from '../contract.js';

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

const INTERRUPTING: readonly Diff['cause'][] = ['topology', 'capacity', 'preempted'];

/** A member keeps its place until it has all its paths, whatever the reason is. Only losing its last one gives it a new place. */
export function waitsAfter(before: Waits, after: Reaches, cause: Diff['cause'], now: number): Waits {
  const [unserved, onePath] = [unservedIn(after), onePathIn(after)];
  if (unserved.length + onePath.length === 0) return NO_WAITS;
  const waitOf = (id: string, hasPath: boolean): [string, Wait] => {
    const old = before.get(id);
    const isNew = !old || (old.hasPath && !hasPath);
    return [id, isNew ? { hasPath, isInterrupted: INTERRUPTING.includes(cause), since: now } : { ...old, hasPath }];
  };
  return new Map([...unserved.map((id) => waitOf(id, false)), ...onePath.map((id) => waitOf(id, true))]);
}

export const isSameWait = (one: Wait, other: Wait): boolean =>
  one.since === other.since && one.hasPath === other.hasPath && one.isInterrupted === other.isInterrupted;

export function placesOf(
  name: string,
  { priority = DEFAULT_PRIORITY }: Pick<Definition, 'priority'>,
  waits: Waits,
  reaches: Reaches,
): Place[] {
  const places = new Map<string, Place>();
  for (const [id, { hasPath, isInterrupted, since }] of waits) {
    const key = `${hasPath} ${isInterrupted} ${since}`;
    const isBlocked = places.get(key)?.isBlocked || obstacleOf(reaches, id) !== undefined;
    places.set(key, { name, priority, hasPath, isInterrupted, since, isBlocked });
  }
  return [...places.values()];
}

export const byName = (one: { name: string }, other: { name: string }): number =>
  Number(one.name > other.name) - Number(one.name < other.name);

type Class = Pick<Place, 'priority' | 'hasPath'>;

export const byClass = (one: Class, other: Class): number =>
  one.priority - other.priority || Number(one.hasPath) - Number(other.hasPath);

export const byPlace = (one: Place, other: Place): number =>
  byClass(one, other) ||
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

/**
 * Tells the second paths that the hold applies to as well: those that were lacking already when a member before them in
 * line was cut off. Room that they find now is most likely that member's, and it will need it when the link returns.
 */
export function olderSecondPaths(line: readonly Place[], now: number, holdMs: number): (place: Place) => boolean {
  const lastCutOff = new Map<number, number>();
  for (const { isInterrupted, hasPath, since, priority } of line)
    if (isInterrupted && !hasPath && now < since + holdMs)
      lastCutOff.set(priority, Math.max(since, lastCutOff.get(priority) ?? 0));
  return (place) =>
    place.hasPath && [...lastCutOff].some(([priority, since]) => priority <= place.priority && place.since < since);
}

/** Whether a session lacks no path, and still would move if it had room: off what is drained, or to separate two paths. */
export const isUnsettled = (
  options: Pick<Definition, 'bandwidth' | 'protected'>,
  settled: boolean,
  crossesDrained: boolean,
): boolean => options.bandwidth !== undefined && (crossesDrained || (options.protected === true && !settled));
