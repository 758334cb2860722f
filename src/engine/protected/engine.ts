import { OPTIONS } from '../../protocol/options.js';
import type { Action, Definition, Engine, Meter, ResolvedRequest, Saved, TreeChange } from '../contract.js';
import { findNode, NONE, nodeId } from '../graph/graph.js';
import { priceOfEdge } from '../links/churn-price.js';
import { LinkTree } from '../links/link-tree.js';
import { Random } from '../random.js';
import { RootPaths } from '../search/root-paths.js';
import { cablesIn } from '../uses.js';
import type { View } from '../view/view.js';
import { attach, attachAll, rebuild } from './attach.js';
import { Dominators } from './dominators.js';
import { Improver } from './improve.js';
import { Pair, SIDES } from './pair.js';
import { detachBroken, gentlestOrder } from './repair.js';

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
 * Guarantee: each served member's two paths share only the nodes and links that every path to it must use. There is no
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
    const unreachable = new Set(saved.unreachable);
    const served = [...saved.members].filter((id) => !unreachable.has(id)).map((id) => findNode(view.graph, id));
    const members = served.filter((node) => node !== NONE);
    this.root = findNode(view.graph, definition.root as string);
    this.trees = [[...saved.edges], [...(saved.backup ?? [])]].map((edges, side) => {
      meter.spend(8 * edges.length);
      return new LinkTree(view, edges, cablesIn(saved.memo, side), members, this.root, true);
    });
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
      unprotectedCount: this.countUnprotected(meter),
      memo: [],
      settled: true,
      suspendedBounds: ['cost-vs-mst', 'cost-vs-optimum'],
    };
    return refused.length > 0 ? { ...change, refused: refused.map((node) => nodeId(this.view.graph, node)) } : change;
  }

  undo(): void {
    for (const tree of this.trees) tree.undo();
  }

  private countUnprotected(meter: Meter): number {
    const { view, root } = this;
    const { forest } = this.trees[0];
    if (forest.edgeCount === 0) return 0;
    const dominators = Dominators.of(view, root, meter);
    const isExposed = (node: number): boolean =>
      dominators.nodeAbove(node) !== root || dominators.bridgeInto(node) !== NONE;
    return forest.nodes().filter((node) => node !== root && forest.isMember(node) && isExposed(node)).length;
  }

  /** Gives the members for which no two paths have room. */
  private update({ action, arrivals, departures, overlay }: ResolvedRequest, meter: Meter): number[] {
    const { view, root } = this;
    const forests = [this.trees[0].forest, this.trees[1].forest] as const;
    const nodesOf = (ids: string[]): number[] =>
      ids
        .map((id) => findNode(view.graph, id))
        .filter((node) => node !== NONE)
        .sort((a, b) => a - b);
    const [arriving, departing] = [nodesOf(arrivals.map(({ id }) => id)), nodesOf(departures)];
    if (root === NONE || departing.includes(root) || !(arriving.includes(root) || forests[0].isMember(root))) {
      for (const forest of forests) {
        for (const node of forest.nodes()) {
          forest.setParentLink(node, NONE);
          forest.setMember(node, false);
        }
      }
      return [];
    }
    const pair = new Pair(forests, root, overlay, meter);
    const { churnPrice = OPTIONS.churnPrice.default as number } = this.definition;
    const meanEdgeCount = (forests[0].edgeCount + forests[1].edgeCount) / 2;
    pair.price = priceOfEdge(churnPrice, pair.cost / 2, meanEdgeCount, forests[0].memberCount);
    for (const forest of forests) forest.setMember(root, true);
    for (const node of departing) for (const side of SIDES) pair.detach(node, side);
    const broken = action.kind === 'repair' ? detachBroken(pair, pair.members()) : [];
    const joiners = arriving.filter((node) => node !== root);
    const refused = serve(pair, broken, joiners, meter);
    improve(pair, action, broken.length > 0, [...joiners, ...departing]);
    return refused;
  }
}

function serve(pair: Pair, broken: number[], joiners: number[], meter: Meter): number[] {
  const paths = RootPaths.from(pair.view, pair.root);
  // The paths of a far member pass many others, and theirs then cost little.
  const farFirst = (nodes: number[]): number[] =>
    nodes.length < 2 ? nodes : nodes.toSorted((a, b) => paths.distance(b, meter) - paths.distance(a, meter) || a - b);
  const rollBack = pair.savepoint();
  const failed = attachAll(pair, [...gentlestOrder(pair, farFirst(broken)), ...farFirst(joiners)]);
  if (failed.length === 0) return [];
  if (pair.overlay?.hasLoad) {
    // A joiner pre-empts nobody, not even a member of its own session.
    const mayFail = new Set([...broken, ...joiners]);
    if (failed.every((member) => mayFail.has(member))) return failed;
  }
  const everyone = [...pair.members(), ...failed];
  const lost = rebuild(pair, everyone);
  if (lost.length === 0) {
    sweep(pair, pair.members(), pair.work + MOST_WORK);
    return [];
  }
  rollBack();
  return [...broken, ...joiners].filter((member) => !attachOrDrop(pair, member));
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

function attachOrDrop(pair: Pair, member: number): boolean {
  if (attach(pair, member)) return true;
  for (const side of SIDES) pair.detach(member, side);
  return false;
}
