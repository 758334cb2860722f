import { NONE } from '../graph/graph.js';
import { prune, subtree } from '../links/surgery.js';
import { attach, missingSides } from './attach.js';
import { type Pair, SIDES, type Side } from './pair.js';

/**
 * After a change of view or options: takes each member out of the tree in which it has lost its path, and out of one
 * where its paths now share more than they must. Gives the members that then lack a path.
 */
export function detachBroken(pair: Pair, members: readonly number[]): number[] {
  for (const side of SIDES) keepRootPiece(pair, side);
  const exposed = members.filter((member) => missingSides(pair, member).length === 0 && !pair.isSeparated(member));
  const side = exposed.length > 0 ? easierSide(pair, exposed) : 1;
  for (const member of exposed) pair.detach(member, side);
  return members.filter((member) => missingSides(pair, member).length > 0);
}

function keepRootPiece(pair: Pair, side: Side): void {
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
    const value = pair.cost + pair.price * pair.churn;
    rollBack();
    return { failures, value };
  });
  return (first.failures - second.failures || first.value - second.value) < 0 ? 0 : 1;
}
