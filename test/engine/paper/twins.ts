// The paper's algorithms as it words them: all pairs, and everything again after each request.
import { pairName } from './trial.js';
import type { Distance } from './worlds.js';

export interface Pair {
  a: string;
  b: string;
  length: number;
  hops?: number;
}

const byText = (one: string, other: string) => Number(one > other) - Number(one < other);
const shortestFirst = (one: Pair, other: Pair) =>
  one.length - other.length || byText(one.a, other.a) || byText(one.b, other.b);
const closestFirst = (one: Pair, other: Pair) =>
  one.length - other.length || (one.hops ?? 0) - (other.hops ?? 0) || shortestFirst(one, other);
const names = (edges: Pair[]) => edges.map(({ a, b }) => pairName(a, b)).sort();

function pairOf(one: string, other: string, distance: Distance): Pair {
  const [a, b] = [one, other].sort();
  return { a, b, length: distance(a, b), hops: distance.hops?.(a, b) };
}

const allPairs = (ids: string[], distance: Distance) =>
  ids.flatMap((one, at) => ids.slice(0, at).map((other) => pairOf(one, other, distance))).sort(closestFirst);

export function reachedFrom(start: string, edges: Pair[]) {
  const around = new Map<string, string[]>();
  for (const { a, b } of edges) {
    around.set(a, [...(around.get(a) ?? []), b]);
    around.set(b, [...(around.get(b) ?? []), a]);
  }
  const reached = new Set([start]);
  for (const id of reached) for (const next of around.get(id) ?? []) reached.add(next);
  return reached;
}

/** The longest edge that has a swap, and the closest pair across its cut. */
export function findSwap(vertices: string[], edges: Pair[], distance: Distance, ratio: number) {
  const pairs = allPairs(vertices, distance);
  for (const edge of edges.toSorted(shortestFirst).reverse()) {
    const side = reachedFrom(
      edge.a,
      edges.filter((other) => other !== edge),
    );
    const pair = pairs.find(({ a, b }) => side.has(a) !== side.has(b)) as Pair;
    if (edge.length >= ratio * pair.length && edge.length > pair.length) return { edge, pair };
  }
  return undefined;
}

/** Section 5. With `infers`, a newcomer learns its distances to relays as in section 5.1. */
export class FullyDynamicTwin {
  readonly counts = { adds: 0, splices: 0, swaps: 0 };
  private readonly alive = new Map<string, boolean>();
  private readonly inferred = new Map<string, number>();
  private edges: Pair[] = [];

  constructor(
    private readonly given: Distance,
    private readonly ratio: number,
    private readonly infers: boolean,
  ) {
    this.distance.hops = given.hops;
  }

  get pairs() {
    return names(this.edges);
  }

  readonly distance: Distance = (one, other) =>
    (this.infers ? this.inferred.get(pairName(one, other)) : undefined) ?? this.given(one, other);

  add(id: string) {
    const vertices = [...this.alive.keys()];
    const members = vertices.filter((vertex) => this.alive.get(vertex));
    if (!this.alive.has(id)) {
      for (const relay of vertices.filter((vertex) => !this.alive.get(vertex))) {
        const ways = members.map((member) => this.given(id, member) + this.distance(member, relay));
        this.inferred.set(pairName(id, relay), Math.min(...ways));
      }
      const greedy = vertices.map((vertex) => pairOf(id, vertex, this.distance)).sort(closestFirst);
      this.edges.push(...greedy.slice(0, 1));
      this.counts.adds++;
    }
    this.alive.set(id, true);
    this.settle();
  }

  delete(id: string) {
    this.alive.set(id, false);
    this.settle();
  }

  private settle() {
    for (;;) {
      const at = (id: string) => this.edges.filter(({ a, b }) => a === id || b === id);
      const relays = [...this.alive.keys()].filter((id) => !this.alive.get(id)).sort();
      const low = relays.find((id) => at(id).length < 2) ?? relays.find((id) => at(id).length === 2);
      if (low !== undefined) {
        const dropped = at(low);
        const ends = dropped.map(({ a, b }) => (a === low ? b : a));
        this.alive.delete(low);
        this.edges = this.edges.filter((edge) => !dropped.includes(edge));
        if (ends.length === 2) this.edges.push(pairOf(ends[0], ends[1], this.distance));
        if (ends.length === 2) this.counts.splices++;
        continue;
      }
      const swap = findSwap([...this.alive.keys()], this.edges, this.distance, this.ratio);
      if (!swap) return;
      this.edges = [...this.edges.filter((edge) => edge !== swap.edge), swap.pair];
      this.counts.swaps++;
    }
  }
}

