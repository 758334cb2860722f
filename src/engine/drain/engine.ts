import { TRAITS } from '../../protocol/options.js';
import type { Action, Definition, Engine, Json, Meter, ResolvedRequest, Saved, TreeChange } from '../contract.js';
import { hasDrains } from '../graph/attributes.js';
import { findDirections, keyOfDirection, linksAt } from '../graph/cables.js';
import { directionOf, startOf } from '../graph/directions.js';
import { findNodes, type Graph, nodeId } from '../graph/graph.js';
import { describeSharing } from '../report/members.js';
import { cableMemo } from '../uses.js';
import { Overlay } from '../view/overlay.js';
import { type Exceptions, isDirected } from '../view/policy.js';
import type { View } from '../view/view.js';
import { commonPart, drainedView, findExceptions, NO_EXCEPTIONS, union } from './exceptions.js';
import { DRAINED, EXCEPTIONS } from './memo.js';
import { ServedTree } from './served-tree.js';

/** How often a protected tree tries to leave with fewer of its members, before all stay. */
const MOST_PARTIAL_ATTEMPTS = 3;

export const needsDraining = (graph: Graph, { memo }: Saved): boolean =>
  hasDrains(graph) || memo.has(EXCEPTIONS) || memo.has(DRAINED);

/** A request, with the members that are served after it. */
interface Turn {
  request: ResolvedRequest;
  members(): number[];
  /** Those whose nodes are drained. */
  drainedMembers: number[];
  meter: Meter;
}

interface Attempt {
  engine: Engine;
  view: View;
  exceptions: Exceptions;
  change: TreeChange;
}

/**
 * Keeps any engine off what is drained.
 *
 * Idea: the engine runs on a view in which all that is drained is down, except what some member cannot do without. When
 * those exceptions change, the engine is opened on the new view, and repairs its tree as after a failure.
 * Guarantee: it serves the same members as it would with nothing drained. Members that would lose protection by leaving
 * stay where they are.
 */
export class DrainingEngine implements Engine {
  readonly notesCables = true;
  private readonly served: ServedTree;
  private last: Omit<Attempt, 'change' | 'engine'> & { engine?: Engine };

  /** `whole` is the view with all that is drained. */
  constructor(
    private readonly definition: Definition,
    private readonly whole: View,
    saved: Saved,
    private readonly open: (view: View, saved: Saved, meter: Meter) => Engine,
  ) {
    const { graph } = whole;
    this.served = new ServedTree(graph, definition.root, saved);
    const [keys, ids] = (saved.memo.get(EXCEPTIONS) as string[][] | undefined) ?? [[], []];
    const links = keys.flatMap((key) => findDirections(graph, key).map((direction) => direction >> 1));
    const exceptions = union(NO_EXCEPTIONS, { links, nodes: findNodes(graph, ids) });
    this.last = { exceptions, view: drainedView(whole, definition, this.served.drainedMembers, exceptions) };
  }

  holdings(link: number, from: number): number {
    return this.served.uses.get(directionOf(this.whole.graph, link, from)) ?? 0;
  }

  step(request: ResolvedRequest, meter: Meter): TreeChange {
    const { served } = this;
    const { graph } = this.whole;
    const [arrivals, gone] = [request.arrivals.map(({ id }) => id), new Set(request.departures)];
    const turn: Turn = {
      request,
      meter,
      members: () =>
        findNodes(
          graph,
          [...served.tree.members, ...arrivals].filter((id) => !gone.has(id)),
        ),
      drainedMembers: [...served.drainedMembers, ...findNodes(graph, arrivals)].filter(
        (node) => graph.attributes.nodeDrain?.[node] && !gone.has(nodeId(graph, node)),
      ),
    };
    const isPassive = request.action.kind === 'repeat' || request.action.kind === 'optimize';
    const first = this.attempt(turn, isPassive ? this.last.exceptions : this.neededFor(turn));
    return this.keep(request, this.definition.protected && !isPassive ? this.keepProtection(turn, first) : first);
  }

  private neededFor({ request: { action, arrivals, overlay }, members, drainedMembers, meter }: Turn): Exceptions {
    const { whole: view, definition, served } = this;
    const { graph } = view;
    const crossed = (): Exceptions => served.crossed();
    const among = (members: number[]): Exceptions =>
      findExceptions({ view, definition, overlay, members, drainedMembers, meter, crossed });
    const isClear = action.kind === 'change' && this.last.exceptions.links.length === 0 && isDirected(definition);
    if (
      isClear &&
      among(
        findNodes(
          graph,
          arrivals.map(({ id }) => id),
        ),
      ).links.length === 0
    )
      return NO_EXCEPTIONS;
    const exceptions = among(members());
    // A member's own path need not move because others now cross its node.
    const crossedMembers = isDirected(definition)
      ? drainedMembers.filter((node) => exceptions.nodes.includes(node))
      : [];
    const lastHops =
      crossedMembers.length > 0
        ? [...served.uses.keys()].filter((direction) => crossedMembers.includes(startOf(graph, direction ^ 1)))
        : [];
    const links = lastHops.map((direction) => direction >> 1).filter((link) => !graph.attributes.linkDrain?.[link]);
    return union(exceptions, { links, nodes: [] });
  }

