import { NONE } from '../graph/graph.js';
import { Heap } from '../search/heap.js';
import { NodeSet } from '../search/node-set.js';
import type { SearchContext } from './context.js';
import { MOST_PIECES } from './move.js';
import { type Attachment, FREE, type Region, TRUNK } from './region.js';

/** A set of pieces is a bit mask. */
const SETS = 1 << MOST_PIECES;
const SETS_BY_SIZE = [0b001, 0b010, 0b100, 0b011, 0b101, 0b110, 0b111];
const SIDES = TRUNK + 1;

class Workspace {
  readonly heap = new Heap();
  /** By local index and set: what it costs to attach the set below that node. */
  readonly label: Float64Array;
  /** The link that leads down to the set; at a free node where two subsets meet, the bitwise NOT of one of them. */
  readonly via: Int32Array;
  /** Under a bound on paths, how far from the root the node may then be. */
  readonly slack: Float64Array;
  readonly grafted: NodeSet;
  /** By set and side: the cheapest route found that attaches the set below that side. */
  readonly routes = {
    cost: new Float64Array(SETS * SIDES),
    /** A subset, when the set is attached in two parts. Otherwise 0, and the route starts with `link` at `index`. */
    split: new Int32Array(SETS * SIDES),
    index: new Int32Array(SETS * SIDES),
    link: new Int32Array(SETS * SIDES),
    slack: new Float64Array(SETS * SIDES),
  };

  constructor(nodeCount: number) {
    this.label = new Float64Array(nodeCount * SETS);
    this.via = new Int32Array(nodeCount * SETS);
    this.slack = new Float64Array(nodeCount * SETS);
    this.grafted = new NodeSet(nodeCount);
  }
}

/**
 * Attaches up to three loose pieces to the trunk again, as cheaply as it can.
 *
 *        trunk                trunk                 trunk
 *          |                    |                     |
 *          o                    o                    [1]
 *         / \                  / \                    |
 *       [0] [1]              [0]  o                  [0]
 *                                / \
 *                              [1] [2]
 *
 * Idea: the dynamic program of Dreyfus and Wagner, with each piece as one terminal and one run of Dijkstra's algorithm
 * for each set of pieces (Erickson, Monma and Veinott). It has its own loop, since a node has a label for each set and
 * costs include churn. A run stops at the first other piece or trunk node: no set needs a route from further away.
 * Guarantee: the result is a tree. It is the cheapest when churn is free and a piece may be attached by any node.
 * Complexity: 1, 3 or 7 searches, each about as wide as a path that was cut.
 */
export class Reconnection {
  private readonly workspace: Workspace;
  private readonly attachments: Attachment[][];
  /** Under a bound on paths, how far from the root each piece's top may be. */
  private readonly allowances: number[];
  /** The local indexes below this have labels. */
  private labelled = 0;
  /** Labels from here up are of no use to the present run. It falls as routes are found. */
  private cutoff = 0;

  constructor(
    private readonly context: SearchContext,
    private readonly region: Region,
    wanted: readonly number[],
    /** Whether to break ties by the session's seed. A move needs a real saving, so only a new path does. */
    private readonly breaksTies = false,
  ) {
    const { pathBound, view } = context;
    this.workspace = view.workspace(Workspace);
    this.attachments = region.tops.map((_, piece) => region.attachments(piece, wanted));
    this.allowances = pathBound ? region.tops.map((top) => pathBound.allowance(top, (node) => region.isCut(node))) : [];
  }

  /** The grafts of a reconnection that costs less than `limit`, if one is found within `mostWork`. */
  solve(limit: number, mostWork = Infinity): number[] | undefined {
    const { heap, routes, grafted } = this.workspace;
    const workLimit = this.context.work + mostWork;
    const all = (1 << this.attachments.length) - 1;
    const floors = this.attachments.map(() => 0);
    for (const set of SETS_BY_SIZE) {
      if (set > all) continue;
      // The other pieces must be attached as well, for no less than any one of them takes alone.
      let rest = 0;
      for (let piece = 0; piece < floors.length; piece++)
        if (!(set & (1 << piece))) rest = Math.max(rest, floors[piece]);
      heap.clear();
      this.cutoff = limit - rest;
      this.seed(set);
      this.search(set, workLimit);
      if (this.context.work >= workLimit) return undefined;
      if ((set & (set - 1)) === 0) floors[31 - Math.clz32(set)] = this.cheapestRoute(set);
    }
    if (routes.cost[all * SIDES + TRUNK] >= limit) return undefined;
    const grafts: number[] = [];
    grafted.clear();
    this.traceRoute(all, TRUNK, grafts);
    return grafts;
  }

