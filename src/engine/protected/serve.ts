/** Gives members the paths that they lack. Service comes before protection: no member goes without a path for a second one. */
import { attach, attachAll, attachFirstPath, missingSides, takeSpanningPair } from './attach.js';
import { type Pair, SIDES } from './pair.js';
import { detachExposed, gentlestOrder, keepRootPiece } from './repair.js';
import { layRoute, Router } from './router.js';

export interface Needs {
  /** They have lost a path, or may get back one that they lost before. */
  broken: readonly number[];
  /** They have two paths, which share more than they must. */
  exposed: readonly number[];
  joiners: readonly number[];
}

/** True when it had to take both trees from the spanning pair, which is dear. */
export function serve(pair: Pair, { broken, exposed, joiners }: Needs): boolean {
  if (broken.length + exposed.length + joiners.length === 0) return false;
  const rollBack = pair.savepoint();
  const getsOnePath = pair.overlay?.isSinglePath ? joiners : [];
  if (getsOnePath.length === 0) {
    detachExposed(pair, exposed);
    const failed = attachAll(pair, [
      ...gentlestOrder(pair, pair.farFirst([...broken, ...exposed])),
      ...pair.farFirst(joiners),
    ]);
    const isReplaced =
      failed !== undefined && failed.length > 0 && pair.cap === Infinity && takeSpanningPair(pair, failed);
    if ((failed?.length === 0 || isReplaced) && pair.isWithinCap()) return isReplaced;
    rollBack();
  }
  // Room is short, or paths may not move. So each member gets what it can, and none loses what it has.
  const needy = pair.farFirst([...broken, ...joiners]);
  const unserved = needy.filter((member) => missingSides(pair, member).length === 2 && !attachFirstPath(pair, member));
  for (const member of pair.overlay?.isFrozen ? [] : unserved)
    ifWithinCap(pair, () => takeFromSecondTree(pair, member));
  for (const member of getsOnePath.length > 0 ? broken : needy) {
    if (missingSides(pair, member).length === 1) attachSecondPath(pair, member);
  }
  for (const member of exposed) {
    SIDES.toReversed().some((side) =>
      ifWithinCap(pair, () => {
        pair.detach(member, side);
        return attachAll(pair, [member])?.length === 0;
      }),
    );
  }
  return false;
}

function ifWithinCap(pair: Pair, change: () => boolean): boolean {
  const rollBack = pair.savepoint();
  if (change() && pair.isWithinCap()) return true;
  rollBack();
  return false;
}

function attachSecondPath(pair: Pair, member: number): void {
  if (attach(pair, member) || ifWithinCap(pair, () => attachAll(pair, [member])?.length === 0)) return;
  if (pair.cap === Infinity) return;
  // Where only room is lacking, the member waits for a separate path. Where the cap forbids one, it shares.
  const [side] = missingSides(pair, member);
  if (new Router(pair, side, member, 'any').avoidPathTo(member).find()?.isSeparate) return;
  const route = new Router(pair, side, member).avoidPathTo(member).find();
  if (!route) return;
  pair.trees[side].setMember(member, true);
  layRoute(pair, route);
}

/** The member's only way has room for one copy, and the second tree has that. Whom this cuts off joins the first tree too. */
function takeFromSecondTree(pair: Pair, member: number): boolean {
  const [first] = pair.trees;
  const served = [member, ...pair.members()];
  for (let waiting = [member]; waiting.length > 0; ) {
    for (const each of waiting) {
      const route = new Router(pair, 0, each, 'shared').find();
      if (!route) return false;
      first.setMember(each, true);
      layRoute(pair, route);
    }
    keepRootPiece(pair, 1);
    waiting = served.filter((each) => missingSides(pair, each).length === 2);
  }
  return true;
}
