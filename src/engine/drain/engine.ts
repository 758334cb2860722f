import { TRAITS } from '../../protocol/options.js';
import { unservedIn } from '../../protocol/served.js';
import type { Action, Definition, Engine, Json, Meter, ResolvedRequest, Saved, TreeChange } from '../contract.js';
import { hasDrains } from '../graph/attributes.js';
import { findDirections, keyOfDirection, linksAt } from '../graph/cables.js';
import { findNode, type Graph, NONE, nodeId } from '../graph/graph.js';
import { reachOf } from '../reachability.js';
import { Tree } from '../tree.js';
import { addTo, cableMemo, usesOf } from '../uses.js';
import { Overlay } from '../view/overlay.js';
import { type Exceptions, isDirected } from '../view/policy.js';
import type { View } from '../view/view.js';
import { commonPart, drainedView, exceptionsFor, findExceptions, NO_EXCEPTIONS, union } from './exceptions.js';
import { DRAINED } from './memo.js';

/** In the memo: the exceptions of the view that the tree was made on. */
const EXCEPTIONS = '$drain-exceptions';

export const needsDraining = (graph: Graph, { memo }: Saved): boolean =>
  hasDrains(graph) || memo.has(EXCEPTIONS) || memo.has(DRAINED);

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
 * Guarantee: it serves the same members as it would with nothing drained. A protected tree that would lose protection by
 * leaving stays where it is.
 */
export class DrainingEngine implements Engine {
  readonly notesCables = true;
  /** The view of its last step. */
  private view: View;
  /** A copy of the session that has only the served members, from which the engine can be opened again. */
  private readonly tree: Tree;
  private exceptions: Exceptions;
  private engine?: Engine;
  private held?: Map<number, number>;

  constructor(
    private readonly definition: Definition,
    private readonly whole: View,
    saved: Saved,
    private readonly open: (view: View, saved: Saved, meter: Meter) => Engine,
  ) {
    const { graph } = whole;
    const unserved = new Set(unservedIn(saved));
    const served = (ids: Iterable<string>): string[] => [...ids].filter((id) => !unserved.has(id));
    const { backup } = saved;
    this.tree = new Tree({
      members: served(saved.members),
      unreachable: served(saved.unreachable),
      edges: [...saved.edges],
      cost: 0,
      memo: [...saved.memo],
      backup: backup && { cost: 0, edges: [...backup.edges], unreachable: served(backup.unreachable) },
    });
    const [keys, ids] = (saved.memo.get(EXCEPTIONS) as string[][] | undefined) ?? [[], []];
    const links = keys.flatMap((key) => findDirections(graph, key).map((direction) => direction >> 1));
    this.exceptions = union(NO_EXCEPTIONS, { links, nodes: this.nodesOf(ids) });
    this.view = drainedView(whole, definition, this.drainedEnds(), this.exceptions);
  }

  holdings(link: number, from: number): number {
    return this.uses().get(2 * link + Number(this.whole.graph.shape.linkFrom[link] !== from)) ?? 0;
  }

  step(request: ResolvedRequest, meter: Meter): TreeChange {
    const { action, arrivals, departures } = request;
    const { whole, definition, tree } = this;
    const gone = new Set(departures);
    const ends = [
      ...this.drainedEnds().filter((node) => !gone.has(nodeId(whole.graph, node))),
      ...this.nodesOf(arrivals.map(({ id }) => id)).filter((node) => whole.graph.attributes.nodeDrain?.[node]),
    ];
    const members = (): number[] =>
      this.nodesOf([...tree.members, ...arrivals.map(({ id }) => id)].filter((id) => !gone.has(id)));
    const isPassive = action.kind === 'repeat' || action.kind === 'optimize';
    const wanted = isPassive
      ? this.exceptions
      : this.withLastHops(this.findExceptions(request, members, ends, meter), ends);
    const attempt = (exceptions: Exceptions, maxChanges?: number): Attempt =>
      this.attempt(request, drainedView(whole, definition, ends, exceptions), exceptions, members, meter, maxChanges);
    let best = attempt(wanted);
    if (definition.protected && !isPassive && this.harmOf(best.change) > 0) {
      const staying = union(wanted, this.crossed());
      const leaves = staying.links.length > wanted.links.length;
      // A drain is an order, so it may move paths that `maxChanges` would keep. If that does not help, the tree stays.
      const others = [definition.maxChanges !== undefined && (() => attempt(wanted, Infinity)), () => attempt(staying)];
      for (const other of leaves ? others : []) {
        const tried = other && this.harmOf(best.change) > 0 && other();
        if (tried && this.harmOf(tried.change) < this.harmOf(best.change)) best = tried;
      }
    }
    return this.keep(best, request);
  }

