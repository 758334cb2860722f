import type { Meter } from '../contract.js';
import { type Words, wordsAt } from '../graph/attributes.js';
import { NONE } from '../graph/graph.js';
import { risksOf } from '../graph/ports.js';
import type { Forest } from '../links/forest.js';
import { prune } from '../links/surgery.js';
import { NodeSet } from '../search/node-set.js';
import { RootPaths } from '../search/root-paths.js';
import type { Overlay } from '../view/overlay.js';
import type { View } from '../view/view.js';
import { Dominators } from './dominators.js';

/** 0 is the first tree, and 1 the backup. */
export type Side = 0 | 1;
export const SIDES: readonly Side[] = [0, 1];
export const otherSide = (side: Side): Side => (side === 0 ? 1 : 0);

const churnOf = (tree: Forest): number => tree.addedCount + tree.removedCount + tree.reversedCount;

class FirstPath extends NodeSet {}

/** The two trees of a protected session, for the length of one request. A member is in both, unless it lacks room or is being moved. */
export class Pair implements Meter {
  readonly view: View;
  readonly dominators: Dominators;
  readonly risks?: Words;
  /** What one edge in the diff costs, in units of weight. */
  price = 0;
  /** In links scanned. */
  work = 0;
  /** How many edges may change by choice, and the trees from which they are counted. */
  cap = Infinity;
  private capped: Map<number, number>[] = [];

  constructor(
    readonly trees: readonly [Forest, Forest],
    readonly root: number,
    readonly overlay: Overlay | undefined,
    private readonly meter: Meter,
  ) {
    this.view = trees[0].view;
    this.dominators = Dominators.of(this.view, root, meter);
    this.risks = risksOf(this.view.graph);
  }

  get cost(): number {
    return this.trees[0].cost + this.trees[1].cost;
  }

  /** The edges in the diff so far. */
  get churn(): number {
    return churnOf(this.trees[0]) + churnOf(this.trees[1]);
  }

  /** The cost, with the price of the diff so far. */
  get value(): number {
    return this.cost + this.price * this.churn;
  }

  spend(work: number): void {
    this.work += work;
    this.meter.spend(work);
  }

  /** Those of either tree, but for the root, in rising order. */
  members(): number[] {
    const all = this.trees.flatMap((tree) =>
      tree.unorderedNodes().filter((node) => node !== this.root && tree.isMember(node)),
    );
    return [...new Set(all)].sort((a, b) => a - b);
  }

  hasBothPaths(member: number): boolean {
    return this.trees[0].isMember(member) && this.trees[1].isMember(member);
  }

  /** The paths of a far member pass many others, and theirs then cost little. */
  farFirst(members: readonly number[]): readonly number[] {
    if (members.length < 2) return members;
    const paths = RootPaths.from(this.view, this.root);
    return members.toSorted((a, b) => paths.distance(b, this.meter) - paths.distance(a, this.meter) || a - b);
  }

  /** From the trees as they are now. What has been changed by choice so far counts too. */
  setCap(cap: number): void {
    this.cap = cap - this.changesByChoice();
    this.capped =
      cap === Infinity
        ? []
        : this.trees.map((tree) => new Map(tree.unorderedNodes().map((node) => [node, tree.link(node)])));
  }

  isWithinCap(): boolean {
    return this.changesByChoice() <= this.cap;
  }

  /** Adding paths is no choice. Once an edge that was there has gone, every difference counts. */
  private changesByChoice(): number {
    let [removed, added] = [0, 0];
    for (const [side, links] of this.capped.entries()) {
      const tree = this.trees[side];
      const gone = [...links].filter(([node, link]) => link !== NONE && tree.link(node) !== link).length;
      removed += gone;
      added += tree.edgeCount - ([...links.values()].filter((link) => link !== NONE).length - gone);
      this.spend(links.size);
    }
    return removed === 0 ? 0 : removed + added;
  }

  /** Gives the function that returns to the present state. */
  savepoint(): () => void {
    const [first, second] = [this.trees[0].savepoint(), this.trees[1].savepoint()];
    return () => {
      this.trees[0].rollBack(first);
      this.trees[1].rollBack(second);
    };
  }

  /** Takes the member out of one tree, with the branch that served only it. Gives the node where that ended. */
  detach(member: number, side: Side): number {
    this.trees[side].setMember(member, false);
    return prune(this.trees[side], member);
  }

  /** Whether the member's two paths share only what every path to it must use. One path shares nothing. */
  isSeparated(member: number): boolean {
    if (!this.hasBothPaths(member)) return true;
    const [first, second] = this.trees;
    const onFirst = this.view.workspace(FirstPath).clear();
    let hops = 0;
    for (let node = member; node !== NONE; node = first.parent(node), hops++) onFirst.add(node);
    this.spend(4 * hops);
    // Every path passes the dominators in the same order.
    for (let node = member, shared = member; node !== this.root; node = second.parent(node)) {
      if (!onFirst.has(node)) continue;
      if (node !== shared) return false;
      if (first.link(node) === second.link(node) && first.link(node) !== this.dominators.bridgeInto(node)) return false;
      shared = this.dominators.nodeAbove(node);
    }
    return true;
  }

  /** How many risk groups both of a member's paths have a link in, summed over these members. */
  sharedRisks(members: readonly number[]): number {
    const { risks } = this;
    return risks ? members.reduce((sum, member) => sum + this.risksSharedBy(member, risks), 0) : 0;
  }

  private risksSharedBy(member: number, risks: Words): number {
    if (!this.hasBothPaths(member)) return 0;
    const [one, other] = this.trees.map((tree) => {
      const found = new Set<string>();
      for (let node = member; node !== this.root; node = tree.parent(node)) {
        for (const risk of wordsAt(risks, tree.link(node))) found.add(risk);
      }
      return found;
    });
    this.spend(one.size + other.size + 16);
    return [...one].filter((risk) => other.has(risk)).length;
  }
}
