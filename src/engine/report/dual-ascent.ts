import type { Meter } from '../contract.js';
import { Heap } from '../search/heap.js';
import type { View } from '../view/view.js';

/** How one ascent is run. Every choice gives a valid bound; they differ in strength and in work. */
export interface Schedule {
  readonly root: number;
  /** In the order that breaks ties. */
  readonly terminals: readonly number[];
  /** A set grows until its cut is this many times the smallest other. */
  readonly tolerance: number;
  /** It also grows until that has taken this share of the work of finding it again. 0 is the plain method. */
  readonly haste: number;
}

/**
 * Wong, "A dual ascent approach for Steiner tree problems on a directed graph" (Mathematical Programming 28, 1984).
 *
 * Idea: point an optimal tree away from a root. It has an arc into every set of nodes that holds a terminal and not
 * the root. Give such sets values so that no arc enters sets worth more than its weight: their sum is then at most the
 * tree's cost. Each terminal's set is the nodes that reach it over arcs that are used up, and the set with the fewest
 * entering arcs is raised first, as it uses up the least.
 *
 * Guarantee: a lower bound at every moment. Weights are whole numbers below 2^53 here, so nothing is rounded.
 *
 * Complexity: each raise is one shortest-path search backwards from a terminal, over what is left of the weights. It
 * has its own loop, since it counts the cut as it goes.
 */
export class DualAscent {
  /** Arcs scanned in all runs so far. */
  work = 0;
  /** For the arc from v to w, what is left of the weight from w into v. */
  private readonly residual: Float64Array;
  /** When each node entered the growing set. */
  private readonly time: Float64Array;
  private readonly seenIn: Int32Array;
  private readonly insideIn: Int32Array;
  private readonly isActive: Uint8Array;
  private readonly inside: Int32Array;
  private readonly frontier = new Heap();
  private raises = 0;
  private value = 0;

  constructor(
    private readonly view: View,
    /** Whole numbers, one for each of the view's entering arcs. */
    private readonly weights: Float64Array,
    private readonly meter: Meter,
  ) {
    const { nodeCount } = view;
    this.residual = new Float64Array(weights.length);
    this.time = new Float64Array(nodeCount);
    this.seenIn = new Int32Array(nodeCount);
    this.insideIn = new Int32Array(nodeCount);
    this.isActive = new Uint8Array(nodeCount);
    this.inside = new Int32Array(nodeCount);
  }

  /** Raises sets until the root reaches every terminal, or `work` passes `deadline`. Returns their sum. */
  run({ root, terminals, tolerance, haste }: Schedule, deadline: number): number {
    const arcs = this.view.in;
    const waiting = new Heap();
    this.residual.set(this.weights);
    this.isActive.fill(0);
    this.value = 0;
    this.work += terminals.length + (this.weights.length >> 3);
    for (const [at, terminal] of terminals.entries()) {
      this.isActive[terminal] = 1;
      if (terminal !== root) waiting.push(at, arcs.end(terminal) - arcs.first[terminal]);
    }
    while (waiting.size > 0 && this.work < deadline) {
      const at = waiting.pop();
      const terminal = terminals[at];
      const cut = this.raise(terminal, tolerance * (waiting.size > 0 ? waiting.leastKey : Infinity), haste);
      if (cut > 0) waiting.push(at, cut);
      else this.isActive[terminal] = 0;
    }
    return this.value;
  }

  /**
   * Grows a terminal's set while its cut has at most `widest` arcs, and returns that number. Returns 0 when the set
   * took in the root, or a terminal that is still growing, which will then bring the root to both.
   */
  private raise(terminal: number, widest: number, haste: number): number {
    const { residual, time, seenIn, insideIn, inside, frontier, isActive } = this;
    const arcs = this.view.in;
    const raise = ++this.raises;
    let [size, scanned, cut, now, work, leastWork] = [0, 0, 0, 0, 0, -1];
    let isDone = false;
    const enter = (node: number): void => {
      insideIn[node] = raise;
      time[node] = now;
      inside[size++] = node;
      if (node !== terminal && isActive[node]) isDone = true;
    };
    frontier.clear();
    enter(terminal);
    while (!isDone) {
      if (scanned === size) {
        if (leastWork < 0) leastWork = work * (1 + haste);
        if (cut > widest && work >= leastWork) break;
        const at = frontier.leastKey;
        const nearest = frontier.pop();
        if (insideIn[nearest] === raise || insideIn[nearest] === -raise) continue;
        now = at;
        enter(nearest);
        continue;
      }
      const node = inside[scanned++];
      insideIn[node] = -raise;
      const end = arcs.end(node);
      work += 1 + end - arcs.first[node];
      for (let arc = arcs.first[node]; arc < end; arc++) {
        const next = arcs.neighbour[arc];
        cut += insideIn[next] === -raise ? -1 : 1;
        if (insideIn[next] === raise || insideIn[next] === -raise) continue;
        const at = now + residual[arc];
        if (at === now) enter(next);
        else if (seenIn[next] !== raise || at < time[next]) {
          seenIn[next] = raise;
          time[next] = at;
          frontier.push(next, at);
        }
      }
    }
    work += this.useUp(scanned, now);
    this.work += work;
    this.meter.spend(work);
    return isDone ? 0 : cut;
  }

  /** An arc pays from when its head entered the set until its tail did. Returns the work done. */
  private useUp(scanned: number, now: number): number {
    const { residual, time, insideIn, inside, raises } = this;
    const arcs = this.view.in;
    let work = 0;
    for (let index = 0; index < scanned && time[inside[index]] < now; index++) {
      const node = inside[index];
      const end = arcs.end(node);
      work += end - arcs.first[node];
      for (let arc = arcs.first[node]; arc < end; arc++) {
        const tail = arcs.neighbour[arc];
        const until = Math.abs(insideIn[tail]) === raises ? time[tail] : now;
        if (until > time[node]) residual[arc] -= until - time[node];
      }
    }
    this.value += now;
    return work;
  }
}
