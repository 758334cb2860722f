import type { Bound } from '../../protocol/sessions.js';
import type { Vertex } from './vertex.js';

/** What one request does to the reachable members. */
export interface Change {
  /** Alive in the forest, and without edges. */
  newcomers: Vertex[];
  /** Relays that are alive again, at a new place. */
  moved: Vertex[];
  /** Still marked alive. */
  leavers: Vertex[];
}

/** One of the paper's algorithms. It keeps a `Forest`, and holds nothing that it cannot derive from it and the memo. */
export interface Algorithm {
  readonly isSettled: boolean;
  /** The guarantees that rest on the triangle inequality. */
  readonly metricBounds: readonly Bound[];
  change(change: Change): void;
  /**
   * Every edge has its true length again, but the forest may be in pieces, and any other distance may have changed.
   * When the forest is not `damaged` and the new distances leave it as good as it was, nothing changes.
   */
  repair(damaged: boolean): void;
  optimize(maxChanges?: number): void;
}
