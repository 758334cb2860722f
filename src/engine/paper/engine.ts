import { BOUNDS } from '../../protocol/sessions.js';
import {
  type Definition,
  type Engine,
  type Joiner,
  type Meter,
  type ResolvedRequest,
  type Saved,
  type TreeChange,
  UNMETERED,
} from '../contract.js';
import { type GraphChange, NONE } from '../graph/graph.js';
import { Coordinates } from '../spaces/coordinates.js';
import { Explicit } from '../spaces/explicit.js';
import { NetworkSpace, pathLength } from '../spaces/network-space.js';
import type { MemoPatch, PositionStore } from '../spaces/positions.js';
import type { Space } from '../spaces/space.js';
import type { View } from '../view/view.js';
import type { Algorithm } from './algorithm.js';
import { Amortized } from './amortized.js';
import { Forest } from './forest.js';
import { FullyDynamic } from './fully-dynamic.js';
import type { Vertex } from './vertex.js';
import { edgeBetween, spanningPairs } from './walks.js';
import { WorstCase } from './worst-case.js';

/** Up to this many tunnels are measured by a search each. */
const FEW_TUNNELS = 32;

/** Runs the paper's algorithms: it turns requests into changes to a forest, and leaves the rewiring to one of them. */
export class PaperEngine implements Engine {
  private readonly positions?: PositionStore;
  private readonly served: Set<string>;
  private readonly forest: Forest;
  private readonly algorithm: Algorithm;
  private readonly patch: MemoPatch = new Map();
  private meter = UNMETERED;

  /**
   * Opening is not metered, and builds every index. It costs about as much as copying `saved` to another thread, which
   * a large session would otherwise pay again on each request.
   */
  constructor(
    definition: Definition,
    private readonly view: View | undefined,
    saved: Saved,
  ) {
    const { algorithm, metric, root, swapRatio = 2, maxChanges = Infinity } = definition;
    const { patch } = this;
    const meter: Meter = { spend: (work) => this.meter.spend(work) };
    if (metric === 'explicit') this.positions = new Explicit(saved.memo, patch, meter);
    else if (metric) this.positions = new Coordinates(metric, saved.memo, patch, meter);
    const space: Space<Vertex> = this.positions?.space<Vertex>() ?? new NetworkSpace<Vertex>(view as View, meter);
    this.served = new Set(saved.members);
    for (const id of saved.unreachable) this.served.delete(id);
    this.forest = new Forest(this.served, saved, { space, positions: this.positions, root, patch, meter });
    space.prepare?.();
    if (algorithm === 'fully-dynamic') this.algorithm = new FullyDynamic(this.forest, swapRatio, maxChanges);
    else if (algorithm === 'deletions-amortized') this.algorithm = new Amortized(this.forest, saved.memo, patch);
    else this.algorithm = new WorstCase(this.forest, saved.memo, patch);
  }

  step({ action, arrivals, departures, overlay }: ResolvedRequest, meter: Meter): TreeChange {
    const { algorithm, positions, patch } = this;
    this.meter = meter;
    const part = overlay?.part;
    const changesPart = part !== undefined && this.outside(part).length > 0;
    if (action.kind === 'repair') this.repair(arrivals, departures, part, action.change);
    else if (changesPart) this.repair(arrivals, departures, part);
    else if (action.kind === 'optimize') algorithm.optimize(action.maxChanges);
    else {
      const place = positions?.prepare({ joiners: arrivals, members: this.served, leavers: new Set(departures) });
      if (action.kind !== 'repeat') this.change(arrivals, departures, place);
    }

    positions?.commit();
    const { published } = this.forest;
    const { added, removed, reversed, reweighted } = published.publish();
    const memo = [...patch].sort(([one], [other]) => (one < other ? -1 : 1));
    patch.clear();
    // The way through a host may be shorter than any tunnel.
    const isMetric = positions?.obeysTriangleInequality !== false && !this.view?.isHost;
    const suspended = isMetric ? [] : [...algorithm.metricBounds];
    if (!algorithm.isSettled) suspended.push('cost-vs-mst', 'cost-vs-optimum');
    const suspendedBounds = BOUNDS.filter((bound) => suspended.includes(bound));
    const settled = algorithm.isSettled;
    return { cost: published.cost, added, removed, reversed, reweighted, memo, settled, suspendedBounds };
  }

  private change(arrivals: readonly Joiner[], departures: readonly string[], place?: () => string[]): void {
    const { forest } = this;
    if (this.served.size === departures.length) forest.clear();
    const entering = this.turnOver(arrivals, departures).sort();
    const moved = (place?.() ?? []).map((id) => forest.vertex(id));
    for (const vertex of moved) {
      forest.space.remove(vertex);
      forest.space.insert(vertex);
    }
    const leavers = departures.flatMap((id) => forest.vertices.get(id) ?? []);
    this.algorithm.change({ newcomers: this.enter(entering), moved, leavers });
  }

  /** Returns the ids that were not served before. */
  private turnOver(arrivals: readonly Joiner[], departures: readonly string[]): string[] {
    const { served } = this;
    for (const id of departures) served.delete(id);
    const entering = arrivals.map(({ id }) => id).filter((id) => !served.has(id));
    for (const id of entering) served.add(id);
    return entering;
  }

  /** Makes these members alive in the forest, and returns the vertices that are new to it. */
  private enter(ids: readonly string[]): Vertex[] {
    const newcomers: Vertex[] = [];
    for (const id of ids) {
      const known = this.forest.vertices.get(id);
      if (known) known.alive = true;
      else newcomers.push(this.forest.add(id));
    }
    return newcomers;
  }

  private repair(
    arrivals: readonly Joiner[],
    departures: readonly string[],
    part?: number,
    change?: GraphChange,
  ): void {
    const { forest, view } = this;
    const entering = this.turnOver(arrivals, departures).sort();
    if (view) this.repairOn(view, entering, part, change);
    else if (!change) this.algorithm.repair(false);
    // A former root leaves as any member does, once the tree is whole.
    const leavers = departures.flatMap((id) => forest.vertices.get(id) ?? []);
    if (leavers.length > 0) this.algorithm.change({ newcomers: [], moved: [], leavers });
  }

  private outside(part: number): Vertex[] {
    return [...this.forest.vertices.values()].filter(({ id }) => !this.view?.partsOf(id).includes(part));
  }

  private repairOn(view: View, entering: readonly string[], part?: number, change?: GraphChange): void {
    const { forest } = this;
    const [anyServed] = this.served;
    const lost = this.outside(part ?? (anyServed === undefined ? NONE : view.componentOf(anyServed)));
    for (const vertex of lost) forest.remove(vertex);
    let damaged = lost.length + this.enter(entering).length > 0;
    // If no link improved, an intact tunnel is still a shortest path, and no other pair has come closer.
    const mayBeCloser = !change || change.improved.length > 0;
    const doubtful = [...forest.edges].filter(
      (edge) => mayBeCloser || pathLength(view, edge.path ?? [], this.meter) !== edge.length,
    );
    // Most tunnels are pairs of the spanning tree, whose one search measures them all.
    const pairs = doubtful.length > FEW_TUNNELS ? spanningPairs(forest) : [];
    const found = new Map(pairs.map((pair) => [edgeBetween(pair), pair]));
    for (const edge of doubtful) if (forest.remeasure(edge, found.get(edge))) damaged = true;
    if (damaged || mayBeCloser || !this.algorithm.isSettled) this.algorithm.repair(damaged);
  }
}
