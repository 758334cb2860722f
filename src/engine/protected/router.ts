import { wordsAt } from '../graph/attributes.js';
import { NONE } from '../graph/graph.js';
import { prune } from '../links/surgery.js';
import { Dijkstra } from '../search/dijkstra.js';
import { NodeSet } from '../search/node-set.js';
import { otherSide, type Pair, type Side } from './pair.js';

/** One shared node or link outweighs this many shared risks, as one risk outweighs any detour. */
const RISKS_PER_CLASH = 2 ** 16;
/** What a route pays, in mean links, for moving a node of the tree, and with it the members below. */
const REPARENT_PRICE = 2;

/** A path from the root to a node in one tree: new links, and then the tree's own path above them. */
export interface Course {
  side: Side;
  /** Pairs of a node and the link to its new parent, from the top down. */
  grafts: number[];
  /** The node of the tree that the new links start from. */
  foot: number;
}

export interface Route extends Course {
  /** With churn and penalties. */
  price: number;
  /** False when it shares a node or a link with the other path that it need not. */
  isSeparate: boolean;
}

class Workspace {
  /** The nodes of the other path, and its link into each. */
  readonly onOther: NodeSet;
  readonly otherLink: Int32Array;
  readonly unavoidable: NodeSet;
  /** The penalty of the tree's own path to a node. */
  readonly isPriced: NodeSet;
  readonly penaltyAbove: Float64Array;

  constructor(nodeCount: number) {
    this.onOther = new NodeSet(nodeCount);
    this.otherLink = new Int32Array(nodeCount);
    this.unavoidable = new NodeSet(nodeCount);
    this.isPriced = new NodeSet(nodeCount);
    this.penaltyAbove = new Float64Array(nodeCount);
  }
}

/**
 * Finds one node's path in one tree, around the other tree's path. Sharing is a penalty rather than a ban, so that a
 * search which cannot avoid the other path says where they clash, and the other can then go round this one.
 */
export class Router {
  private readonly workspace: Workspace;
  private hasOther = false;
  private risks?: Set<string>;
  private readonly riskPenalty: number;

  /** At first there is no other path. A router is valid until the next one is made. */
  constructor(
    private readonly pair: Pair,
    private readonly side: Side,
    private readonly target: number,
    /** The room that it may use: what is free, also what the other tree has, or any. */
    private readonly room: 'free' | 'shared' | 'any' = 'free',
  ) {
    const { view, dominators } = pair;
    this.workspace = view.workspace(Workspace);
    this.riskPenalty = (128 * view.meanCost + pair.price) * view.out.link.length || 1;
    const { onOther, unavoidable, isPriced } = this.workspace;
    onOther.clear();
    unavoidable.clear();
    isPriced.clear();
    for (let node = target; node !== NONE; node = dominators.nodeAbove(node)) unavoidable.add(node);
  }

  /** Keeps clear of the other tree's path to this node. */
  avoidPathTo(start: number): this {
    const tree = this.pair.trees[otherSide(this.side)];
    let hops = 0;
    for (let node = start; node !== NONE && !this.workspace.onOther.has(node); node = tree.parent(node), hops++) {
      this.avoid(node, tree.link(node));
    }
    this.pair.spend(2 * hops);
    return this;
  }

  /** Keeps clear of a route that has not been laid. */
  avoidRoute({ grafts, foot }: Course): this {
    for (let at = 0; at < grafts.length; at += 2) this.avoid(grafts[at], grafts[at + 1]);
    return this.avoidPathTo(foot);
  }

  /** The cheapest route under `limit`. With `mayReparent` it can run through the tree, and move the nodes that it meets. */
  find(mayReparent = false, limit = Infinity): Route | undefined {
    const { pair, target, side } = this;
    const { view, root } = pair;
    const tree = pair.trees[side];
    const search = view.workspace(Dijkstra);
    const priceOf = (link: number, node: number, cost: number): number => {
      const from = view.across(link, node);
      const isDeadEnd = from !== root && (view.isHost?.[from] || view.in.isStub(from));
      return isDeadEnd || search.isFinal(from) ? Infinity : this.priceOf(link, node, from, cost, mayReparent);
    };
    search.begin(view.in, mayReparent ? Infinity : limit + pair.price, priceOf).addSource(target);
    // With no other path to avoid and no loose piece, every node of the tree is as good a foot as any.
    const isAnyFootFree = !this.hasOther && tree.childCount(target) === 0;
    let [foot, price] = [NONE, limit];
    for (let node = search.next(); node !== NONE && search.distance[node] < price; node = search.next()) {
      // The top of a loose piece is on its way to the tree, and not on it.
      const isOnTree = tree.has(node) && (node !== target || tree.link(node) !== NONE);
      if (mayReparent ? node !== root : !isOnTree) {
        pair.spend(search.expand(node));
        continue;
      }
      const whole = search.distance[node] + (isAnyFootFree ? 0 : this.penaltyAbove(node));
      if (whole >= price) continue;
      foot = node;
      price = whole;
      search.narrow(price + pair.price);
    }
    if (foot === NONE) return undefined;
    const grafts: number[] = [];
    for (let node = foot; node !== target; ) {
      const link = search.link[node];
      node = view.across(link, node);
      grafts.push(node, link);
    }
    return { side, grafts, foot, price, isSeparate: price < RISKS_PER_CLASH * this.riskPenalty };
  }

