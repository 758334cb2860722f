import type { Obstacle } from '../protocol/sessions.js';
import type { Definition, Meter } from './contract.js';
import { findNode, NONE } from './graph/graph.js';
import { RootPaths } from './search/root-paths.js';
import type { Overlay } from './view/overlay.js';
import { type PathLimit, pathLimitOf } from './view/path-limit.js';
import { isRestrictive } from './view/policy.js';
import { View } from './view/view.js';

/** Says, for one request, what keeps a node from being served in a session with a root. */
export class Obstacles {
  private readonly root: number;
  private readonly pathLimit?: PathLimit;
  private pathsWithRoom?: RootPaths;

  constructor(
    private readonly view: View,
    private readonly definition: Definition,
    private readonly overlay: Overlay | undefined,
    private readonly meter: Meter,
  ) {
    this.root = findNode(view.graph, definition.root as string);
    // The shortest path with room always keeps `maxStretch`.
    this.pathLimit = pathLimitOf(view, { maxDelay: definition.maxDelay });
  }

  /** Undefined when it can be served. */
  before(id: string): Obstacle | 'network' | undefined {
    const { view, root, pathLimit, overlay, meter } = this;
    if (!this.connects(view, id)) {
      return isRestrictive(view.policy) && this.connects(unrestricted(view), id) ? 'policy' : 'network';
    }
    if (!pathLimit && !overlay?.hasLoad) return undefined;
    const node = findNode(view.graph, id);
    const lengths = pathLimit?.lengths ?? view;
    const limit = pathLimit?.limit(root, node, meter) ?? Number.MAX_VALUE;
    const paths = RootPaths.from(lengths, root);
    if (paths.distance(node, meter) > limit) return 'delay';
    if (!overlay?.hasLoad || paths.hasRoomTo(node, overlay, meter)) return undefined;
    this.pathsWithRoom ??= RootPaths.from(lengths, root, overlay);
    return this.pathsWithRoom.distance(node, meter) > limit ? 'capacity' : undefined;
  }

  private connects(view: View, id: string): boolean {
    const component = view.componentOf(id);
    if (component === NONE || component !== view.componentAt(this.root)) return false;
    if (view.parts) return view.sharePart(id, this.definition.root as string);
    if (!view.isHost || view.policy.isUndirected) return true;
    return RootPaths.from(view, this.root).distance(findNode(view.graph, id), this.meter) < Infinity;
  }
}

/** The network as it would be with no policy. */
export const unrestricted = ({ graph, policy }: View): View => View.under(graph, { isUndirected: policy.isUndirected });
