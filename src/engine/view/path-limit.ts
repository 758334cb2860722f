import type { Definition, Meter } from '../contract.js';
import { RootPaths } from '../search/root-paths.js';
import { View } from './view.js';

/** The same path summed in another order must not count as longer. */
const ROUNDING = 1 + 1e-12;

/** How long a member's path from the root may be. */
export interface PathLimit {
  /** The view whose costs measure a path. */
  lengths: View;
  limit(root: number, member: number, meter: Meter): number;
}

export function pathLimitOf(view: View, { maxDelay, maxStretch }: Definition): PathLimit | undefined {
  if (maxDelay !== undefined) {
    return { lengths: View.under(view.graph, { ...view.policy, minimize: 'delay' }), limit: () => maxDelay * ROUNDING };
  }
  if (maxStretch === undefined) return undefined;
  return {
    lengths: view,
    limit: (root, member, meter) => maxStretch * RootPaths.from(view, root).distance(member, meter) * ROUNDING,
  };
}