  private avoid(node: number, link: number): void {
    const { onOther, otherLink } = this.workspace;
    const { risks } = this.pair;
    onOther.add(node);
    otherLink[node] = link;
    this.hasOther = true;
    if (!risks || link === NONE) return;
    this.risks ??= new Set();
    for (const risk of wordsAt(risks, link)) this.risks.add(risk);
  }

  /** Of the link into a node. */
  private priceOf(link: number, node: number, from: number, cost: number, mayReparent: boolean): number {
    const { view, overlay, trees, price } = this.pair;
    const tree = trees[this.side];
    const penalty = this.hasOther ? this.penaltyOf(link, node, from) : 0;
    if (mayReparent && tree.link(node) === link) return penalty;
    if (overlay?.hasLoad && this.room !== 'any') {
      const { onOther, otherLink } = this.workspace;
      const isDoubled =
        trees[otherSide(this.side)].link(node) === link || (onOther.has(node) && otherLink[node] === link);
      if (overlay.room(link, from) < 1 + Number(isDoubled && this.room === 'free')) return Infinity;
    }
    const own = overlay && this.room !== 'any' ? overlay.price(link, from, cost) : cost;
    const moving = mayReparent && tree.link(node) !== NONE ? REPARENT_PRICE * view.meanCost : 0;
    // Taking back a removed edge spares a change. Taking it the other way round makes the removal a reversal.
    const changes = tree.committedLink(node) === link ? -1 : tree.committedLink(from) === link ? 0 : 1;
    return penalty + moving + Math.max(0, own + changes * price);
  }

  private penaltyOf(link: number, node: number, from: number): number {
    const { onOther, otherLink, unavoidable } = this.workspace;
    if (this.pair.dominators.bridgeInto(node) === link && unavoidable.has(node)) return 0;
    const clashes =
      Number(onOther.has(from) && !unavoidable.has(from)) + Number(onOther.has(node) && otherLink[node] === link);
    let risks = 0;
    if (this.risks?.size) {
      for (const risk of wordsAt(this.pair.risks, link)) risks += Number(this.risks.has(risk));
    }
    return (clashes * RISKS_PER_CLASH + risks) * this.riskPenalty;
  }

  /** Infinity in a loose piece. */
  private penaltyAbove(start: number): number {
    const { isPriced, penaltyAbove } = this.workspace;
    const tree = this.pair.trees[this.side];
    const path: number[] = [];
    let top = start;
    for (; !isPriced.has(top) && tree.link(top) !== NONE; top = tree.parent(top)) path.push(top);
    let penalty = isPriced.has(top) ? penaltyAbove[top] : top === this.pair.root ? 0 : Infinity;
    for (let at = path.length - 1; at >= 0; top = path[at--]) {
      penalty += this.penaltyOf(tree.link(path[at]), path[at], top);
      isPriced.add(path[at]);
      penaltyAbove[path[at]] = penalty;
    }
    this.pair.spend(2 * path.length);
    return penalty;
  }
}

/** Gives the nodes of the tree that got another parent. */
export function layRoute({ trees }: Pair, { side, grafts }: Route): number[] {
  const tree = trees[side];
  const moved: number[] = [];
  const formerParents: number[] = [];
  for (let at = 0; at < grafts.length; at += 2) {
    const [node, link] = [grafts[at], grafts[at + 1]];
    if (tree.link(node) === link) continue;
    if (tree.link(node) !== NONE) {
      moved.push(node);
      formerParents.push(tree.parent(node));
    }
    tree.setParentLink(node, link);
  }
  const target = grafts[grafts.length - 2];
  for (const node of formerParents) if (node !== target) prune(tree, node);
  return moved;
}
