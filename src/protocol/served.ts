/** Whom a session serves. `unreachable` describes one tree, and a protected member is served while either tree reaches it. */
import type { Obstacle } from './sessions.js';

/** Whom one tree does not reach, and why. */
export interface Reach {
  unreachable: readonly string[];
  blocked?: Readonly<Record<string, Obstacle>>;
}

/** A state or a diff. */
export type Reaches = Reach & { backup?: Partial<Reach> & { cost: number } };

/** The second tree's. Where that has none of its own, as in diffs of earlier releases, it is the first tree's. */
export const secondReach = (both: Reaches): Reach => (both.backup?.unreachable ? (both.backup as Reach) : both);

/** The members that no tree reaches. */
export function unservedIn(both: Reaches): readonly string[] {
  const second = secondReach(both);
  if (second === both || both.unreachable.length === 0) return both.unreachable;
  const missed = new Set(second.unreachable);
  return both.unreachable.filter((id) => missed.has(id));
}

/** The members that only one of two trees reaches. */
export function onePathIn(both: Reaches): string[] {
  const second = secondReach(both);
  if (second === both) return [];
  const unserved = new Set(unservedIn(both));
  return [...both.unreachable, ...second.unreachable].filter((id) => !unserved.has(id));
}

/** What forbids a path that the member lacks. Undefined when it lacks none, or the network has none. */
export function obstacleOf(both: Reaches, id: string): Obstacle | undefined {
  return [both, secondReach(both)].find(({ blocked = {} }) => Object.hasOwn(blocked, id))?.blocked?.[id];
}
