import { OPTIONS } from '../../protocol/options.js';
import type { Action, Definition, Engine, Meter, ResolvedRequest, Saved, TreeChange } from '../contract.js';
import { findNode, NONE, nodeId } from '../graph/graph.js';
import { risksOf } from '../graph/ports.js';
import { priceOfEdge } from '../links/churn-price.js';
import type { Forest } from '../links/forest.js';
import { capOf } from '../links/link-engine.js';
import { LinkTree } from '../links/link-tree.js';
import { Random } from '../random.js';
import { cablesIn } from '../uses.js';
import type { View } from '../view/view.js';
import { missingSides } from './attach.js';
import { Dominators } from './dominators.js';
import { Improver } from './improve.js';
import { Pair, SIDES } from './pair.js';
import { keepRootPiece } from './repair.js';
import { serve } from './serve.js';
import { countShared } from './sharing.js';

/** In links scanned: the moves after one join or leave, those of any one request, and one unit of `effort`. */
const WORK_PER_CHANGE = 100_000;
const MOST_WORK = 20e6;
const WORK_PER_EFFORT = 15e6;
/** The rise in cost that `optimize` tolerates at first, in units of the pair's cost per member. */
const TEMPERATURE = 0.05;
/** For each unit of effort, `optimize` ends after this many rounds without a gain. */
const IDLE_ROUNDS = 16;

/**
 * Two trees, so that no single failure interrupts a member.
 *
 * Idea: a joiner takes its cheapest path to one tree, and then to the other around the first. Where that leaves no
 * second path it moves the members in its way, and as a last resort both trees are taken from a spanning pair that
 * always exists. Then a few nearby members are attached again, which is kept when it pays for its churn. A repair
 * replaces only the paths that broke, where it can.
 * Guarantee: each served member's two paths share only the nodes and links that every path to it must use, where room
 * and `maxChanges` allow it. There is no bound on the cost.
 * Complexity: the neighbourhood of the change, and the length of the paths; once for each view and root, all links.
 */
export class ProtectedEngine implements Engine {
  private readonly trees: LinkTree[];
  private readonly root: number;

  constructor(
    private readonly definition: Definition,
    private readonly view: View,
    saved: Saved,
    meter: Meter,
  ) {
    this.root = findNode(view.graph, definition.root as string);
    this.trees = openTrees(view, this.root, saved, meter);
  }

  /** Before its first step: whether a saved edge is on a link that the view lacks. */
  get isBroken(): boolean {
    return this.trees.some(({ published }) => published.dead.length > 0);
  }

  holdings(link: number, from: number): number {
    const node = this.view.across(link, from);
    return this.trees.filter(({ forest }) => forest.committedLink(node) === link).length;
  }

  step(request: ResolvedRequest, meter: Meter): TreeChange {
    for (const tree of this.trees) tree.beginStep();
    const refused = request.action.kind === 'repeat' ? [] : this.update(request, meter);
    const [first, backup] = this.trees.map((tree) => ({ cost: tree.forest.cost, ...tree.commit() }));
    const change: TreeChange = {
      ...first,
      backup,
      ...this.protection(meter),
      memo: [],
      suspendedBounds: ['cost-vs-mst', 'cost-vs-optimum'],
    };
    return refused.length > 0 ? { ...change, refused: refused.map((node) => nodeId(this.view.graph, node)) } : change;
  }

  undo(): void {
    for (const tree of this.trees) tree.undo();
  }

  /** It is not `settled` while room or `maxChanges` keeps two paths from being separated. */
  private protection(meter: Meter): Pick<TreeChange, 'missed' | 'unprotectedCount' | 'settled'> {
    const { view, root } = this;
    const [first, second] = this.trees.map(({ forest }) => forest);
    if (first.edgeCount + second.edgeCount === 0) return { missed: [[], []], unprotectedCount: 0, settled: true };
    const onlyIn = (one: Forest, other: Forest): string[] =>
      one
        .unorderedNodes()
        .flatMap((node) => (one.isMember(node) && !other.isMember(node) ? nodeId(view.graph, node) : []))
        .sort();
    const missed: TreeChange['missed'] = [onlyIn(second, first), onlyIn(first, second)];
    const [dominators, risks] = [Dominators.of(view, root, meter), risksOf(view.graph)];
    const shared = countShared(first, second, root);
    const atRisk = [...(risks ? countShared(first, second, root, risks) : shared).values()].filter(Boolean);
    const settled = [...shared].every(([member, count]) => count <= dominators.unavoidable(member));
    return { missed, unprotectedCount: missed[0].length + missed[1].length + atRisk.length, settled };
  }

