import { describe, expect, it } from 'vitest';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { assess } from '../../../src/engine/report/assess.js';
import type { Metric, Place } from '../../../src/protocol/sessions.js';
import { awkwardNetwork, disturb } from '../../support/networks.js';
import { allDistances, optimum } from '../../support/optimum.js';
import { seeded } from '../../support/random.js';
import { PAPER_ALGORITHMS, Trial } from '../paper/trial.js';
import { joinersOf, noisy, WORLDS } from '../paper/worlds.js';

const algorithm = 'fully-dynamic';

describe('on a topology', () => {
  it.each([1, 1e-9 / 3, 1e140, 5e-324])('never passes the optimum, and comes close (weights times %d)', (scale) => {
    const shares: number[] = [];
    for (let seed = 0; seed < 60; seed++) {
      const random = seeded(seed);
      const topology = awkwardNetwork(random, 10 + random.below(20));
      for (let count = 0; count < 5; count++) disturb(random, topology);
      for (const link of topology.links) link.weight *= scale;
      const members = random.shuffle(topology.nodes).slice(0, 2 + random.below(6));
      const root = seed % 2 ? members[0].id : undefined;
      const trial = new Trial({ algorithm, topology: 'net', root }, buildGraph(topology));
      trial.start(members.map(({ id }) => ({ id })));
      const { index, distance } = allDistances(topology);
      const nodeOf = (id: string) => index.get(id) as number;
      const best = optimum(distance, trial.served.map(nodeOf));
      const report = assess(trial.opening());
      expect(report.lowerBound).toBeLessThanOrEqual(best);
      shares.push(best === 0 ? 1 : report.lowerBound / best);
      expect(report.members.map(({ id }) => id)).toEqual(root === undefined ? [] : trial.served.sort());
      for (const { id, shortest } of report.members) {
        expect(Math.abs(shortest - distance[nodeOf(root as string)][nodeOf(id)])).toBeLessThanOrEqual(1e-12 * shortest);
      }
      expect(assess(trial.opening())).toEqual(report);
    }
    expect(shares.reduce((sum, share) => sum + share) / shares.length).toBeGreaterThan(0.99);
  });

  it('gives the paths from the root, and sees the branch point that tunnels miss', () => {
    const links = [...'rab'].map((id) => ({ from: id, to: 'hub', weight: 2 }));
    const graph = buildGraph({ links: [...links, { from: 'a', to: 'b', weight: 3 }], nodes: [{ id: 'far' }] });
    const trial = new Trial({ algorithm, topology: 'net', root: 'r' }, graph);
    expect(trial.start(['r', 'a', 'b', 'far'].map((id) => ({ id }))).cost).toBe(7);
    expect(assess(trial.opening())).toEqual({
      lowerBound: 6,
      lowerBoundMethod: 'dual-ascent',
      spanningTreeCost: 7,
      shortestPathCost: 6,
      members: [
        { id: 'a', pathCost: 4, shortest: 4, stretch: 1 },
        { id: 'b', pathCost: 7, shortest: 4, stretch: 1.75 },
        { id: 'r', pathCost: 0, shortest: 0, stretch: 1 },
      ],
    });
    trial.repair(buildGraph({ links: links.slice(1) }));
    expect(assess(trial.opening())).toMatchObject({ lowerBound: 0, shortestPathCost: 0, members: [] });
  });
});

it('shows a bound that is above the cost, where a clamp would hide a false proof', () => {
  const trial = new Trial(
    { algorithm, topology: 'net', root: 'a' },
    buildGraph({ links: [{ from: 'a', to: 'b', weight: 8 }] }),
  );
  trial.start([{ id: 'a' }, { id: 'b' }]);
  const boundFor = (weight: number) => {
    const opening = trial.opening();
    return assess({ ...opening, saved: { ...opening.saved, edges: [{ from: 'a', to: 'b', weight }] } }).lowerBound;
  };
  expect(boundFor(7)).toBe(8);
  expect(boundFor(8 - 1e-14)).toBe(8 - 1e-14);
});

