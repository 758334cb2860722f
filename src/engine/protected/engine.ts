import { OPTIONS } from '../../protocol/options.js';
import type { Action, Definition, Engine, Meter, ResolvedRequest, Saved, TreeChange } from '../contract.js';
import { findNode, NONE, nodeId } from '../graph/graph.js';
import { risksOf } from '../graph/ports.js';
import { priceOfEdge } from '../links/churn-price.js';
import type { Forest } from '../links/forest.js';
import { capOf } from '../links/link-engine.js';
import { LinkTree } from '../links/link-tree.js';
import { mix, Random } from '../random.js';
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
// These trade time and churn for cost: `npm run bench -- constraints` measures all three.
/** A rebuild takes out this many members. With half as many, the others often hold the old rings in place. */
const REBUILT_MEMBERS = 24;
/** `optimize` also has time for the large rebuilds that can change a large session's rings. */
const OPTIMIZE_SIZES = [12, 24, 48, 96];
/** With more members than this, a rebuild takes longer and gains less, so only a share of the requests try one. */
const LARGE_SESSION = 64;
/** A request starts no further rebuild after this many, or once they have scanned this many links. */
const MOST_REBUILDS = 8;
const REBUILD_WORK = 6000;
/** The next request often undoes a part of a rebuild, so an edge of a pair has a higher price than one of a single tree. */
const PRICE_FACTOR = 1.25;
/** For each unit of effort and each member, `optimize` ends after this many rounds without a gain. */
const IDLE_ROUNDS = 16;

/**
 * Two trees, so that no single failure interrupts a member.
 *
 * Idea: a joiner's two paths to the trees are sought in turn and together, and it takes the cheapest. Where there are
 * none it moves the members in its way, and as a last resort both trees are taken from a spanning pair that always
 * exists. Then nearby members are attached again, first a few and then many at once, which is kept when it pays for its
 * churn. A repair replaces only the paths that broke, where it can.
 * Guarantee: each served member's two paths share only the nodes and links that every path to it must use, where room
 * and `maxChanges` allow it. Without risks, the first member gets the cheapest such pair. With more members there is no
 * bound on the cost.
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
      PRICE_FACTOR * churnPrice,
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
  else if (action.kind === 'start') sweepAndRebuild(pair, pair.members(), workLimit);
  else if (action.kind === 'change')
    sweepAndRebuild(pair, changed, Math.min(workLimit, pair.work + WORK_PER_CHANGE * changed.length));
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

function sweepAndRebuild(pair: Pair, centres: readonly number[], workLimit: number): void {
  if (centres.length === 0) return;
  sweep(pair, centres, workLimit);
  const [first, second] = pair.trees;
  // The seed comes from the saved trees, so every replica tries the same orders, and the next request tries others.
  const random = new Random(mix(mix(centres[0]) + first.edgeCount) + second.edgeCount);
  if (first.memberCount > LARGE_SESSION && random.below(first.memberCount) >= LARGE_SESSION) return;
  const improver = new Improver(pair, random);
  const lastStart = Math.min(workLimit, pair.work + REBUILD_WORK);
  // Few members have few orders. The count includes the root.
  const turns = Math.min(MOST_REBUILDS, first.memberCount - 2);
  for (let turn = 0; turn < turns && pair.work < lastStart; turn++)
    improver.rebuild(centres[turn % centres.length], REBUILT_MEMBERS, workLimit);
}

/** Rounds of a rebuild and small moves around a random member. One that ends no cheaper, or over the cap on changes, is taken back. */
function optimize(pair: Pair, { seed, effort, maxChanges = Infinity }: Extract<Action, { kind: 'optimize' }>): void {
  const random = new Random(seed);
  const members = pair.members();
  const workLimit = pair.work + effort * WORK_PER_EFFORT;
  pair.price = 0;
  for (let idle = 0; idle < IDLE_ROUNDS * effort * members.length && pair.work < workLimit && maxChanges > 0; idle++) {
    const { cost } = pair;
    const [rollBack, risks] = [pair.savepoint(), pair.sharedRisks(members)];
    const centre = members[random.below(members.length)];
    const improver = new Improver(pair, random);
    improver.rebuild(centre, OPTIMIZE_SIZES[random.below(OPTIMIZE_SIZES.length)], workLimit);
    improver.around(centre, workLimit);
    pair.spend(100);
    if (pair.cost < cost && pair.churn <= maxChanges && pair.sharedRisks(members) <= risks) idle = 0;
    else rollBack();
  }
}