  private findExceptions(
    { action, arrivals, overlay }: ResolvedRequest,
    everyone: () => number[],
    ends: number[],
    meter: Meter,
  ): Exceptions {
    const { whole: view, definition, exceptions } = this;
    const { isHost } = view;
    const isSettled = action.kind === 'change' && exceptions.links.length === 0 && isDirected(definition);
    let crossed: Exceptions | undefined;
    const among = (members: number[]): Exceptions => {
      const unfit = (node: number): number => Number(ends.includes(node)) + Number(isHost?.[node] === 1);
      const root = isDirected(definition)
        ? findNode(view.graph, definition.root as string)
        : members.reduce((best, node) => (unfit(node) < unfit(best) ? node : best), members[0]);
      if (members.length === 0) return NO_EXCEPTIONS;
      return findExceptions({
        view,
        definition,
        overlay,
        root,
        members,
        ends,
        meter,
        crossed: () => (crossed ??= this.crossed()),
      });
    };
    return isSettled && among(this.nodesOf(arrivals.map(({ id }) => id))).links.length === 0
      ? NO_EXCEPTIONS
      : among(everyone());
  }

  /** A member's own path need not move because others now cross its node. */
  private withLastHops(exceptions: Exceptions, ends: readonly number[]): Exceptions {
    const { shape, attributes } = this.whole.graph;
    const crossedEnds = ends.filter((node) => exceptions.nodes.includes(node));
    if (crossedEnds.length === 0 || !isDirected(this.definition)) return exceptions;
    const hops = [...this.uses().keys()].filter((direction) =>
      crossedEnds.includes((direction & 1 ? shape.linkFrom : shape.linkTo)[direction >> 1]),
    );
    return union(exceptions, {
      links: hops.map((direction) => direction >> 1).filter((link) => !attributes.linkDrain?.[link]),
      nodes: [],
    });
  }

  private attempt(
    request: ResolvedRequest,
    view: View,
    exceptions: Exceptions,
    members: () => number[],
    meter: Meter,
    maxChanges?: number,
  ): Attempt {
    const isSameView = JSON.stringify(view.policy) === JSON.stringify(this.view.policy);
    const engine = (isSameView && this.engine) || this.open(view, this.tree.saved(), meter);
    this.engine = undefined;
    const action =
      isSameView && maxChanges === undefined ? request.action : this.asRepair(request.action, view, maxChanges);
    const { overlay: given } = request;
    const hasParts = view.parts !== undefined || given?.part !== undefined;
    const overlay = hasParts
      ? new Overlay(view, given?.seed, undefined, view.parts && commonPart(view, members()))
      : given;
    return { engine, view, exceptions, change: engine.step({ ...request, action, overlay }, meter) };
  }

  /** What the new view has, and the last one had not, counts as restored. */
  private asRepair(action: Action, view: View, maxChanges?: number): Action {
    if (action.kind === 'start') return action;
    const own = action.kind === 'repair' ? action : { kind: 'repair' as const, change: { improved: [], worsened: [] } };
    const { links = [], nodes = [], hosts = [] } = view.policy.drained ?? {};
    const restored = [...links, ...[...nodes, ...hosts].flatMap((node) => linksAt(view.graph, node))].filter(
      (link) => view.has(link) && !this.view.has(link),
    );
    const change = own.change && {
      ...own.change,
      improved: [...own.change.improved, ...restored],
      mayBecomeSymmetric: own.change.mayBecomeSymmetric || view.isSymmetric !== this.view.isSymmetric,
    };
    return { ...own, change, ...(maxChanges !== undefined && { maxChanges }) };
  }

