import { NONE } from '../graph/graph.js';
import { prune, subtree } from '../links/surgery.js';
import { attach, attachAll } from './attach.js';
import { type Pair, SIDES, type Side } from './pair.js';

const MOST_ORDERS = 8;
/** In links scanned. */
const MOST_ORDER_WORK = 2e6;

/** Takes members whose paths share more than they must out of one tree. */
export function detachExposed(pair: Pair, exposed: readonly number[]): void {
  const side = exposed.length > 0 ? easierSide(pair, exposed) : 1;
  for (const member of exposed) pair.detach(member, side);
}

/**
 * The order in which to attach the broken members so that the fewest surviving paths move. An early member's new path
 * may stand in a later one's way, so those whose path moved go first in the next try, and then last.
 */
export function gentlestOrder(pair: Pair, broken: readonly number[]): readonly number[] {
  if (broken.length < 2) return broken;
  const surviving = SIDES.map((side) => {
    const tree = pair.trees[side];
    const nodes = [...tree.nodes()];
    return {
      links: new Map(nodes.map((node) => [node, tree.link(node)])),
      members: nodes.filter((node) => tree.isMember(node)),
    };
  });
  const movedIn = (side: Side): number[] => {
    const { links, members } = surviving[side];
    const tree = pair.trees[side];
    const kept = new Set([pair.root]);
    for (const node of subtree(tree, pair.root))
      if (kept.has(tree.parent(node)) && tree.link(node) === links.get(node)) kept.add(node);
    pair.spend(4 * tree.edgeCount);
    return members.filter((member) => !kept.has(member));
  };
  const isBroken = new Set(broken);
  const workLimit = pair.work + MOST_ORDER_WORK;
  const orders = [broken, broken.toReversed()];
  let [best, least] = [broken, Infinity];
  for (let turn = 0; turn < Math.min(orders.length, MOST_ORDERS) && least > 0 && pair.work < workLimit; turn++) {
    const order = orders[turn];
    const rollBack = pair.savepoint();
    const failed = attachAll(pair, order);
    const moved = SIDES.flatMap(movedIn);
    rollBack();
    if (!failed) return broken;
    const harm =
      failed.length > 0 ? Number.MAX_VALUE : moved.length + moved.filter((member) => isBroken.has(member)).length;
    if (harm < least) [best, least] = [order, harm];
    const troubled = new Set([...failed, ...moved.filter((member) => isBroken.has(member))]);
    const [first, rest] = [
      order.filter((member) => troubled.has(member)),
      order.filter((member) => !troubled.has(member)),
    ];
    orders.push([...first, ...rest], [...rest, ...first]);
  }
  return best;
}

/** After a change of view or of room: takes each member out of the tree if it has lost its path there. */
export function keepRootPiece(pair: Pair, side: Side): void {
  const { view, root, overlay, trees } = pair;
  const tree = trees[side];
  const nodes = tree.nodes();
  for (const node of nodes) {
    const [link, from] = [tree.link(node), tree.parent(node)];
    if (link === NONE) continue;
    // Where there is room for one copy only, the first tree keeps it.
    const copies = 1 + Number(side === 1 && trees[0].link(node) === link);
    const isAllowed =
      node !== root && (from === root || !view.isHost?.[from]) && (overlay?.room(link, from) ?? 2) >= copies;
    if (!isAllowed) tree.setParentLink(node, NONE);
  }
  const kept = new Set(subtree(tree, root));
  for (const node of nodes.filter((node) => !kept.has(node))) {
    tree.setParentLink(node, NONE);
    tree.setMember(node, false);
  }
  for (const node of kept) prune(tree, node);
  pair.spend(8 * nodes.length);
}

/** The tree in which more of these members find a separate path, and then for less. The backup wins a tie. */
function easierSide(pair: Pair, members: readonly number[]): Side {
  const [first, second] = SIDES.map((side) => {
    const rollBack = pair.savepoint();
    for (const member of members) pair.detach(member, side);
    const failures = members.filter((member) => !attach(pair, member)).length;
    const { value } = pair;
    rollBack();
    return { failures, value };
  });
  return (first.failures - second.failures || first.value - second.value) < 0 ? 0 : 1;
}
