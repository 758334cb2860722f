/** Anything that stands in a space. Ids break the last tie, so no answer depends on how a space is laid out in memory. */
export interface Site {
  readonly id: string;
}

/** Two sites, `a` before `b` by id. */
export interface Pair<S extends Site> {
  readonly a: S;
  readonly b: S;
  readonly length: number;
  /** On a topology, the nodes from `a` to `b` by which a search found the pair. It spares `span` another. */
  readonly route?: readonly number[];
}

export type Ends<S extends Site> = Omit<Pair<S>, 'length'>;

export interface Span {
  readonly length: number;
  /** On a topology, the nodes of a shortest path from `a` to `b`. */
  readonly path?: readonly string[];
}

/** Narrows a search to pairs that are at most `radius` apart, and to the sites that it `accepts`. */
export interface Scope<S extends Site> {
  readonly radius?: number;
  readonly accepts?: (site: S) => boolean;
}

export interface Neighbours<S extends Site> {
  readonly near: Map<S, number>;
  /** Roughly what finding them took, as a share of the work of a spanning tree. Equal sites give an equal share. */
  readonly effort: number;
}

/** The distances between a changing set of sites: all that the paper's algorithms know of the world. */
export interface Space<S extends Site> {
  /** True if sites at distance 0 are sure to have the same distances to all others. */
  readonly isMetric?: boolean;
  insert(site: S): void;
  remove(site: S): void;
  /** Does now the indexing that the next search would. */
  prepare?(): void;
  /** A `known` path is kept if it is still a shortest one. */
  span(ends: Ends<S>, known?: readonly string[]): Span;
  /** The closest pair with one end in `side` and the other outside it. On a topology, fewer hops win a tie. */
  closest(side: readonly S[], scope: Scope<S>): Pair<S> | undefined;
  /** The other sites within `radius`. One may be missing, or seem further, if a third is closer to it and no further off. */
  around(site: S, radius: number): Neighbours<S>;
  /** A minimum spanning forest over the `pieces` and one more piece: all the other sites in scope. */
  connect(pieces: readonly (readonly S[])[], scope: Scope<S>): Pair<S>[];
}

/** Lengths that differ by less than this share are equal but for rounding. */
export const ROUNDING = 1e-12;

export const byId = (one: Site, other: Site): number => (one.id < other.id ? -1 : Number(one.id > other.id));

export function pairOf<S extends Site>(one: S, other: S, length: number): Pair<S> {
  return one.id < other.id ? { a: one, b: other, length } : { a: other, b: one, length };
}

export const byEnds = (one: Pair<Site>, other: Pair<Site>): number => byId(one.a, other.a) || byId(one.b, other.b);

export const byLength = (one: Pair<Site>, other: Pair<Site>): number => one.length - other.length || byEnds(one, other);

/** The first, by length and then by ids, of the pairs that it is offered. */
export class Closest<S extends Site> {
  pair?: Pair<S>;

  /** No pair longer than `bound` can win. */
  constructor(public bound = Infinity) {}

  isBeatenBy(one: Site, other: Site, length: number): boolean {
    if (length !== this.bound) return length < this.bound;
    return !this.pair || byEnds(pairOf(one, other, length), this.pair) < 0;
  }

  offer(one: S, other: S, length: number): void {
    if (!this.isBeatenBy(one, other, length)) return;
    this.pair = pairOf(one, other, length);
    this.bound = length;
  }
}
