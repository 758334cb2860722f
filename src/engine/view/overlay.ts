import { capacitiesOf } from '../graph/capacities.js';
import { directionOf } from '../graph/directions.js';
import { mix } from '../random.js';
import type { View } from './view.js';

/** Far above rounding error in a path's length, and far below any real difference between two paths. */
const TIE_BREAK = 1e-11;
/**
 * A link that would be full costs this many mean links more, and one at half load nothing more. Higher admits more
 * sessions on longer paths: `npm run bench -- admission` chose it.
 */
const FULL_LINK_PRICE = 64;
/** Sums of bandwidths such as 0.1 must still fill a link exactly. */
const ROUNDING = 1 + 1e-12;
const NO_CAPACITIES = new Float64Array(0);

/** By direction: see graph/directions.ts. */
export interface Load {
  /** The Mbit/s that all sessions have reserved, this one included. What is absent is 0. */
  reserved: ArrayLike<number> | Readonly<Record<number, number>>;
  /** In a repair: where the session must give way, and how many copies may stay. Elsewhere it may keep what it has. */
  shed?: readonly (readonly [direction: number, copies: number])[];
  /** The session may take no room that it does not have. */
  isFrozen?: boolean;
  /** Others come before its second paths, so a protected member with no path gets only one. */
  isSinglePath?: boolean;
}

/** How many of the session's published trees use the link away from this end. */
export type Holdings = (link: number, from: number) => number;

export interface Reservation {
  bandwidth: number;
  /** What the session has reserved on each edge so far. It differs from `bandwidth` when that is being changed. */
  held: number;
  holdings: Holdings;
  load: Load;
}

/** What lies over a shared view for one session and one request: the order of ties, the load on the links, and its part. */
export class Overlay {
  private readonly shed?: ReadonlyMap<number, number>;
  private readonly capacities: Float64Array;

  constructor(
    private readonly view: View,
    readonly seed: number | undefined,
    private readonly reservation?: Reservation,
    /** In a view that has parts, the one that the tree must keep to. */
    readonly part?: number,
  ) {
    this.shed = reservation?.load.shed?.length ? new Map(reservation.load.shed) : undefined;
    this.capacities = reservation ? capacitiesOf(view.graph) : NO_CAPACITIES;
  }

  /** False when every link has room, at its own cost. */
  get hasLoad(): boolean {
    return this.reservation !== undefined;
  }

  get isFrozen(): boolean {
    return this.reservation?.load.isFrozen === true;
  }

  get isSinglePath(): boolean {
    return this.reservation?.load.isSinglePath === true;
  }

  isInPart(node: number): boolean {
    return this.part === undefined || this.view.parts?.at(node).includes(this.part) === true;
  }

  /** From 0 up to 1. Of equal choices, the session takes the lowest. */
  rank(choice: number): number {
    return this.seed === undefined ? 0 : mix(this.seed ^ Math.imul(choice + 1, 0x9e3779b1)) / 2 ** 32;
  }

  /** How many copies of the stream the link can carry away from this end, with those that it carries now. */
  room(link: number, from: number): number {
    if (this.part !== undefined && this.view.parts?.along(link) !== this.part) return 0;
    if (!this.reservation) return Infinity;
    const { bandwidth, held, holdings, load } = this.reservation;
    const direction = directionOf(this.view.graph, link, from);
    const capacity = this.capacities[direction];
    if (capacity === Infinity) return Infinity;
    const copies = holdings(link, from);
    const others = Math.max(0, (load.reserved[direction] ?? 0) - copies * held);
    const fitting = Math.floor((capacity * ROUNDING - others) / bandwidth);
    // On a link that is over its capacity, it is not for each session to decide who goes.
    const room = bandwidth <= held ? Math.max(copies, fitting) : fitting;
    return Math.min(room, this.shed?.get(direction) ?? (load.isFrozen ? copies : room));
  }

  /** What the load adds to a link's cost: nothing up to half of its capacity, and then exponentially more. */
  surcharge(link: number, from: number): number {
    if (!this.reservation) return 0;
    const { bandwidth, holdings, load } = this.reservation;
    const direction = directionOf(this.view.graph, link, from);
    const reserved = load.reserved[direction] ?? 0;
    const capacity = this.capacities[direction];
    if (2 * (reserved + bandwidth) <= capacity && !this.shed?.has(direction) && !load.isFrozen) return 0;
    if (this.room(link, from) < 1) return Infinity;
    const others = Math.min(1, (reserved - holdings(link, from) * bandwidth) / capacity);
    return others > 0.5 ? (this.view.meanCost || 1) * ((FULL_LINK_PRICE + 1) ** (2 * others - 1) - 1) : 0;
  }

  /** What a new path pays for a link: Infinity when it is full. */
  price(link: number, from: number, cost: number, breaksTies = true): number {
    return (breaksTies ? cost * (1 + TIE_BREAK * this.rank(link)) : cost) + this.surcharge(link, from);
  }
}
