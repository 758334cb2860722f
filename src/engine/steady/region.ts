import { NONE } from '../graph/graph.js';
import type { SearchContext } from './context.js';
import { lowestCommonAncestor, topOf } from './key-paths.js';
import { isPieceTop, MOST_PIECES } from './move.js';
import { TUNING } from './tuning.js';

/** The sides that a node can be on, besides the pieces 0, 1 and 2 that are cut off. */
export const TRUNK = MOST_PIECES;
export const FREE = MOST_PIECES + 1;
const UNKNOWN = MOST_PIECES + 2;

/** A node that a piece may be attached by, and what that takes. */
export interface Attachment {
  index: number;
  /** Of the edges that would be reversed: their churn, and what more they cost the other way. Infinity if one may not be. */
  price: number;
  /** Under a bound on paths: up to the piece's top, against the edges. */
  length: number;
}

/** A region gives its nodes local indexes from 0, so only the start of the arrays by index is ever paged in. */
class Workspace {
  readonly indexAt: Int32Array;
  readonly nodeAt: Int32Array;
  readonly side: Int8Array;
  readonly committedLinkAt: Int32Array;

  constructor(nodeCount: number) {
    this.indexAt = new Int32Array(nodeCount);
    this.nodeAt = new Int32Array(nodeCount);
    this.side = new Int8Array(nodeCount);
    this.committedLinkAt = new Int32Array(nodeCount);
  }
}

/**
 * The tree as it would be with some key paths cut, without cutting them: a trunk with the root, loose pieces, and free
 * nodes. It is explored on demand, so its cost follows the searches and not the tree.
 */
export class Region {
  /** The top node of each piece. */
  readonly tops: number[] = [];
  /** What the cut paths cost, with the price of their churn. */
  readonly worth: number = 0;
  /** By local index. */
  readonly nodeAt: Int32Array;
  readonly side: Int8Array;
  readonly committedLinkAt: Int32Array;
  private readonly indexAt: Int32Array;
  private size = 0;
  /** The highest node known to be on the trunk. */
  private trunkTop = NONE;

  /** `cuts` leave no relay with just one path. `joiner` is a node off the tree, and the only piece. */
  constructor(
    private readonly context: SearchContext,
    cuts: readonly number[],
    joiner = NONE,
  ) {
    const { forest, view } = context;
    const workspace = view.workspace(Workspace);
    this.nodeAt = workspace.nodeAt;
    this.side = workspace.side;
    this.committedLinkAt = workspace.committedLinkAt;
    this.indexAt = workspace.indexAt;
    const uppers = cuts.map((bottom) => topOf(forest, bottom));
    if (joiner !== NONE) this.add(joiner, this.tops.push(joiner) - 1);
    for (const bottom of cuts) {
      this.add(bottom, isPieceTop(forest, bottom, uppers) ? this.tops.push(bottom) - 1 : FREE);
      for (let node = bottom; node === bottom || forest.isDegree2Relay(node); node = forest.parent(node)) {
        if (node !== bottom) this.add(node, FREE);
        const link = forest.link(node);
        const cost = forest.weight(node) + (context.overlay?.surcharge(link, forest.parent(node)) ?? 0);
        this.worth += this.priced(cost, link === forest.committedLink(node));
      }
    }
    for (const upper of uppers) {
      if (upper === this.trunkTop || cuts.includes(upper)) continue;
      this.trunkTop = this.trunkTop === NONE ? upper : lowestCommonAncestor(context, this.trunkTop, upper);
    }
    if (this.trunkTop !== NONE) this.add(this.trunkTop, TRUNK);
  }

  /** What a link costs: keeping one that watchers hold spares its removal, and any other must be added. */
  priced(cost: number, isCommitted: boolean): number {
    return isCommitted ? Math.max(0, cost - this.context.price) : cost + this.context.price;
  }

