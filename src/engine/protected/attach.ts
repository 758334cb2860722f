import { NONE } from '../graph/graph.js';
import { subtree } from '../links/surgery.js';
import { disjointPaths } from '../search/disjoint-paths.js';
import { Dominators } from './dominators.js';
import { otherSide, type Pair, SIDES, type Side } from './pair.js';
import { type Course, layRoute, type Route, Router } from './router.js';

/** How often two paths that clash take turns at going round each other. */
const MOST_TURNS = 3;
/** A member that has pushed others aside this often is part of a cycle of them. */
const MOST_PUSHES = 3;

/** How the two paths of a member that has none are sought. */
type Method =
  /** The cheapest path to one tree, and then to the other around it, in both orders. */
  | 'in turn'
  /** Both at once as well. That takes longer, and a cheap first path cannot trap it. */
  | 'together'
  /** In turn, and through the trees, which moves the members in the way. */
  | 'pushing';

/** Gives a member the paths that it lacks, if it can without moving anyone else. */
export function attach(pair: Pair, member: number): boolean {
  return layAll(pair, member, findRoutes(pair, member, missingSides(pair, member), 'together'));
}

/** Like `attach`, for less than `limit`. Moves call it often, so it seeks both paths at once only while the trees are empty. */
export function attachAgain(pair: Pair, member: number, sides: readonly Side[], limit: number): boolean {
  const isAlone = pair.trees[0].edgeCount + pair.trees[1].edgeCount === 0;
  return layAll(pair, member, findRoutes(pair, member, sides, isAlone ? 'together' : 'in turn', limit));
}

/** One path for a member that has none: in the first tree if it can, and where it can, one that leaves a way for the second. */
export function attachFirstPath(pair: Pair, member: number): boolean {
  const route =
    findRoutes(pair, member, SIDES, 'together')?.find(({ side }) => side === 0) ??
    new Router(pair, 0, member).find() ??
    new Router(pair, 1, member).find();
  return layAll(pair, member, route && [route]);
}

/**
 * Gives each of these members the paths that it lacks, and gives those for which it found none. One that finds no way
 * round the others moves them, and those that lose their separation by that take their turn again. A path that a member
 * still has is changed only after that has failed. It stops, and gives undefined, at a member for which the network has
 * no room: moving the others cannot help, and the caller must take all of it back.
 */
export function attachAll(pair: Pair, members: readonly number[]): number[] | undefined {
  const waiting = new Set(members);
  const pushes = new Map<number, number>();
  const failed: number[] = [];
  for (const member of waiting) {
    waiting.delete(member);
    if (attach(pair, member)) continue;
    const count = pushes.get(member) ?? 0;
    if (count === 0 && !hasRoomForPair(pair, member)) return undefined;
    pushes.set(member, count + 1);
    const missing = missingSides(pair, member);
    let routes =
      missing.length === 1 && count < MOST_PUSHES - 1 ? findRoutes(pair, member, missing, 'pushing') : undefined;
    if (!routes) for (const side of SIDES) pair.detach(member, side);
    if (!routes && count < MOST_PUSHES)
      routes = findRoutes(pair, member, SIDES, 'together') ?? findRoutes(pair, member, SIDES, 'pushing');
    if (!routes) failed.push(member);
    for (const [other, side] of routes ? layPushing(pair, member, routes) : []) {
      if (pair.isSeparated(other)) continue;
      pair.detach(other, side);
      waiting.add(other);
    }
  }
  return failed;
}

/** Whether two separate paths to the member would have room, if it were the session's only member. */
function hasRoomForPair(pair: Pair, member: number): boolean {
  const { view, overlay, dominators } = pair;
  if (!overlay?.hasLoad) return true;
  const price = (link: number, from: number, copy: number): number =>
    overlay.room(link, from) > copy ? view.cost(link, from) : Infinity;
  return disjointPaths(view, member, dominators.pairSearch(member, price), pair) !== undefined;
}

/**
 * The last resort: both trees become the spanning pair that always exists, less the branches that serve nobody. Only
 * full links can make it fail, and the pair is then of no use.
 */
export function takeSpanningPair(pair: Pair, failed: readonly number[]): boolean {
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
  method: Method,
  limit = Infinity,
): Route[] | undefined {
  const mayReparent = method === 'pushing';
  if (sides.length < 2) {
    const routes = sides.map((side) => new Router(pair, side, member).avoidPathTo(member).find(mayReparent, limit));
    return routes.every((route) => route?.isSeparate) ? (routes as Route[]) : undefined;
  }
  const around = (other: Course, most: number): Route | undefined =>
    new Router(pair, otherSide(other.side), member).avoidRoute(other).find(mayReparent, most);
  let best: Route[] | undefined;
  let lowest = limit;
  /** A route that has nothing to avoid costs the least that any route in its tree can. */
  let floor = 0;
  for (const side of SIDES) {
    const free = new Router(pair, side, member).find(mayReparent, lowest - floor);
    if (!free) return best;
    floor = free.price;
    let [before, after]: (Route | undefined)[] = [free, around(free, lowest - floor)];
    for (let turn = 1; after?.isSeparate === false && turn < MOST_TURNS; turn++)
      [before, after] = [after, around(after, lowest)];
    if (!after?.isSeparate) continue;
    if (before !== free) before = around(after, lowest - after.price);
    if (before?.isSeparate) [best, lowest] = [[before, after], before.price + after.price];
  }
  for (const guide of method === 'together' ? jointCourses(pair, member) : []) {
    const after = around(guide, lowest);
    const before = after?.isSeparate ? around(after, lowest - after.price) : undefined;
    if (after && before?.isSeparate) [best, lowest] = [[before, after], before.price + after.price];
  }
  return best;
}

/**
 * The first tree's half of the cheapest two separate paths from the trees to a member; either half, where the trees
 * could trade them. The search sees neither risks nor the trees' own paths above the two feet. So a half only guides the
 * routers, which find the same pair or a better one when it is valid. With empty trees and no risks it always is.
 */
function jointCourses(pair: Pair, member: number): Course[] {
  const { view, root, overlay, trees, dominators } = pair;
  if (trees.some((tree) => tree.has(member))) return [];
  const price = (link: number, from: number, copy: number): number => {
    if (view.isHost?.[from] && from !== root) return Infinity;
    if (!overlay) return view.cost(link, from);
    const node = view.across(link, from);
    const copies = 1 + copy + Number(trees[0].link(node) === link || trees[1].link(node) === link);
    return overlay.room(link, from) < copies ? Infinity : overlay.price(link, from, view.cost(link, from));
  };
  const startPrice = (node: number, side: number): number => (trees[side].has(node) ? 0 : Infinity);
  const paths = disjointPaths(view, member, { ...dominators.pairSearch(member, price), startPrice }, pair) ?? [];
  return paths
    .filter(({ start }) => trees[0].has(start))
    .map(({ start, hops }) => ({ side: 0, foot: start, grafts: hops }));
}

function layAll(pair: Pair, member: number, routes: readonly Route[] | undefined): boolean {
  for (const route of routes ?? []) {
    pair.trees[route.side].setMember(member, true);
    layRoute(pair, route);
  }
  return routes !== undefined;
}

/** Gives the other members whose path in a tree has changed. */
function layPushing(pair: Pair, member: number, routes: readonly Route[]): [member: number, side: Side][] {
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
