import { type Words, wordsAt } from '../graph/attributes.js';
import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';

/** Calls `enter` before a node's children, and `leave` after them. It leaves the root out. */
function walk(tree: Forest, root: number, enter: (node: number) => void, leave: (node: number) => void): void {
  for (let node = tree.firstChild(root); node !== NONE; ) {
    enter(node);
    let next = tree.firstChild(node);
    for (; next === NONE && node !== root; node = tree.parent(node)) {
      leave(node);
      next = tree.nextSibling(node);
    }
    node = next;
  }
}

/** Numbers in a row, of which a whole range can be raised at once (a Fenwick tree of their differences). */
class Ranges {
  private readonly sums: Int32Array;

  constructor(size: number) {
    this.sums = new Int32Array(size + 2);
  }

  raise([first, end]: Range, by: number): void {
    for (let at = first + 1; at < this.sums.length; at += at & -at) this.sums[at] += by;
    for (let at = end + 1; at < this.sums.length; at += at & -at) this.sums[at] -= by;
  }

  get(place: number): number {
    let sum = 0;
    for (let at = place + 1; at > 0; at -= at & -at) sum += this.sums[at];
    return sum;
  }
}

type Range = [first: number, end: number];

/**
 * For each member of both trees: how many links, nodes and risks its two paths share, besides the root and itself.
 *
 * Idea: number the second tree so that each subtree is a range. Then walk the first tree. Whatever the walk passes is on
 * the second path of a whole range of members, so raise that range on the way down, and lower it on the way back.
 * Complexity: O(edges × log edges), however long the paths are.
 */
export function countShared(first: Forest, second: Forest, root: number, risks?: Words): Map<number, number> {
  const below = new Map<number, Range>();
  const atRisk = new Map<string, Range[]>();
  const onPath = new Map<string, number>();
  /** The link's risks that no link above it has. */
  const pass = (link: number, by: 1 | -1): string[] =>
    wordsAt(risks, link).filter((risk) => {
      const count = onPath.get(risk) ?? 0;
      onPath.set(risk, count + by);
      return Math.min(count, count + by) === 0;
    });
  walk(
    second,
    root,
    (node) => {
      const range: Range = [below.size, 0];
      below.set(node, range);
      if (risks)
        for (const risk of pass(second.link(node), 1)) if (!atRisk.get(risk)?.push(range)) atRisk.set(risk, [range]);
    },
    (node) => {
      (below.get(node) as Range)[1] = below.size;
      if (risks) pass(second.link(node), -1);
    },
  );
  const [shared, counts] = [new Ranges(below.size), new Map<number, number>()];
  const raise = (node: number, by: 1 | -1): void => {
    const [link, own] = [first.link(node), below.get(node)];
    const lowerEnd = second.lowerEnd(link);
    if (lowerEnd !== NONE) shared.raise(below.get(lowerEnd) as Range, by);
    if (risks) for (const risk of pass(link, by)) for (const range of atRisk.get(risk) ?? []) shared.raise(range, by);
    if (own && by === 1 && first.isMember(node) && second.isMember(node)) counts.set(node, shared.get(own[0]));
    if (own) shared.raise(own, by);
  };
  walk(
    first,
    root,
    (node) => raise(node, 1),
    (node) => raise(node, -1),
  );
  return counts;
}