  /** The node's local index, with its side known. */
  indexOf(node: number): number {
    const { forest } = this.context;
    const known = this.find(node);
    if (known !== NONE) return known;
    if (!forest.knows(node)) return this.add(node, FREE, NONE);
    if (!forest.has(node)) return this.add(node, FREE);
    return this.trunkTop === NONE ? this.add(node, TRUNK) : this.locate(node);
  }

  /** The nodes near a piece's top, and those of `wanted` that are in the piece. */
  attachments(piece: number, wanted: readonly number[]): Attachment[] {
    const { forest } = this.context;
    const found: Attachment[] = [{ index: this.find(this.tops[piece]), price: 0, length: 0 }];
    for (let at = 0; at < found.length; at++) {
      const { index: above, price, length } = found[at];
      let child = forest.firstChild(this.nodeAt[above]);
      for (; child !== NONE && found.length < TUNING.mostAttachments; child = forest.nextSibling(child)) {
        const known = this.find(child);
        if (known !== NONE && this.side[known] !== piece) continue;
        const index = known === NONE ? this.add(child, piece) : known;
        found.push({ index, price: price + this.reversalPrice(child), length: length + this.reversedLength(child) });
      }
    }
    for (const node of wanted) {
      const index = this.indexOf(node);
      if (this.side[index] === piece) found.push(this.attachmentAt(index));
    }
    return found;
  }

  attachmentAt(index: number): Attachment {
    const { forest } = this.context;
    const attachment = { index, price: 0, length: 0 };
    for (let node = this.nodeAt[index]; node !== this.tops[this.side[index]]; node = forest.parent(node)) {
      attachment.price += this.reversalPrice(node);
      attachment.length += this.reversedLength(node);
    }
    return attachment;
  }

  /** True for a node of the tree that has lost its parent. */
  isCut(node: number): boolean {
    const index = this.find(node);
    return index !== NONE && (this.side[index] === FREE || this.tops.includes(node));
  }

  private reversalPrice(node: number): number {
    const { context } = this;
    const { forest, view, overlay, reversePrice } = context;
    const link = forest.link(node);
    const churn = link === forest.committedLink(node) ? reversePrice : 0;
    if (view.in === view.out && !context.isRestricted) return churn;
    if (!context.allows(link, node)) return Infinity;
    const surcharge = overlay ? overlay.surcharge(link, node) - overlay.surcharge(link, forest.parent(node)) : 0;
    return churn + (view.cost(link, node) - forest.weight(node)) + surcharge;
  }

  private reversedLength(node: number): number {
    return this.context.pathBound?.length(this.context.forest.link(node), node) ?? 0;
  }

  private find(node: number): number {
    const index = this.indexAt[node];
    return index < this.size && this.nodeAt[index] === node ? index : NONE;
  }

  private add(node: number, side: number, committedLink = this.context.forest.committedLink(node)): number {
    const index = this.size++;
    this.indexAt[node] = index;
    this.nodeAt[index] = node;
    this.side[index] = side;
    this.committedLinkAt[index] = committedLink;
    return index;
  }

  /** Climbs from a node of the tree to one whose side is known. `trunkTop` climbs in step, to be met on the trunk. */
  private locate(node: number): number {
    const { forest } = this.context;
    const first = this.size;
    let side = UNKNOWN;
    for (let climber = node; side === UNKNOWN; ) {
      this.add(climber, UNKNOWN);
      climber = forest.parent(climber);
      const above = forest.parent(this.trunkTop);
      if (above !== NONE) {
        this.trunkTop = above;
        const index = this.find(above);
        if (index === NONE) this.add(above, TRUNK);
        else if (index >= first) side = TRUNK;
      }
      if (climber === NONE) side = TRUNK;
      else if (side === UNKNOWN && this.find(climber) !== NONE) side = this.side[this.find(climber)];
    }
    for (let index = first; index < this.size; index++) if (this.side[index] === UNKNOWN) this.side[index] = side;
    this.context.spend(this.size - first);
    return first;
  }
}