interface Level {
  clusters: string[][];
  /** Added at this level. */
  edges: Pair[];
}

/** Sections 3 and 4. Level 1 has radius 0, for coincident points; the paper's level ℓ is ℓ + 1 here. */
export class DeletionsTwin {
  caseTwoCount = 0;
  private readonly alive: Set<string>;
  private readonly threshold: Map<string, number>;
  private readonly candidates: Pair[];
  private readonly radii = [-1, 0];
  private levels: Level[] = [];

  constructor(
    private readonly ids: string[],
    distance: Distance,
    private readonly section: 3 | 4,
  ) {
    this.alive = new Set(ids);
    this.threshold = new Map(ids.map((id) => [id, Infinity]));
    this.candidates = allPairs(ids, distance);
    const lengths = this.candidates.map(({ length }) => length).filter((length) => length > 0);
    for (let radius = 2 * lengths[0]; radius < 4 * (lengths.at(-1) ?? 0); radius *= 2) this.radii.push(radius);
    this.formClusters();
  }

  get pairs() {
    const served = this.census().findIndex(({ alive }) => alive === 1);
    return names(this.levels.slice(0, served + 1).flatMap(({ edges }) => edges));
  }

  census() {
    return this.levels.map(({ clusters }, level) => ({
      alive: clusters.filter((cluster) => this.isAlive(cluster)).length,
      zombies: clusters.filter((cluster) => !this.isAlive(cluster) && !this.isDead(cluster, level)),
      above: this.levels.slice(level + 1).flatMap(({ edges }) => edges),
    }));
  }

  delete(id: string) {
    this.alive.delete(id);
    this.formClusters();
    const census = this.census();
    const level =
      this.section === 3
        ? census.findIndex(({ alive, zombies }) => zombies.length > 0 && zombies.length >= alive)
        : census.findLastIndex(({ alive, above }) => above.length > 3 * alive && above.length >= 36);
    if (level < 0 || this.alive.size === 0) return;
    this.caseTwoCount++;
    const { zombies, above } = census[level];
    for (const vertex of (this.section === 3 ? zombies : chooseSix(zombies, above)).flat()) {
      this.threshold.set(vertex, this.section === 3 ? 0 : Math.min(this.threshold.get(vertex) as number, level));
    }
    this.formClusters();
  }

  private isAlive(cluster: string[]) {
    return cluster.some((id) => this.alive.has(id));
  }

  private isDead(cluster: string[], level: number) {
    return !this.isAlive(cluster) && cluster.every((id) => (this.threshold.get(id) as number) <= level);
  }

  private formClusters() {
    const previous = this.section === 4 ? this.levels : [];
    this.levels = [{ clusters: this.ids.map((id) => [id]), edges: [] }];
    for (let level = 1; level < this.radii.length; level++) {
      const below = this.levels[level - 1].clusters;
      const dead = below.filter((cluster) => this.isDead(cluster, level - 1));
      const merging = below.filter((cluster) => !dead.includes(cluster));
      const clusterOf = new Map(merging.flatMap((cluster) => cluster.map((id) => [id, cluster] as const)));
      const edges: Pair[] = [];
      const merge = (pair: Pair) => {
        const [one, other] = [clusterOf.get(pair.a), clusterOf.get(pair.b)];
        if (!one || !other || one === other) return;
        const merged = [...one, ...other];
        for (const id of merged) clusterOf.set(id, merged);
        edges.push(pair);
      };
      for (const pair of previous[level]?.edges ?? []) merge(pair);
      for (const pair of this.candidates) {
        if (pair.length > this.radii[level]) break;
        merge(pair);
      }
      this.levels.push({ clusters: [...dead, ...new Set(clusterOf.values())], edges });
    }
  }
}

/** The paper allows any six of degree 1 or 2. This is the engine's choice. */
function chooseSix(zombies: string[][], skeleton: Pair[]) {
  const ranked = zombies
    .map((cluster) => {
      const exits = skeleton.filter(({ a, b }) => cluster.includes(a) || cluster.includes(b));
      return { cluster, degree: exits.length, longest: Math.max(...exits.map(({ length }) => length)) };
    })
    .filter(({ degree }) => degree === 1 || degree === 2)
    .sort(
      (one, other) =>
        one.degree - other.degree ||
        other.longest - one.longest ||
        byText(one.cluster.toSorted()[0], other.cluster.toSorted()[0]),
    );
  if (ranked.length < 6) throw new Error('Fact 4.9 promises six zombie clusters of low degree');
  return ranked.slice(0, 6).map(({ cluster }) => cluster);
}
