/** What a report needs to know of a session's distances. */
export interface Baseline {
  lowerBound: number;
  lowerBoundMethod: string;
  /** Absent where it would take too long, or some members have no path of their own to each other. */
  spanningTreeCost?: number;
  /** With a root: the cost of a shortest-path tree, and each reachable member's shortest distance. */
  fromRoot?: { treeCost: number; shortest: (id: string) => number };
}