  /** No route for the set that has just been searched for costs less. */
  private cheapestRoute(set: number): number {
    const { cost } = this.workspace.routes;
    let least = this.cutoff;
    for (let route = set * SIDES; route < (set + 1) * SIDES; route++) least = Math.min(least, cost[route]);
    return least;
  }

  private seed(set: number): void {
    const { label, slack, routes } = this.workspace;
    const { pathBound } = this.context;
    for (let route = set * SIDES; route < (set + 1) * SIDES; route++) routes.cost[route] = Infinity;
    for (let part = (set - 1) & set; part > (set ^ part); part = (part - 1) & set) this.combineRoutes(set, part);
    for (let piece = 0; piece < this.attachments.length; piece++) {
      if (!(set & (1 << piece))) continue;
      const rest = set ^ (1 << piece);
      const cost = rest === 0 ? 0 : routes.cost[rest * SIDES + piece];
      if (cost >= this.cutoff) continue;
      const restSlack = rest === 0 ? Infinity : routes.slack[rest * SIDES + piece];
      const allowed = pathBound ? Math.min(this.allowances[piece], restSlack) : 0;
      for (const { index, price, length } of this.attachments[piece]) {
        this.offer(index, set, cost + price, NONE, allowed - length);
      }
    }
    const { side } = this.region;
    for (let part = (set - 1) & set; part > (set ^ part); part = (part - 1) & set) {
      for (let index = 0, row = 0; index < this.labelled; index++, row += SETS) {
        const cost = label[row + part] + label[row + (set ^ part)];
        if (cost >= this.cutoff || side[index] !== FREE) continue;
        this.offer(index, set, cost, ~part, pathBound ? Math.min(slack[row + part], slack[row + (set ^ part)]) : 0);
      }
    }
  }

  private combineRoutes(set: number, part: number): void {
    const { routes } = this.workspace;
    for (let side = 0; side < SIDES; side++) {
      const one = part * SIDES + side;
      const other = (set ^ part) * SIDES + side;
      const route = set * SIDES + side;
      if (!this.takeRoute(route, routes.cost[one] + routes.cost[other])) continue;
      routes.split[route] = part;
      routes.slack[route] = Math.min(routes.slack[one], routes.slack[other]);
    }
  }

  private takeRoute(route: number, cost: number): boolean {
    const { routes } = this.workspace;
    if (cost >= routes.cost[route] || cost >= this.cutoff) return false;
    routes.cost[route] = cost;
    // Under a bound on paths, a nearer piece may turn out too deep to attach to.
    if (!this.context.pathBound || route % SIDES === TRUNK) this.cutoff = cost;
    return true;
  }

  private setLabel(index: number, set: number, cost: number, via: number, allowed: number): boolean {
    const { workspace } = this;
    const { label } = workspace;
    const { pathBound } = this.context;
    if (index >= this.labelled) this.clearLabelsUpTo(index);
    const at = index * SETS + set;
    if (cost >= label[at] || cost >= this.cutoff) return false;
    if (pathBound) {
      if (allowed < pathBound.shortest(this.region.nodeAt[index])) return false;
      workspace.slack[at] = allowed;
    }
    label[at] = cost;
    workspace.via[at] = via;
    return true;
  }

  private clearLabelsUpTo(last: number): void {
    const { label } = this.workspace;
    for (let at = this.labelled * SETS; at < (last + 1) * SETS; at++) label[at] = Infinity;
    this.labelled = last + 1;
  }

  private offer(index: number, set: number, cost: number, via: number, allowed: number): void {
    if (this.setLabel(index, set, cost, via, allowed)) this.workspace.heap.push(index, cost);
  }

