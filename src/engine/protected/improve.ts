import { NONE } from '../graph/graph.js';
import { prune, subtree } from '../links/surgery.js';
import type { Random } from '../random.js';
import { Dijkstra } from '../search/dijkstra.js';
import { attachAgain } from './attach.js';
import { type Pair, SIDES, type Side } from './pair.js';
import { layRoute, Router } from './router.js';

/** A saving below this share of the cost may be rounding error. */
const NEGLIGIBLE = 1e-12;
// These trade time for cost: `npm run bench -- constraints` measures both.
/** Moves are tried among this many members, the nearest to the change. */
const NEAR_MEMBERS = 6;
const LARGEST_GROUP = 4;
const GROUPS_PER_ROUND = 4;
const MOST_ROUNDS = 3;

/** The moves that make a pair cheaper, or take it out of a shared risk, while every member stays separated. */
export class Improver {
  /** Only the trees in `sides` change. The moves of a draft ignore the cap on changes, which judges the draft as a whole. */
  constructor(
    private readonly pair: Pair,
    private readonly random: Random,
    private readonly sides: readonly Side[] = SIDES,
    private readonly isDraft = false,
  ) {}

  /** Tries moves among the members nearest to a node, and again while they gain. True if any was taken. */
  around(centre: number, workLimit: number): boolean {
    const { pair, random } = this;
    const near = this.membersNear(centre, NEAR_MEMBERS);
    let rounds = 0;
    for (let isGaining = near.length > 0; isGaining && rounds < MOST_ROUNDS && pair.work < workLimit; ) {
      isGaining = false;
      for (const side of this.sides) {
        for (const bottom of new Set(near.flatMap((member) => this.pathsAbove(member, side)))) {
          if (pair.work < workLimit && this.reroute(bottom, side)) isGaining = true;
        }
      }
      for (let turn = 0; turn < GROUPS_PER_ROUND && pair.work < workLimit; turn++) {
        const size = 1 + random.below(LARGEST_GROUP);
        const group = turn % 2 ? random.shuffle([...near]).slice(0, size) : random.shuffle(near.slice(0, size + 1));
        if (this.attempt(group, (budget) => this.attachAnew(group, budget))) isGaining = true;
      }
      if (isGaining) rounds++;
    }
    return rounds > 0;
  }

  /**
   * Builds the pair anew for the `size` members nearest to a node, in a random order. Small moves cannot do this: a ring
   * stays as long as one member needs it, and each member that comes back takes the ring that it finds. The new paths
   * are rerouted before they are judged, since the early ones were chosen without the later members.
   */
  rebuild(centre: number, size: number, workLimit: number): void {
    const { pair, random, sides } = this;
    const group = random.shuffle(this.membersNear(centre, size));
    const starts = pair.trees.map((tree) => tree.savepoint());
    const draft = new Improver(pair, random, sides, true);
    this.attempt(group, () => {
      if (!this.attachAnew(group, () => (pair.work < workLimit ? Infinity : 0))) return false;
      for (const side of sides) {
        const tree = pair.trees[side];
        for (const node of new Set(tree.writtenSince(starts[side]))) {
          if (pair.work < workLimit && !tree.isDegree2Relay(node)) draft.reroute(node, side);
        }
      }
      return true;
    });
  }

  /**
   * Takes a few members out, and attaches them again in this order.
   *
   *     ---o----a     b----o---    =>    ---o----a-----b
   */
  private attachAnew(group: readonly number[], budget: () => number): boolean {
    const { pair, sides } = this;
    const held = group.map((member) => sides.filter((side) => pair.trees[side].isMember(member)));
    for (const member of group) for (const side of sides) pair.detach(member, side);
    return group.every((member, at) => attachAgain(pair, member, held[at], budget()));
  }

  /**
   * Cuts the key path above a node, and leads all that is below it another way, clear of those members' other paths.
   *
   *     ---o=======o<    o---    =>    ---o       o<----o---
   */
  private reroute(bottom: number, side: Side): boolean {
    const { pair } = this;
    const tree = pair.trees[side];
    if (tree.link(bottom) === NONE) return false;
    const below = subtree(tree, bottom);
    const members = below.filter((node) => tree.isMember(node));
    pair.spend(2 * below.length);
    return this.attempt(members, (budget) => {
      const parent = tree.parent(bottom);
      tree.setParentLink(bottom, NONE);
      prune(tree, parent);
      const router = new Router(pair, side, bottom);
      for (const member of members) if (pair.hasBothPaths(member)) router.avoidPathTo(member);
      const route = router.find(false, budget());
      if (!route?.isSeparate) return false;
      layRoute(pair, route);
      return true;
    });
  }

  /** Makes a move that changes these members' paths, and takes it back unless it pays. `budget` is what it may still spend. */
  private attempt(members: readonly number[], move: (budget: () => number) => boolean): boolean {
    const { pair } = this;
    const [risks, cost] = [pair.sharedRisks(members), pair.cost];
    const goal = pair.value - NEGLIGIBLE * cost;
    const rollBack = pair.savepoint();
    const isDone = move(() => (risks > 0 ? Infinity : goal - pair.value));
    const rise = isDone ? pair.sharedRisks(members) - risks : Infinity;
    const pays = rise < 0 || (rise === 0 && pair.value < goal && pair.cost < cost);
    if (pays && (this.isDraft || pair.isWithinCap())) return true;
    rollBack();
    return false;
  }

  /** The bottoms of the member's own key path, and of the next one up. */
  private pathsAbove(member: number, side: Side): number[] {
    const tree = this.pair.trees[side];
    if (!tree.isMember(member)) return [];
    let top = tree.parent(member);
    while (tree.isDegree2Relay(top)) top = tree.parent(top);
    return tree.isMember(top) ? [member] : [member, top];
  }

  private membersNear(centre: number, count: number): number[] {
    const { pair } = this;
    const { view, root, trees } = pair;
    const search = view.workspace(Dijkstra).begin(view.out).addSource(centre);
    const wanted = Math.min(count, trees[0].memberCount - 1);
    const found: number[] = [];
    for (let node = search.next(); node !== NONE && found.length < wanted; node = search.next()) {
      if (node !== root && trees[0].isMember(node)) found.push(node);
      pair.spend(search.expand(node));
    }
    return found;
  }
}