  /** The first attempt that protects as well as staying does. */
  private keepProtection(turn: Turn, leaving: Attempt): Attempt {
    const { served, definition, whole } = this;
    const size = served.tree.members.size + turn.request.arrivals.length + 1;
    const harmOf = ({ change: { refused = [], missed = [[], []], unprotectedCount = 0 } }: Attempt): number =>
      (refused.length * size + missed.flat().length) * size + unprotectedCount;
    const all = harmOf(leaving) === 0 ? leaving.exceptions : union(leaving.exceptions, served.crossed());
    if (all.links.length === leaving.exceptions.links.length) return leaving;
    const staying = this.attempt(turn, all);
    let tried = leaving;
    for (let count = 0; harmOf(tried) > harmOf(staying); count++) {
      if (count === MOST_PARTIAL_ATTEMPTS) return staying;
      // A drain is an order, so it may move paths that `maxChanges` would keep.
      const uncapped = definition.maxChanges === undefined ? tried : this.attempt(turn, tried.exceptions, Infinity);
      if (harmOf(uncapped) <= harmOf(staying)) return uncapped;
      const saved = new ServedTree(whole.graph, definition.root, served.tree.saved());
      saved.apply(turn.request, tried.change, cableMemo(tried.view, tried.change, saved.tree.saved()));
      const sharing = describeSharing(
        { definition, graph: whole.graph, saved: saved.tree.saved(), meter: turn.meter },
        { shared: 'count' },
      );
      const unprotected = [...sharing].flatMap(([id, { sharedCount }]) => (sharedCount ? id : []));
      tried = this.attempt(
        turn,
        union(tried.exceptions, served.crossedBy([...unprotected, ...(tried.change.refused ?? [])])),
      );
    }
    return tried;
  }

  private attempt(
    { request, members, drainedMembers, meter }: Turn,
    exceptions: Exceptions,
    maxChanges?: number,
  ): Attempt {
    const view = drainedView(this.whole, this.definition, drainedMembers, exceptions);
    const isSameView = JSON.stringify(view.policy) === JSON.stringify(this.last.view.policy);
    const engine = (isSameView && this.last.engine) || this.open(view, this.served.tree.saved(), meter);
    if (engine === this.last.engine) this.last.engine = undefined;
    const action =
      isSameView && maxChanges === undefined ? request.action : this.asRepair(request.action, view, maxChanges);
    const hasParts = view.parts !== undefined || request.overlay?.part !== undefined;
    const overlay = hasParts
      ? new Overlay(view, request.overlay?.seed, undefined, view.parts && commonPart(view, members()))
      : request.overlay;
    return { engine, view, exceptions, change: engine.step({ ...request, action, overlay }, meter) };
  }

  /** What the new view has, and the last one had not, counts as restored. */
  private asRepair(action: Action, view: View, maxChanges?: number): Action {
    if (action.kind === 'start') return action;
    const before = this.last.view;
    const own = action.kind === 'repair' ? action : { kind: 'repair' as const, change: { improved: [], worsened: [] } };
    const { links = [], nodes = [], hosts = [] } = view.policy.drained ?? {};
    const restored = [...links, ...[...nodes, ...hosts].flatMap((node) => linksAt(view.graph, node))].filter(
      (link) => view.has(link) && !before.has(link),
    );
    const mayBecomeSymmetric = own.change?.mayBecomeSymmetric || view.isSymmetric !== before.isSymmetric;
    const change = own.change && { ...own.change, improved: [...own.change.improved, ...restored], mayBecomeSymmetric };
    return { ...own, change, ...(maxChanges !== undefined && { maxChanges }) };
  }

  private keep(request: ResolvedRequest, { change, ...attempt }: Attempt): TreeChange {
    const { served } = this;
    const { view, exceptions } = attempt;
    const { graph } = view;
    const isRepair = request.action.kind === 'repair' || view !== this.last.view;
    const memo = [...change.memo, ...cableMemo(view, change, isRepair ? served.tree.saved() : undefined)];
    served.apply(request, change, memo);
    this.last = attempt;
    const endsTunnels = !TRAITS[this.definition.algorithm].edgesAreLinks && view.policy.drained?.hosts.length;
    const crossed = exceptions.links.length > 0 || endsTunnels ? served.crossed() : NO_EXCEPTIONS;
    const names = ({ links, nodes }: Exceptions): string[][] | undefined =>
      links.length === 0
        ? undefined
        : [links.map((link) => keyOfDirection(graph, 2 * link)), nodes.map((node) => nodeId(graph, node))];
    const entries: [string, Json][] = [
      [EXCEPTIONS, names(exceptions) ?? null],
      [DRAINED, names(crossed)?.flat() ?? null],
    ];
    for (const [key, value] of entries) {
      if (JSON.stringify(value) === JSON.stringify(served.tree.memo.get(key) ?? null)) continue;
      served.tree.memo.set(key, value);
      memo.push([key, value]);
    }
    return { ...change, memo };
  }
}
