import type { Definition, Joiner } from '../../../src/engine/contract.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import type { Graph } from '../../../src/engine/graph/graph.js';
import { GEOMETRIES } from '../../../src/engine/spaces/geometry.js';
import type { Place } from '../../../src/protocol/sessions.js';
import { allDistances } from '../../support/optimum.js';
import type { Random } from '../../support/random.js';

type Measure = (one: string, other: string) => number;
/** On a topology, `hops` are the fewest of any shortest path. */
export type Distance = Measure & { hops?: Measure };

/** Some possible members, with their true distances. */
export interface World {
  on: Pick<Definition, 'metric' | 'topology'>;
  graph?: Graph;
  ids: string[];
  distance: Distance;
  joiner(id: string, others: Iterable<string>): Joiner;
}

const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, at) => make(at));

export function placed(metric: keyof typeof GEOMETRIES, places: Place[]): World {
  const geometry = GEOMETRIES[metric];
  const points = places.map((place) => geometry.pointOf(place));
  return {
    on: { metric },
    ids: places.map((_, index) => String(index)),
    distance: (one, other) => geometry.distance(points[Number(one)], points[Number(other)], Infinity),
    joiner: (id) => ({ id, place: places[Number(id)] }),
  };
}

const points = (metric: 'euclidean' | 'manhattan', count: number, at: (index: number) => number[]) =>
  placed(
    metric,
    times(count, (index) => ({ at: at(index) })),
  );

export function explicit({ ids, distance }: Pick<World, 'ids' | 'distance'>): World {
  const joiner = (id: string, others: Iterable<string>) => ({
    id,
    place: { distances: Object.fromEntries([...others].map((other) => [other, distance(id, other)])) },
  });
  return { on: { metric: 'explicit' }, ids, distance: (one, other) => distance(one, other), joiner };
}

export function network(count: number, ends: [from: number, to: number, weight: number][]): World {
  const nodes = times(count, (index) => ({ id: String(index) }));
  const links = ends.map(([from, to, weight], at) => ({ id: `l${at}`, from: String(from), to: String(to), weight }));
  const { distance } = allDistances({ nodes, links });
  // With whole weights, a small toll on each link counts the hops and changes no order of lengths.
  const tolled = allDistances({ nodes, links: links.map((link) => ({ ...link, weight: link.weight * count + 1 })) });
  const hops: Measure = (one, other) => tolled.distance[Number(one)][Number(other)] % count;
  return {
    on: { topology: 'net' },
    graph: buildGraph({ nodes, links }),
    ids: nodes.map(({ id }) => id),
    distance: Object.assign((one: string, other: string) => distance[Number(one)][Number(other)], { hops }),
    joiner: (id) => ({ id }),
  };
}

/** Like measured latencies: a detour often beats the direct value. */
export function noisy(random: Random, count: number) {
  const { ids, distance } = WORLDS.uniform(random, count);
  const noise = times(count * count, () => 1 + 6 * random.next() ** 3);
  const cell = (one: number, other: number) => Math.min(one, other) * count + Math.max(one, other);
  return explicit({ ids, distance: (one, other) => distance(one, other) * noise[cell(Number(one), Number(other))] });
}

/** Metrics. Where there is a hub, it is member 0. */
export const WORLDS: Record<string, (random: Random, count: number) => World> = {
  uniform: (random, count) => points('euclidean', count, () => [random.next(), random.next()]),
  clustered: (random, count) =>
    points('euclidean', count, () => times(2, () => 1000 * random.below(2) + 30 * random.below(2) + random.next())),
  line: (_, count) => points('manhattan', count, (index) => [index]),
  'coincident grid': (random, count) => points('manhattan', count, () => times(2, () => random.below(6))),
  'geometric scales': (random, count) =>
    points('euclidean', count, () => {
      const scale = 10 ** (18 * random.next() - 9);
      return times(2, () => scale * (random.next() - 0.5));
    }),
  'many dimensions': (random, count) =>
    points('euclidean', count, () => {
      const scale = 4 ** random.below(4);
      return times(40, () => scale * random.next());
    }),
  'poles and date line': (random, count) =>
    placed(
      'geo',
      times(count, () => ({
        lat: random.pick([90, -90, 89.9, 0, 180 * random.next() - 90, 180 * random.next() - 90]),
        lon: random.pick([180, -180, 179 + random.next(), -179 - random.next(), 360 * random.next() - 180]),
      })),
    ),
  star: (random, count) =>
    network(
      count,
      times(count - 1, (index) => [0, index + 1, 10 + random.below(3)]),
    ),
  'binary tree': (_, count) =>
    network(
      count,
      times(count - 1, (index) => [index >> 1, index + 1, 2 ** (8 - Math.floor(Math.log2(index + 2)))]),
    ),
  mesh: (random, count) =>
    network(
      count,
      times(2 * count, (index) => [index % count, random.below(index % count || 1), random.pick([0, 1, 2, 3, 7, 40])]),
    ),
  'free grid': (random, count) =>
    network(
      count,
      times(2 * count, (index) => [
        index >> 1,
        ((index >> 1) + (index % 2 ? 1 : 7)) % count,
        random.pick([0, 0, 0, 1]),
      ]),
    ),
  'two hubs': (random, count) =>
    network(
      count,
      times(2 * count - 4, (index) => [index % 2, 2 + (index >> 1), random.pick([0, 3, 3, 3, 4, 9, 20])]),
    ),
  'explicit tree': (random, count) => explicit(WORLDS['binary tree'](random, count)),
};

/** All at once, each with its distances to those before it. */
export const joinersOf = (world: World, ids = world.ids) => ids.map((id, at) => world.joiner(id, ids.slice(0, at)));

type Edges = readonly { from: string; to: string; weight: number }[];

/** Who leaves next. */
export const ORDERS: Record<string, (random: Random, leavers: string[], edges: Edges) => string> = {
  random: (random, leavers) => random.pick(leavers),
  'hubs first': (_, leavers, edges) => highest(leavers, edges, () => 1),
  'short edges first': (_, leavers, edges) => highest(leavers, edges, (weight) => 1 / (weight + 1e-12)),
  'long edges first': (_, leavers, edges) => highest(leavers, edges, (weight) => weight),
};

function highest(ids: string[], edges: Edges, score: (weight: number) => number) {
  const scores = new Map<string, number>();
  for (const { from, to, weight } of edges) {
    for (const end of [from, to]) scores.set(end, (scores.get(end) ?? 0) + score(weight));
  }
  return ids.reduce((one, other) => ((scores.get(other) ?? 0) > (scores.get(one) ?? 0) ? other : one));
}
