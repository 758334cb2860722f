import type { Definition, Meter } from '../contract.js';
import { RootPaths } from '../search/root-paths.js';
import type { Overlay } from './overlay.js';
import { View } from './view.js';

/** The same path summed in another order must not count as longer. */
const ROUNDING = 1 + 1e-12;

/** How long a member's path from the root may be. */
export interface PathLimit {
  /** The view whose costs measure a path. */
  lengths: View;
  limit(root: number, member: number, meter: Meter): number;
}

export function pathLimitOf(
  view: View,
  { maxDelay, maxStretch }: Pick<Definition, 'maxDelay' | 'maxStretch'>,
  overlay?: Overlay,
): PathLimit | undefined {
  if (maxDelay !== undefined) {
    return { lengths: View.under(view.graph, { ...view.policy, minimize: 'delay' }), limit: () => maxDelay * ROUNDING };
  }
  if (maxStretch === undefined) return undefined;
  // A link with no room does not count as a shortest path. Otherwise its return could cut a member off.
  let withRoom: RootPaths | undefined;
  // One that is drained does count, so a drain keeps the bound as the user knows it.
  const whole = view.policy.drained ? View.under(view.graph, { ...view.policy, drained: undefined }) : view;
  const limit = (root: number, member: number, meter: Meter): number => {
    let paths = RootPaths.from(whole, root);
    if (overlay?.hasLoad && !paths.hasRoomTo(member, overlay, meter))
      paths = withRoom ??= RootPaths.from(whole, root, overlay);
    return maxStretch * paths.distance(member, meter) * ROUNDING;
  };
  return { lengths: view, limit };
}
