import type { Meter } from '../contract.js';
import { NONE } from '../graph/graph.js';
import { Heap } from '../search/heap.js';
import { NodeSet } from '../search/node-set.js';
import type { View } from '../view/view.js';
import { type ScaledCosts, scaledCosts } from './scaled-costs.js';

/** A set may grow until its cut is this many times the smallest other, which spares most of the switching. */
const TOLERANCE = 1.25;
/** Past this, sums of scaled costs would no longer be exact. Only a terminal that nothing reaches gets so far. */
const LATEST = 2 ** 52;

/** Which nodes the tree is pointed away from. Hosts other than these forward for nobody. */
export interface Roots {
  /** Of the ascent. Where costs are symmetric, any terminal will do. */
  readonly root: number;
  /** The session's own root, or NONE. With `'any'`, every host may forward. */
  readonly source: number | 'any';
}

/** Nested sets around a terminal: at time t, the set is the nodes that have entered by then. */
interface Raise {
  terminal: number;
  nodes: number[];
  times: number[];
  /** The sets from `start` to `end` count. */
  start: number;
  end: number;
}

class Workspace {
  readonly frontier = new Heap();
  /** When each node entered the growing set, or will. */
  readonly time: Float64Array;
  readonly seen: NodeSet;
  readonly inside: NodeSet;
  readonly scanned: NodeSet;
  /** A set that takes in one of these is done. */
  readonly isStop: Uint8Array;

  constructor(nodeCount: number) {
    this.time = new Float64Array(nodeCount);
    this.seen = new NodeSet(nodeCount);
    this.inside = new NodeSet(nodeCount);
    this.scanned = new NodeSet(nodeCount);
    this.isStop = new Uint8Array(nodeCount);
  }
}

/**
 * Wong, "A dual ascent approach for Steiner tree problems on a directed graph" (Mathematical Programming 28, 1984).
 *
 * Idea: point an optimal tree away from a root. It has an arc into every set of nodes that holds a terminal and not
 * the root. Give such sets values so that no arc enters sets worth more than its cost: their sum is then at most the
 * tree's cost. Each terminal's set is the nodes that reach it over arcs that are used up, and the set with the fewest
 * entering arcs is raised first, as it uses up the least. A new terminal leaves every value valid, and one that goes
 * takes only the sets that held no other.
 *
 * Guarantee: a lower bound at every moment. Costs are whole numbers below 2^53 here, so nothing is rounded.
 *
 * Complexity: each raise is one shortest-path search backwards from a terminal, over what is left of the costs. It has
 * its own loop, since it counts the cut as it goes.
 */
export class DualAscent {
  /** Arcs scanned so far. */
  work = 0;
  private readonly scaled: ScaledCosts;
  /** For each of the view's entering arcs, what is left of its cost. */
  private readonly residual: Float64Array;
  private readonly terminals = new Set<number>();
  private raises: Raise[] = [];
  private sum = 0;

  /** `ceiling` is at least the optimum. `speedUp` lets a set grow on for that share of the work of finding it again. */
  constructor(
    private readonly view: View,
    private readonly roots: Roots,
    ceiling: number,
    private readonly speedUp: number,
  ) {
    this.scaled = scaledCosts(view, ceiling);
    this.residual = this.scaled.costs.slice();
    this.work += this.residual.length >> 3;
  }

  get value(): number {
    return this.sum * this.scaled.quantum;
  }

  /** Adds and drops terminals, and raises sets until the root reaches all, or `mostWork` is done. Order breaks ties. */
  update(added: readonly number[], dropped: readonly number[], mostWork: number, meter: Meter): void {
    const { terminals, roots } = this;
    const workBefore = this.work;
    for (const terminal of dropped) terminals.delete(terminal);
    for (const terminal of added) if (terminal !== roots.root) terminals.add(terminal);
    if (dropped.length > 0)
      this.raises = this.raises.filter((raise) => terminals.has(raise.terminal) || this.trim(raise));
    const { isStop } = this.view.workspace(Workspace);
    const reached = this.markReached(isStop);
    const active = [...terminals].filter((terminal) => !isStop[terminal]);
    const waiting = new Heap();
    const arcs = this.view.in;
    for (const [at, terminal] of active.entries()) {
      isStop[terminal] = 1;
      waiting.push(at, arcs.end(terminal) - arcs.first[terminal]);
    }
    try {
      meter.spend(this.work - workBefore);
      while (waiting.size > 0 && this.work - workBefore < mostWork) {
        const at = waiting.pop();
        const workSoFar = this.work;
        const cut = this.raise(active[at], TOLERANCE * (waiting.size > 0 ? waiting.leastKey : Infinity));
        if (cut > 0) waiting.push(at, cut);
        else isStop[active[at]] = 0;
        meter.spend(this.work - workSoFar);
      }
    } finally {
      for (const node of reached) isStop[node] = 0;
      for (const node of active) isStop[node] = 0;
    }
  }

