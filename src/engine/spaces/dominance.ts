import type { Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import { Dijkstra } from '../search/dijkstra.js';
import type { View } from '../view/view.js';

/** For each node that the main search visits, this one may visit so many. */
const VISITS_PER_QUESTION = 6;

class Workspace extends Dijkstra {}

/**
 * Finds the nodes that are closer to a site which a search has found than to where it began. Whatever lies beyond such
 * a node is closer to that site too, so a search for neighbours ends there.
 */
export class DominanceFilter {
  private readonly search: Dijkstra;
  private credit = 0;

  constructor(
    view: View,
    radius: number,
    private readonly meter: Meter,
  ) {
    this.search = view.workspace(Workspace).begin(view.out, radius);
  }

  addSite(node: number): void {
    this.search.addSource(node);
  }

  /** True only if a site is less than `length` from the node. It may miss one, to keep its work in step. */
  dominates(node: number, length: number): boolean {
    const { search } = this;
    for (this.credit += VISITS_PER_QUESTION; this.credit > 0 && search.distanceTo(node) >= length; this.credit--) {
      const nearest = search.next(length);
      if (nearest === NONE) break;
      this.meter.spend(search.expand(nearest));
    }
    return search.distanceTo(node) < length;
  }
}
