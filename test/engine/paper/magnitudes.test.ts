import { describe, expect, it } from 'vitest';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { assess } from '../../../src/engine/report/assess.js';
import { GEOMETRIES } from '../../../src/engine/spaces/geometry.js';
import { type Random, seeded } from '../../support/random.js';
import { checkDeletionsCost, checkStable, checkWeights } from './theorems.js';
import { PAPER_ALGORITHMS, Trial } from './trial.js';
import { explicit, joinersOf, network, placed, type World } from './worlds.js';

const COUNT = 70;
const LEAST = Number.MIN_VALUE;
const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, at) => make(at));
const between = (random: Random, low: number, high: number) => 10 ** (low + (high - low) * random.next());

const RANGES: Record<string, (random: Random) => number> = {
  'all doubles': (random) => random.pick([0, LEAST, 1e150, ...times(6, () => between(random, -323, 150))]),
  'the least doubles': (random) => LEAST * random.below(12),
  'where squares underflow': (random) => between(random, -170, -130),
  'both ends': (random) => random.pick([LEAST, 1e149]) * random.below(10),
};

const coordinates = (metric: 'euclidean' | 'manhattan', axes: number) => (random: Random, draw: () => number) =>
  placed(
    metric,
    times(COUNT, () => ({ at: times(axes, () => random.pick([1, -1]) * draw()) })),
  );
const mesh = (random: Random, draw: () => number) =>
  network(
    COUNT,
    times(2 * COUNT, (index) => [index % COUNT, random.below(index % COUNT || 1), draw()]),
  );

const SPACES: Record<string, (random: Random, draw: () => number) => World> = {
  euclidean: coordinates('euclidean', 2),
  'many dimensions': coordinates('euclidean', 34),
  manhattan: coordinates('manhattan', 2),
  geo: (_, draw) =>
    placed(
      'geo',
      times(COUNT, () => ({ lat: draw() % 90, lon: -draw() % 180 })),
    ),
  topology: mesh,
  explicit(random, draw) {
    const { ids, distance } = mesh(random, draw);
    return explicit({ ids, distance: (one, other) => Math.min(distance(one, other), distance(other, one), 1e150) });
  },
};

describe.each(PAPER_ALGORITHMS)('%s', (algorithm) => {
  describe.each(Object.keys(SPACES))('on %s', (space) => {
    it.each(Object.keys(RANGES))('holds the theorems, and the report its bound, over %s', (range) => {
      const random = seeded(range.length);
      const makeWorld = () => SPACES[space](seeded(1), () => RANGES[range](random));
      let world = makeWorld();
      const trial = new Trial({ algorithm, ...world.on, root: '0' }, world.graph);
      trial.start(joinersOf(world));
      for (let request = 1; trial.leavers.length > 0; request++) {
        const id = random.pick(world.ids);
        if (world.graph && request % 9 === 0) {
          world = makeWorld();
          trial.repair(world.graph as NonNullable<World['graph']>);
        } else if (request === 60) trial.optimize();
        else if (algorithm === 'fully-dynamic' && request < 50 && !trial.tree.members.has(id)) {
          trial.add(world.joiner(id, [...trial.tree.members, ...trial.tree.relays()]));
        } else trial.delete(random.pick(trial.leavers));
        checkWeights(trial, world.distance);
        if (algorithm !== 'fully-dynamic') checkDeletionsCost(trial, world.distance);
        else if (request % 3 === 0) checkStable(trial, world.distance);
        if (request % 8 > 0) continue;
        const report = assess(trial.opening());
        expect(report.lowerBound).toBeGreaterThanOrEqual(0);
        expect(report.lowerBound).toBeLessThanOrEqual(trial.tree.cost);
        expect(JSON.parse(JSON.stringify(report))).toEqual(report);
      }
    });
  });

  it('takes a shortest path whose length rounding cannot tell from a longer one', () => {
    const weights = { ab: 1e150, bc: LEAST, cd: 1, bd: 0 };
    const links = Object.entries(weights).map(([id, weight]) => ({ from: id[0], to: id[1], weight }));
    const trial = new Trial({ algorithm, topology: 'net' }, buildGraph({ links }));
    expect(trial.start([{ id: 'a' }, { id: 'd' }]).added).toMatchObject([{ weight: 1e150, path: [...'abd'] }]);
  });
});

it.each([LEAST, 1e-310, 1e-200, 1e-160, 1e-140, 1e-20])('measures gaps of %d', (gap) => {
  const { euclidean, geo } = GEOMETRIES;
  expect(euclidean.distance([0, 3 * gap], [4 * gap, 0], Infinity) / gap).toBeCloseTo(5, 9);
  const [one, other] = [geo.pointOf({ lat: 3 * gap, lon: 0 }), geo.pointOf({ lat: 0, lon: 4 * gap })];
  expect(geo.distance(one, other, Infinity) / gap).toBeCloseTo(5 * 111.195, 1);
});
