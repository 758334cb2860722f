import { BOUNDS } from '../../protocol/sessions.js';
import {
  type Engine,
  type Joiner,
  type Meter,
  type Opening,
  type ResolvedRequest,
  type Step,
  UNMETERED,
} from '../contract.js';
import type { Graph, GraphChange } from '../graph/graph.js';
import type { Atlas, MemoPatch } from '../spaces/atlas.js';
import { Coordinates } from '../spaces/coordinates.js';
import { Explicit } from '../spaces/explicit.js';
import { NetworkSpace, pathLength } from '../spaces/network-space.js';
import type { Space } from '../spaces/space.js';
import type { Algorithm } from './algorithm.js';
import { Amortized } from './amortized.js';
import { Forest } from './forest.js';
import { FullyDynamic } from './fully-dynamic.js';
import type { Vertex } from './parts.js';
import { Roster } from './roster.js';
import { WorstCase } from './worst-case.js';

/** An engine for `fully-dynamic`, `deletions-amortized` or `deletions-worst-case`, on a metric or a topology. */
export function openPaper(opening: Opening): Engine {
  return new PaperEngine(opening);
}

/** Turns requests into changes to a forest, leaves the rewiring to an algorithm, and reports the net effect. */
class PaperEngine implements Engine {
  private readonly graph?: Graph;
  private readonly atlas?: Atlas;
  private readonly roster: Roster;
  private readonly forest: Forest;
  private readonly algorithm: Algorithm;
  private readonly patch: MemoPatch = new Map();
  private meter = UNMETERED;

  /**
   * Opening is not metered, and builds every index. It costs about as much as copying `saved` to another thread, which
   * a large session would otherwise pay again on each request.
   */
  constructor({ definition, graph, saved }: Opening) {
    const { algorithm, metric, root, swapRatio = 2, maxChanges = Infinity } = definition;
    const { patch } = this;
    const meter: Meter = { spend: (work) => this.meter.spend(work) };
    this.graph = graph;
    if (metric === 'explicit') this.atlas = new Explicit(saved.memo, patch, meter);
    else if (metric) this.atlas = new Coordinates(metric, saved.memo, patch, meter);
    const space: Space<Vertex> = this.atlas?.space<Vertex>() ?? new NetworkSpace<Vertex>(graph as Graph, meter);
    this.roster = new Roster(saved, graph, root, meter);
    this.forest = new Forest(this.roster.served(), saved, { space, atlas: this.atlas, root, patch, meter });
    space.prepare?.();
    if (algorithm === 'fully-dynamic') this.algorithm = new FullyDynamic(this.forest, swapRatio, maxChanges);
    else if (algorithm === 'deletions-amortized') this.algorithm = new Amortized(this.forest, saved.memo, patch);
    else this.algorithm = new WorstCase(this.forest, saved.memo, patch);
  }

  hasMember(id: string): boolean {
    return this.roster.members.has(id);
  }

  step(request: ResolvedRequest, meter: Meter): Step {
    const { algorithm, atlas, patch } = this;
    this.meter = meter;
    let joined: string[] = [];
    if (request.kind === 'start') joined = this.change(request.members, []);
    else if (request.kind === 'change') joined = this.change(request.add, request.delete);
    else if (request.kind === 'repair') this.repair(request.change);
    else algorithm.optimize(request.maxChanges);

    atlas?.commit();
    const edges = this.forest.journal.publish();
    const memo = [...patch].sort(([one], [other]) => (one < other ? -1 : 1));
    patch.clear();
    const suspended = atlas?.obeysTriangleInequality === false ? [...algorithm.metricBounds] : [];
    if (!algorithm.isSettled) suspended.push('cost-vs-mst', 'cost-vs-optimum');
    return {
      joined,
      left: request.kind === 'change' ? [...request.delete] : [],
      unreachable: [...this.roster.unreachable].sort(),
      ...edges,
      memo,
      settled: algorithm.isSettled,
      suspendedBounds: BOUNDS.filter((bound) => suspended.includes(bound)),
    };
  }

  /** Returns the ids that were no members before. */
  private change(joiners: readonly Joiner[], left: readonly string[]): string[] {
    const { roster, forest } = this;
    const place = this.atlas?.admit({ joiners, members: roster.members, leavers: new Set(left) });
    const joined = joiners.map(({ id }) => id).filter((id) => !roster.members.has(id));
    // A repeated request must change nothing, so it does no held-back work either.
    if (joined.length + left.length === 0) return joined;

    const isNobodyLeft = roster.members.size === left.length;
    const { entering, hasMoved } = roster.change(joined, left);
    if (hasMoved || isNobodyLeft) forest.clear();
    const moved = (place?.() ?? []).map((id) => forest.vertex(id));
    for (const vertex of moved) {
      forest.space.remove(vertex);
      forest.space.insert(vertex);
    }
    const leavers = left.flatMap((id) => forest.vertices.get(id) ?? []);
    this.algorithm.change({ newcomers: this.enter(entering), moved, leavers });
    return joined;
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

  private repair(change?: GraphChange): void {
    const { roster, forest, graph } = this;
    if (!graph) return;
    const served = roster.review();
    const lost = [...forest.vertices.values()].filter(({ id }) => !roster.isInServedPart(id));
    for (const vertex of lost) forest.remove(vertex);
    let damaged = lost.length + this.enter(served).length > 0;
    // If no link improved, an intact tunnel is still a shortest path, and no other pair has come closer.
    const mayBeCloser = !change || change.improved.length > 0;
    for (const edge of forest.edges) {
      if (!mayBeCloser && pathLength(graph, edge.path ?? [], this.meter) === edge.length) continue;
      if (forest.remeasure(edge)) damaged = true;
    }
    if (damaged || mayBeCloser || !this.algorithm.isSettled) this.algorithm.repair(damaged);
  }
}