  /** Gives the members that are left with no path. */
  private update({ action, arrivals, departures, completions = [], overlay }: ResolvedRequest, meter: Meter): number[] {
    const { view, root, definition } = this;
    const forests = [this.trees[0].forest, this.trees[1].forest] as const;
    const nodesOf = (ids: string[]): number[] =>
      ids
        .map((id) => findNode(view.graph, id))
        .filter((node) => node !== NONE)
        .sort((a, b) => a - b);
    const [arriving, departing] = [nodesOf(arrivals.map(({ id }) => id)), nodesOf(departures)];
    if (
      root === NONE ||
      departing.includes(root) ||
      !(arriving.includes(root) || forests.some((tree) => tree.isMember(root)))
    ) {
      for (const forest of forests) {
        for (const node of forest.nodes()) {
          forest.setParentLink(node, NONE);
          forest.setMember(node, false);
        }
      }
      return [];
    }
    const pair = new Pair(forests, root, overlay, meter);
    const { churnPrice = OPTIONS.churnPrice.default as number } = definition;
    const meanEdgeCount = (forests[0].edgeCount + forests[1].edgeCount) / 2;
    pair.price = priceOfEdge(
      churnPrice,
      pair.cost / 2,
      meanEdgeCount,
      Math.max(...forests.map((tree) => tree.memberCount)),
    );
    for (const forest of forests) forest.setMember(root, true);
    for (const node of departing) for (const side of SIDES) pair.detach(node, side);
    const checked = action.kind === 'repair' || action.kind === 'optimize' ? pair.members() : [];
    const paths = checked.map((member) => missingSides(pair, member).length);
    if (action.kind === 'repair') for (const side of SIDES) keepRootPiece(pair, side);
    const lost = checked.filter((member, at) => missingSides(pair, member).length > paths[at]);
    const incomplete = nodesOf(completions).filter(
      (node) => !departing.includes(node) && missingSides(pair, node).length > 0,
    );
    const broken = [...new Set([...lost, ...incomplete])];
    const exposed = checked.filter((member) => !pair.isSeparated(member));
    const joiners = arriving.filter((node) => node !== root);
    const cap =
      action.kind === 'start'
        ? Infinity
        : action.kind === 'optimize'
          ? (action.maxChanges ?? Infinity)
          : capOf(action, definition);
    pair.setCap(cap);
    if (serve(pair, { broken, exposed, joiners })) sweep(pair, pair.members(), pair.work + MOST_WORK);
    pair.setCap(cap);
    if (pair.cap > 0) improve(pair, action, broken.length + exposed.length > 0, [...joiners, ...departing]);
    return [...broken, ...joiners].filter((member) => missingSides(pair, member).length === 2);
  }
}

/** A session that has only now become protected has all its members in the second tree too, with no edges. */
export function openTrees(view: View, root: number, saved: Saved, meter: Meter): LinkTree[] {
  return [saved, saved.backup ?? { ...saved, edges: [] }].map((tree, side) => {
    const [edges, unreachable] = [[...tree.edges], new Set(tree.unreachable)];
    const members = [...saved.members].filter((id) => !unreachable.has(id)).map((id) => findNode(view.graph, id));
    meter.spend(8 * edges.length);
    return new LinkTree(
      view,
      edges,
      cablesIn(saved.memo, side),
      members.filter((node) => node !== NONE),
      root,
      true,
    );
  });
}

function improve(pair: Pair, action: Action, wasBroken: boolean, changed: number[]): void {
  const workLimit = pair.work + MOST_WORK;
  if (action.kind === 'optimize') optimize(pair, action);
  else if (action.kind === 'start') sweep(pair, pair.members(), workLimit);
  else if (action.kind === 'change')
    sweep(pair, changed, Math.min(workLimit, pair.work + WORK_PER_CHANGE * changed.length));
  else if (action.kind === 'repair' && !wasBroken) {
    // Only one tree moves, so that every member keeps a path through the change.
    const { linkFrom, linkTo } = pair.view.graph.shape;
    const { change } = action;
    const used = change?.worsened.filter((link) => pair.trees.some((tree) => tree.lowerEnd(link) !== NONE)) ?? [];
    const links = [...(change?.improved ?? []), ...used].filter((link) => pair.view.has(link));
    const centres =
      change && links.length < pair.trees[0].memberCount
        ? links.flatMap((link) => [linkFrom[link], linkTo[link]])
        : pair.members();
    if (change && links.length === 0) return;
    if (!sweep(pair, centres, workLimit, [1])) sweep(pair, centres, workLimit, [0]);
  }
}

function sweep(pair: Pair, centres: readonly number[], workLimit: number, sides = SIDES): boolean {
  const improver = new Improver(pair, new Random(pair.trees[0].edgeCount + 977 * centres[0]), sides);
  return centres.filter((centre) => pair.work < workLimit && improver.around(centre, workLimit)).length > 0;
}

/** Rounds of simulated annealing. One that ends no cheaper, or over the cap on changes, is taken back. */
function optimize(pair: Pair, { seed, effort, maxChanges = Infinity }: Extract<Action, { kind: 'optimize' }>): void {
  const random = new Random(seed);
  const members = pair.members();
  const workLimit = pair.work + effort * WORK_PER_EFFORT;
  pair.price = 0;
  for (let idle = 0; idle < IDLE_ROUNDS * effort * members.length && pair.work < workLimit && maxChanges > 0; idle++) {
    const { cost } = pair;
    const risks = (): number => members.reduce((sum, member) => sum + pair.sharedRisks(member), 0);
    const [rollBack, risksBefore] = [pair.savepoint(), risks()];
    const centre = members[random.below(members.length)];
    const heat = (random.below(4) * TEMPERATURE * cost) / members.length;
    if (heat > 0) new Improver(pair, random, SIDES, () => -heat * Math.log(random.next())).around(centre, workLimit);
    new Improver(pair, random).around(centre, workLimit);
    pair.spend(100);
    if (pair.cost < cost && pair.churn <= maxChanges && risks() <= risksBefore) idle = 0;
    else rollBack();
  }
}
