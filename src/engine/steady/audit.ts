import { NONE } from '../graph/graph.js';
import { findContacts } from './contacts.js';
import type { SearchContext } from './context.js';
import type { DeferredMoves } from './deferred.js';
import { HALF, type Suspects } from './halving.js';
import { allPaths, bottomOf, lengthOf, nodesNear, type Segment, segmentsBetween } from './key-paths.js';
import type { LongestPath } from './longest.js';

/**
 * Tracks the key paths that may have a halving swap. While it is on, it keeps the invariant that the cost bound rests
 * on: such a swap either ends at a node that is waiting for its scan, or its key path is a suspect or is deferred.
 */
export class Audit implements Suspects {
  /** Key paths, each by one of its links. */
  readonly suspects = new Set<number>();

  constructor(
    private readonly context: SearchContext,
    readonly deferred: DeferredMoves,
    readonly longest: LongestPath,
    private isOn: boolean,
  ) {}

  /** How far from a node a halving swap can end. */
  get radius(): number {
    return this.isOn ? HALF * this.longest.value : -1;
  }

  isSuspect(bottom: number): boolean {
    const { suspects, deferred } = this;
    const { forest } = this.context;
    if (suspects.size + deferred.size === 0) return false;
    for (let node = bottom; node === bottom || forest.isDegree2Relay(node); node = forest.parent(node)) {
      if (suspects.has(forest.link(node)) || deferred.has(forest.link(node))) return true;
    }
    return false;
  }

  /** The key path is new, or has other ends than before. */
  changed(bottom: number): void {
    this.suspect(bottom);
    this.measure(bottom);
  }

  /** Enough for a joiner's key path: it is a shortest path to the tree, so nothing halves it. */
  measure(bottom: number): void {
    if (this.isOn) this.longest.include(lengthOf(this.context.forest, bottom));
  }

  /** A path of length `gap` joins the two ends of these segments. */
  spanned(segments: readonly Segment[], gap: number): void {
    for (const { lowest, length, isWhole } of segments) {
      if (isWhole && length > 0 && gap <= HALF * length) this.suspect(lowest);
    }
  }

  /** A move has put some nodes on the other side of the key paths between these two. Those up to `trusted` are safe. */
  recut(one: number, other: number, trusted: number): void {
    if (!this.isOn) return;
    for (const { lowest, length, isWhole } of segmentsBetween(this.context, one, other)) {
      if (isWhole && length > trusted) this.suspect(lowest);
    }
  }

  /**
   * A degree-2 relay is about to become a key vertex. If its path had no swap, a swap for one half can only start in
   * the other half, nearer to this vertex than to that half's far end. That argument needs every scan to be done.
   */
  splitting(vertex: number, isAllScanned: boolean): void {
    if (!this.isOn) return;
    const { forest } = this.context;
    const lower = bottomOf(forest, vertex);
    if (!isAllScanned || this.isSuspect(lower)) {
      for (const bottom of [vertex, lower]) this.suspect(bottom);
      return;
    }
    forest.setMember(vertex, true);
    const [above, below] = [lengthOf(forest, vertex), lengthOf(forest, lower)];
    if (above > 0) this.searchFrom(nodesNear(forest, vertex, false, HALF * below), HALF * above);
    if (below > 0) this.searchFrom(nodesNear(forest, vertex, true, HALF * above), HALF * below);
    forest.setMember(vertex, false);
  }

  /**
   * For a wide change, which is cheaper to audit all at once afterwards than move by move. The longest paths go first,
   * and then confine the searches of the others.
   */
  restartAfter(change: () => void): void {
    const { isOn } = this;
    const { forest } = this.context;
    this.isOn = false;
    change();
    this.isOn = isOn;
    this.longest.forget();
    if (!isOn) return;
    const paths = allPaths(forest).map((bottom) => ({ bottom, length: lengthOf(forest, bottom) }));
    for (const { bottom } of paths.sort((a, b) => b.length - a.length)) this.suspect(bottom);
  }

  private searchFrom(sources: number[], radius: number): void {
    for (const { source, node, distance } of findContacts(this.context, sources, NONE, radius, radius)) {
      this.spanned(segmentsBetween(this.context, source, node), distance);
    }
  }

  private suspect(bottom: number): void {
    if (this.isOn) this.suspects.add(this.context.forest.link(bottom));
  }
}