  private forwards(node: number): boolean {
    const { root, source } = this.roots;
    return !this.view.isHost?.[node] || source === 'any' || node === source || node === root;
  }

  /** The nodes that the root reaches over arcs that are used up. */
  private markReached(isStop: Uint8Array): number[] {
    const { residual } = this;
    const { out } = this.view;
    const { entering } = this.scaled;
    const reached = [this.roots.root];
    isStop[reached[0]] = 1;
    for (const node of reached) {
      if (!this.forwards(node)) continue;
      const end = out.end(node);
      for (let arc = out.first[node]; arc < end; arc++) {
        if (residual[entering[arc]] > 0 || isStop[out.neighbour[arc]]) continue;
        isStop[out.neighbour[arc]] = 1;
        reached.push(out.neighbour[arc]);
      }
      this.work += end - out.first[node];
    }
    return reached;
  }

  /**
   * Grows a terminal's set while its cut has at most `widest` arcs, and returns that number. Returns 0 when the set
   * took in a node that the root reaches, or a terminal that is still growing, which will then bring the root to both.
   */
  private raise(terminal: number, widest: number): number {
    const { residual, view } = this;
    const { time, seen, inside, scanned, frontier, isStop } = view.workspace(Workspace);
    const arcs = view.in;
    const { first, neighbour } = arcs;
    const hasHosts = view.isHost !== undefined;
    const nodes = [terminal];
    let [done, cut, now, work, leastWork] = [0, 0, 0, 0, -1];
    let isFinished = false;
    frontier.clear();
    seen.clear();
    scanned.clear();
    inside.clear().add(terminal);
    time[terminal] = 0;
    while (!isFinished) {
      if (done === nodes.length) {
        if (leastWork < 0) leastWork = work * (1 + this.speedUp);
        if (cut > widest && work >= leastWork) break;
        isFinished = frontier.size === 0 || frontier.leastKey > LATEST;
        const nearest = isFinished ? NONE : frontier.pop();
        if (nearest === NONE || inside.has(nearest)) continue;
        now = time[nearest];
        inside.add(nearest);
        nodes.push(nearest);
        isFinished = isStop[nearest] === 1;
        continue;
      }
      const node = nodes[done++];
      const end = arcs.end(node);
      scanned.add(node);
      work += 1 + end - first[node];
      for (let arc = first[node]; arc < end; arc++) {
        const next = neighbour[arc];
        if (hasHosts && !this.forwards(next)) continue;
        cut += scanned.has(next) ? -1 : 1;
        if (inside.has(next)) continue;
        const at = now + residual[arc];
        if (seen.has(next) && at >= time[next] && at !== now) continue;
        seen.add(next);
        time[next] = at;
        if (at !== now) frontier.push(next, at);
        else {
          inside.add(next);
          nodes.push(next);
          isFinished ||= isStop[next] === 1;
        }
      }
    }
    this.work += work;
    if (now > 0) {
      const raise = { terminal, nodes, times: nodes.map((node) => time[node]), start: 0, end: now };
      this.raises.push(raise);
      this.charge(raise, 0, now, 1);
    }
    return isFinished ? 0 : Math.max(cut, 1);
  }

  /** Its terminal has gone. The sets that hold another stay, as that one's. False when none does. */
  private trim(raise: Raise): boolean {
    const { time, inside } = this.view.workspace(Workspace);
    const { nodes, times, start, end } = raise;
    inside.clear();
    for (const [at, node] of nodes.entries()) {
      inside.add(node);
      time[node] = times[at];
    }
    const heir = nodes.findIndex((node) => this.terminals.has(node));
    raise.start = heir === NONE ? end : Math.max(start, Math.min(times[heir], end));
    raise.terminal = nodes[heir];
    this.charge(raise, start, raise.start, -1);
    return raise.start < end;
  }

  /** An arc pays from when its head entered the set until its tail did. The workspace must hold the raise's times. */
  private charge({ nodes, times }: Raise, from: number, to: number, sign: 1 | -1): void {
    const { residual, view } = this;
    const { time, inside } = view.workspace(Workspace);
    const arcs = view.in;
    for (let at = 0; at < nodes.length && times[at] < to; at++) {
      const since = Math.max(from, times[at]);
      const [first, end] = [arcs.first[nodes[at]], arcs.end(nodes[at])];
      for (let arc = first; arc < end; arc++) {
        const tail = arcs.neighbour[arc];
        const until = inside.has(tail) && time[tail] < to ? time[tail] : to;
        if (until > since) residual[arc] -= sign * (until - since);
      }
      this.work += end - first;
    }
    this.sum += sign * (to - from);
  }
}
