import { NONE } from '../graph/graph.js';
import { subtree } from '../links/surgery.js';
import { Dominators } from './dominators.js';
import { otherSide, type Pair, SIDES, type Side } from './pair.js';
import { layRoute, type Route, Router } from './router.js';

/** How often two paths that clash take turns at going round each other. */
const MOST_TURNS = 3;
/** A member that has pushed others aside this often is part of a cycle of them. */
const MOST_PUSHES = 3;

/** Gives a member the paths that it lacks, if it can without moving anyone else. */
export function attach(pair: Pair, member: number, limit = Infinity, sides = missingSides(pair, member)): boolean {
  const routes = findRoutes(pair, member, sides, false, limit);
  if (routes) lay(pair, member, routes);
  return routes !== undefined;
}

/** One path for a member that has none: in the first tree if it can, and where it can, one that leaves a way for the second. */
export function attachFirstPath(pair: Pair, member: number): boolean {
  const route =
    findRoutes(pair, member, SIDES, false)?.find(({ side }) => side === 0) ??
    new Router(pair, 0, member).find() ??
    new Router(pair, 1, member).find();
  if (route) lay(pair, member, [route]);
  return route !== undefined;
}

/**
 * Gives each of these members the paths that it lacks, and gives those for which it found none. One that finds no way
 * round the others moves them, and those that lose their separation by that take their turn again. A path that a member
 * still has is changed only after that has failed.
 */
export function attachAll(pair: Pair, members: readonly number[]): number[] {
  const waiting = new Set(members);
  const pushes = new Map<number, number>();
  const failed: number[] = [];
  for (const member of waiting) {
    waiting.delete(member);
    if (attach(pair, member)) continue;
    const count = pushes.get(member) ?? 0;
    pushes.set(member, count + 1);
    const missing = missingSides(pair, member);
    let routes = missing.length === 1 && count < MOST_PUSHES - 1 ? findRoutes(pair, member, missing, true) : undefined;
    if (!routes) for (const side of SIDES) pair.detach(member, side);
    if (!routes && count < MOST_PUSHES)
      routes = findRoutes(pair, member, SIDES, false) ?? findRoutes(pair, member, SIDES, true);
    if (!routes) failed.push(member);
    for (const [other, side] of routes ? lay(pair, member, routes) : []) {
      if (pair.isSeparated(other)) continue;
      pair.detach(other, side);
      waiting.add(other);
    }
  }
  return failed;
}

/**
 * The last resort: both trees become the spanning pair that always exists, less the branches that serve nobody. Only
 * full links can make it fail, and the pair is then of no use.
 */
export function rebuild(pair: Pair, failed: readonly number[]): boolean {
  const { view, root, overlay, trees } = pair;
  const hasRoom = (link: number, from: number): boolean => (overlay?.room(link, from) ?? 2) >= 2;
  const { trees: parentLinks } = overlay?.hasLoad ? new Dominators(view, root, pair, hasRoom) : pair.dominators;
  const wanted = [...pair.members(), ...failed].map((member) => ({
    member,
    sides: SIDES.filter((side) => trees[side].isMember(member)),
  }));
  if (wanted.some(({ member }) => parentLinks[0][member] === NONE)) return false;
  for (const side of SIDES) {
    const tree = trees[side];
    for (const node of tree.nodes()) {
      tree.setParentLink(node, NONE);
      tree.setMember(node, node === root);
    }
    for (const { member, sides } of wanted) {
      // One that is waiting for its second path keeps its turn.
      if (sides.length === 1 && sides[0] !== side) continue;
      tree.setMember(member, true);
      for (let node = member; node !== root && tree.link(node) === NONE; node = tree.parent(node)) {
        tree.setParentLink(node, parentLinks[side][node]);
      }
    }
  }
  return wanted.every(({ member }) => pair.isSeparated(member));
}

export const missingSides = ({ trees }: Pair, member: number): Side[] =>
  SIDES.filter((side) => !trees[side].isMember(member));

function findRoutes(
  pair: Pair,
  member: number,
  sides: readonly Side[],
  mayReparent: boolean,
  limit = Infinity,
): Route[] | undefined {
  if (sides.length < 2) {
    const routes = sides.map((side) => new Router(pair, side, member).avoidPathTo(member).find(mayReparent, limit));
    return routes.every((route) => route?.isSeparate) ? (routes as Route[]) : undefined;
  }
  let best: Route[] | undefined;
  let lowest = limit;
  for (const first of SIDES) {
    let before = new Router(pair, first, member).find(mayReparent, lowest);
    for (let turn = 0; before && turn < MOST_TURNS; turn++) {
      // Only the first route's price is free of penalties, and so a part of the whole.
      const paid = turn === 0 ? before.price : 0;
      const after: Route | undefined = new Router(pair, otherSide(before.side), member)
        .avoidRoute(before)
        .find(mayReparent, lowest - paid);
      if (after?.isSeparate) {
        const again = turn === 0 ? before : new Router(pair, before.side, member).avoidRoute(after).find(mayReparent);
        if (again?.isSeparate && again.price + after.price < lowest)
          [best, lowest] = [[again, after], again.price + after.price];
        break;
      }
      before = after;
    }
  }
  return best;
}

/** Gives the other members whose path in a tree has changed. */
function lay(pair: Pair, member: number, routes: readonly Route[]): [member: number, side: Side][] {
  return routes.flatMap((route) => {
    const tree = pair.trees[route.side];
    tree.setMember(member, true);
    const below = new Set<number>();
    for (const top of layRoute(pair, route))
      if (!below.has(top)) for (const node of subtree(tree, top)) below.add(node);
    return [...below]
      .filter((node) => node !== member && tree.isMember(node))
      .map((node): [number, Side] => [node, route.side]);
  });
}