describe('on a metric', () => {
  const reportOn = (metric: Metric, places: Place[]) => {
    const trial = new Trial({ algorithm, metric });
    trial.start(places.map((place, index) => ({ id: String(index), place })));
    return assess(trial.opening());
  };
  const at = (...points: number[][]) => points.map((point) => ({ at: point }));

  it.each<[string, Metric, Place[], number, number]>([
    ['nobody', 'euclidean', [], 0, 0],
    ['nobody', 'explicit', [], 0, 0],
    ['one member', 'geo', [{ lat: 1, lon: 2 }], 0, 0],
    ['a line', 'euclidean', at([3], [0], [10], [4]), 9.999, 10],
    ['a triangle', 'euclidean', at([0, 0], [1, 0], [0.5, Math.sqrt(0.75)]), 1.647, Math.sqrt(3)],
    ['a square', 'euclidean', at([0, 0], [1, 0], [0, 1], [1, 1]), 2.47, 1 + Math.sqrt(3)],
    ['a cross', 'manhattan', at([1, 0], [-1, 0], [0, 1], [0, -1]), 3.999, 4],
    ['a cross in space', 'manhattan', at([1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1]), 4.999, 5],
    ['three spokes', 'explicit', [{}, { distances: { 0: 2 } }, { distances: { 0: 2, 1: 2 } }], 2.999, 3],
    ['a ring round the pole', 'geo', [0, 120, -120].map((lon) => ({ lat: 89, lon })), 288, 333.6],
  ])('bounds %s (%s) by its known optimum', (_, metric, places, least, best) => {
    const { lowerBound } = reportOn(metric, places);
    expect(lowerBound).toBeGreaterThanOrEqual(least);
    expect(lowerBound).toBeLessThanOrEqual(best);
  });

  const worlds = Object.entries({ ...WORLDS, 'no metric': noisy }).filter(([, make]) => make(seeded(0), 3).on.metric);

  it.each(worlds)('stays under the best tree through any other points of %s', (name, makeWorld) => {
    for (let seed = 0; seed < 12; seed++) {
      const world = makeWorld(seeded(seed), 40);
      const trial = new Trial({ algorithm: PAPER_ALGORITHMS[seed % 3], ...world.on, root: '39' });
      trial.start(joinersOf(world));
      trial.delete(...world.ids.slice(0, 33));
      // Without a metric, a vertex that the session has forgotten could be a shortcut to anywhere.
      const ids = name === 'no metric' ? [...trial.served, ...trial.tree.relays()] : world.ids;
      const links = ids.flatMap((from) => ids.map((to) => ({ id: '', from, to, weight: world.distance(from, to) })));
      const { distance } = allDistances({ nodes: ids.map((id) => ({ id })), links });
      const terminals = trial.served.map((id) => ids.indexOf(id));
      const report = assess(trial.opening());
      expect(report.lowerBound).toBeLessThanOrEqual(optimum(distance, terminals));
      if (name !== 'no metric') expect(report.lowerBound).toBeGreaterThanOrEqual(optimum(distance, terminals) / 2);
      const star = trial.served.reduce((sum, id) => sum + world.distance('39', id), 0);
      expect((report.shortestPathCost as number) / star).toBeCloseTo(1, 9);
      for (const { pathCost, shortest } of report.members)
        expect(pathCost * (1 + 1e-9)).toBeGreaterThanOrEqual(shortest);
    }
  });

  it('leaves out a stretch that is infinite', () => {
    const trial = new Trial({ algorithm, metric: 'manhattan', root: 'r', maxChanges: 0 });
    const join = (id: string, x: number, y: number) => trial.add({ id, place: { at: [x, y] } });
    trial.start([{ id: 'r', place: { at: [0, 0] } }]);
    join('a', 5, 0);
    join('b', 6, 0);
    trial.delete('a');
    trial.add({ id: 'c', place: { at: [7, 0] } });
    trial.delete('b');
    join('b', 0, 0);
    expect(assess(trial.opening()).members[0]).toEqual({ id: 'b', pathCost: 10, shortest: 0 });
  });
});
