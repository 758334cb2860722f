import { Deletions } from './deletions.js';
import type { Vertex } from './vertex.js';

/**
 * Gupta and Kumar, "Online Steiner Tree with Deletions" (arXiv:1312.7296), section 3.
 *
 * Idea: a deleted vertex stays in the hierarchical clustering as a zombie, and the tree does not change (Case I). A
 * level is bad when it has zombie clusters, and at least as many as alive ones. Then all zombie clusters of the lowest
 * bad level die, and the clusters are formed again without them (Case II).
 *
 * Guarantee: no level is bad, so the alive clusters pay for the zombies, and the cost is within a constant factor of
 * the optimum. n deletions change at most 3n edges, but one of them may change many.
 *
 * Complexity: Case I walks to the nearest alive vertex. Case II takes one pass over the tree, and closest-pair
 * searches from every piece but the largest. Memory is linear: fewer relays than members.
 */
export class Amortized extends Deletions {
  protected delete(leaver: Vertex): void {
    this.clustering.delete(leaver);
    this.restore();
  }

  protected restore(): void {
    for (let level = this.lowestBadLevel(); level >= 0; level = this.lowestBadLevel()) {
      const zombies = this.clustering.zombies(level, this.forest.vertices.values());
      const ends = zombies.flatMap(({ exits }) => exits.flatMap(({ a, b }) => [a, b]));
      for (const { vertices } of zombies) for (const vertex of vertices) this.forest.remove(vertex);
      this.current = undefined;
      this.recluster(ends);
    }
  }

  /** The forest is one tree, so a level has one cluster more than it has edges above it. */
  private lowestBadLevel(): number {
    return this.clustering.census().findIndex(({ alive, above }) => alive > 0 && above + 1 - alive >= alive);
  }
}