  /** Members without a path count most, then those with one path, and then those that one failure could cut off. */
  private harmOf({ refused = [], missed = [[], []], unprotectedCount = 0 }: TreeChange): number {
    const { size } = this.tree.members;
    return (refused.length * (size + 1) + missed[0].length + missed[1].length) * (size + 1) + unprotectedCount;
  }

  private keep(
    { engine, view, exceptions, change }: Attempt,
    { action, arrivals, departures }: ResolvedRequest,
  ): TreeChange {
    const { tree, whole } = this;
    const { graph } = whole;
    const { refused = [], missed, backup } = change;
    const isRepair = action.kind === 'repair' || view !== this.view;
    const cables = cableMemo(view, change, isRepair ? tree.saved() : undefined);
    const reach = (side: number): ReturnType<typeof reachOf> => reachOf(new Map(), missed?.[side]);
    const [joined, left] = [
      arrivals.map(({ id }) => id).filter((id) => !refused.includes(id)),
      [...departures, ...refused],
    ];
    tree.apply({
      ...change,
      ...reach(0),
      backup: backup && { ...backup, ...reach(1) },
      joined,
      left,
      memo: [...change.memo, ...cables],
    });
    Object.assign(this, { engine, view, exceptions, held: undefined });
    const names = ({ links, nodes }: Exceptions): string[][] => [
      links.map((link) => keyOfDirection(graph, 2 * link)),
      nodes.map((node) => nodeId(graph, node)),
    ];
    const mayCross =
      exceptions.links.length > 0 ||
      (!TRAITS[this.definition.algorithm].edgesAreLinks && view.policy.drained?.hosts.length);
    const crossed = mayCross ? this.crossed() : NO_EXCEPTIONS;
    const entries: [string, Json][] = [
      [EXCEPTIONS, exceptions.links.length > 0 ? names(exceptions) : null],
      [DRAINED, crossed.links.length > 0 ? names(crossed).flat() : null],
    ];
    const memo = entries.filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(tree.memo.get(key) ?? null));
    for (const [key, value] of memo) tree.memo.set(key, value);
    return { ...change, memo: [...change.memo, ...cables, ...memo] };
  }

  /** By direction: how many copies of the stream the tree has there. */
  private uses(): Map<number, number> {
    const { graph } = this.whole;
    this.held ??= new Map(
      [...usesOf(this.tree)].flatMap(([key, copies]) =>
        findDirections(graph, key).map((direction) => [direction, copies] as const),
      ),
    );
    return this.held;
  }

  /** With no root, an edge's direction means nothing, and a node is crossed if it has two edges. */
  private crossed(): Exceptions {
    const { graph } = this.whole;
    const { root } = this.definition;
    const directions = [...this.uses().keys()];
    if (root !== undefined) return exceptionsFor(graph, directions, (node) => nodeId(graph, node) === root);
    const { linkFrom, linkTo } = graph.shape;
    const degrees = new Map<number, number>();
    for (const [key, copies] of usesOf(this.tree)) {
      const link = findDirections(graph, key)[0] >> 1;
      for (const end of [linkFrom[link], linkTo[link]]) addTo(degrees, end, copies);
    }
    const both = directions.flatMap((direction) => [direction, direction ^ 1]);
    return exceptionsFor(graph, both, (node) => degrees.get(node) === 1);
  }

  private drainedEnds(): number[] {
    const { graph } = this.whole;
    return drainedNodes(graph).filter((node) => this.tree.members.has(nodeId(graph, node)));
  }

  private nodesOf(ids: readonly string[]): number[] {
    return ids
      .map((id) => findNode(this.whole.graph, id))
      .filter((node) => node !== NONE)
      .sort((a, b) => a - b);
  }
}

const known = new WeakMap<Float64Array, number[]>();

function drainedNodes({ attributes: { nodeDrain } }: Graph): number[] {
  if (nodeDrain && !known.has(nodeDrain))
    known.set(
      nodeDrain,
      [...nodeDrain.keys()].filter((node) => nodeDrain[node]),
    );
  return (nodeDrain && known.get(nodeDrain)) ?? [];
}