  /** Runs against the traffic: from the set, up towards the trunk. */
  private search(set: number, workLimit: number): void {
    const { context, region, breaksTies } = this;
    const { forest, pathBound, price, isRestricted } = context;
    const overlay = breaksTies || isRestricted ? context.overlay : undefined;
    const arcs = context.view.in;
    // A link with no room has no finite price, so only hosts need a check of their own.
    const hasHosts = context.view.isHost !== undefined;
    const { heap, label, slack } = this.workspace;
    const { side, nodeAt, committedLinkAt } = region;
    const { first, neighbour, cost: arcCost, link: links } = arcs;
    while (heap.size > 0 && heap.leastKey < this.cutoff && context.work < workLimit) {
      const reached = heap.leastKey;
      const index = heap.pop();
      if (reached > label[index * SETS + set]) continue;
      const node = nodeAt[index];
      const allowed = pathBound ? slack[index * SETS + set] : 0;
      const end = arcs.end(node);
      let arc = first[node];
      let work = 4;
      for (; arc < end && reached + arcCost[arc] - price < this.cutoff; arc++) {
        // A chain of nodes with two links is followed at once, which spares the heap.
        for (let from = index, step = arc, cost = reached; ; work += 2) {
          const link = links[step];
          const ahead = neighbour[step];
          const degree = first[ahead + 1] - first[ahead];
          if (degree === 1 && !forest.has(ahead)) break;
          const linkCost = overlay ? overlay.price(link, ahead, arcCost[step], breaksTies) : arcCost[step];
          cost += region.priced(linkCost, link === committedLinkAt[from]);
          if (cost >= this.cutoff || (hasHosts && !context.allows(link, ahead))) break;
          const next = region.indexOf(ahead);
          const left = pathBound ? allowed - pathBound.length(link, ahead) : 0;
          if (side[next] !== FREE) {
            if (!(set & (1 << side[next]))) this.arrive(next, set, cost, link, left);
            break;
          }
          if (!this.setLabel(next, set, cost, link, left)) break;
          const liveDegree = arcs.end(ahead) - first[ahead];
          step = links[first[ahead]] === link ? first[ahead] + 1 : first[ahead];
          if (pathBound || liveDegree !== 2) {
            // Most nodes around a hub have no other link that is short enough to go on by.
            if (liveDegree > 1 && cost + arcCost[step] - price < this.cutoff) heap.push(next, cost);
            else work += 4;
            break;
          }
          from = next;
        }
      }
      context.spend(work + arc - first[node]);
    }
  }

  /** The set has come to the trunk or to another piece. */
  private arrive(index: number, set: number, cost: number, link: number, allowed: number): void {
    const { region } = this;
    const { pathBound } = this.context;
    const { routes } = this.workspace;
    const side = region.side[index];
    const route = set * SIDES + side;
    let allowedAtTop = 0;
    if (pathBound && side === TRUNK && pathBound.depth(region.nodeAt[index]) > allowed) return;
    if (pathBound && side !== TRUNK) {
      allowedAtTop = allowed - region.attachmentAt(index).length;
      if (allowedAtTop < pathBound.shortest(region.tops[side])) return;
    }
    if (!this.takeRoute(route, cost)) return;
    routes.split[route] = 0;
    routes.index[route] = index;
    routes.link[route] = link;
    routes.slack[route] = allowedAtTop;
  }

  private traceRoute(set: number, side: number, grafts: number[]): void {
    const { routes } = this.workspace;
    const route = set * SIDES + side;
    const part = routes.split[route];
    if (part === 0) this.trace(set, routes.index[route], routes.link[route], grafts);
    else for (const subset of [part, set ^ part]) this.traceRoute(subset, side, grafts);
  }

  /** Follows a set's labels down from a node that is connected already. */
  private trace(set: number, start: number, firstVia: number, grafts: number[]): void {
    const { region } = this;
    const { via: vias, grafted } = this.workspace;
    let index = start;
    let via = firstVia;
    while (via >= 0) {
      const node = this.context.view.across(via, region.nodeAt[index]);
      if (!grafted.has(node)) grafts.push(node, via);
      grafted.add(node);
      index = region.indexOf(node);
      via = vias[index * SETS + set];
    }
    const side = region.side[index];
    if (side === FREE)
      for (const part of [~via, set ^ ~via]) this.trace(part, index, vias[index * SETS + part], grafts);
    else if (set !== 1 << side) this.traceRoute(set ^ (1 << side), side, grafts);
  }
}
