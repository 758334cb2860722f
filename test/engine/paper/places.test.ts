import { describe, expect, it } from 'vitest';
import { PLACE_PREFIX } from '../../../src/engine/contract.js';
import type { Metric, Place } from '../../../src/protocol/sessions.js';
import { seeded } from '../../support/random.js';
import { changesOf, PAPER_ALGORITHMS, Trial } from './trial.js';
import { explicit, joinersOf, noisy, WORLDS } from './worlds.js';

const open = (metric: Metric) => new Trial({ algorithm: 'fully-dynamic', metric });
const row = (id: string, distances: Record<string, number>) => ({ id, place: { distances } });
const NOTHING = { joined: [], added: [], removed: [], reweighted: [], memo: [] };
const FIRST: Record<Metric, Place> = {
  euclidean: { at: [0, 0] },
  manhattan: { at: [0, 0] },
  geo: { lat: 0, lon: 0 },
  explicit: {},
};

it.each<[Metric, Place | undefined, string, string]>([
  ['euclidean', undefined, 'invalid-place', 'has no "at"'],
  ['euclidean', { at: [1, 2, 3] }, 'invalid-place', 'dimension 3'],
  ['euclidean', { at: [] }, 'invalid-place', 'dimension 0'],
  ['euclidean', { at: Array(1025).fill(0) }, 'invalid-place', '1024'],
  ['manhattan', { at: [0, -1e151] }, 'invalid-place', 'at[1]'],
  ['manhattan', { at: [0, 1], lat: 3 }, 'invalid-place', '"lat"'],
  ['geo', { lat: 1 }, 'invalid-place', 'has no "lon"'],
  ['geo', { lat: 90.5, lon: 0 }, 'invalid-place', '"lat" 90.5'],
  ['geo', { lat: 0, lon: -181 }, 'invalid-place', '"lon" -181'],
  ['explicit', undefined, 'missing-distance', '"first"'],
  ['explicit', { distances: { first: 1 } }, 'missing-distance', '"good"'],
  ['explicit', { distances: { first: -1, good: 1 } }, 'invalid-place', 'distance -1'],
  ['explicit', { distances: { first: 1e151, good: 1 } }, 'invalid-place', 'distance 1e+151'],
  ['explicit', { distances: { First: 1, good: 1 } }, 'missing-distance', '"first"'],
  ['explicit', { at: [1] }, 'invalid-place', '"at"'],
])('%s refuses a bad place, and the whole batch with it (%#)', (metric, place, code, cause) => {
  const trial = open(metric);
  trial.start([{ id: 'first', place: FIRST[metric] }]);
  const good = metric === 'explicit' ? row('good', { first: 1 }) : { id: 'good', place: FIRST[metric] };
  expect(() => trial.add(good, { id: 'bad', place })).toThrow(
    expect.objectContaining({ code, message: expect.stringContaining(cause) }),
  );
  expect(trial.add(good).joined).toEqual(['good']);
});

describe('coordinates', () => {
  it.each<[Metric, Place, Place, number]>([
    ['euclidean', { at: [0, 0] }, { at: [3e-9, 4e-9] }, 5e-9],
    ['euclidean', { at: Array(1024).fill(-1e150) }, { at: Array(1024).fill(1e150) }, 64e150],
    ['manhattan', { at: [1, 2, 3] }, { at: [-1, 4, 3] }, 4],
    ['geo', { lat: 0, lon: 179.5 }, { lat: 0, lon: -179.5 }, 111.19508],
    ['geo', { lat: 10, lon: 20 }, { lat: -10, lon: -160 }, 20015.1144],
    ['geo', { lat: 48.8566, lon: 2.3522 }, { lat: 51.5074, lon: -0.1278 }, 343.5565],
    ['geo', { lat: 90, lon: 10 }, { lat: 90, lon: -77 }, 0],
    ['geo', { lat: 5, lon: 180 }, { lat: 5, lon: -180 }, 0],
  ])('%s measures a known distance (%#)', (metric, one, other, distance) => {
    const { cost } = open(metric).start([
      { id: 'one', place: one },
      { id: 'other', place: other },
    ]);
    expect(Math.abs(cost - distance)).toBeLessThanOrEqual(1e-6 * distance);
  });

  it.each(PAPER_ALGORITHMS)('%s takes a repeat as a no-op, and refuses a move', (algorithm) => {
    const trial = new Trial({ algorithm, metric: 'euclidean' });
    trial.start([{ id: '__proto__', place: { at: [-0, 1] } }]);
    expect(trial.tree.memo.get(`${PLACE_PREFIX}__proto__`)).toEqual({ at: [0, 1] });
    expect(trial.add({ id: '__proto__' })).toMatchObject(NOTHING);
    expect(trial.add({ id: '__proto__', place: { at: [0, 1] } })).toMatchObject(NOTHING);
    expect(() => trial.add({ id: '__proto__', place: { at: [0, 2] } })).toThrow(
      expect.objectContaining({ code: 'member-moved' }),
    );
  });

  it('takes a new dimension once everyone has left', () => {
    const trial = open('euclidean');
    trial.start(joinersOf(WORLDS.uniform(seeded(1), 20)));
    const add = [
      { id: '3', place: { at: [1, 1, 1] } },
      { id: 'new', place: { at: [1, 1, 3] } },
    ];
    trial.delete('3');
    expect(trial.change(add, trial.leavers).cost).toBe(2);
  });
});

describe('explicit distances', () => {
  it('takes the rows of an asymmetric table with a diagonal, and takes them again', () => {
    const rows = [row('a', { a: 2, b: 10, c: 30 }), row('b', { a: 12, b: 3, c: 20 }), row('c', { a: 30, b: 21, c: 1 })];
    const trial = open('explicit');
    expect(trial.start(rows).added.map(({ weight }) => weight)).toEqual([11, 20.5]);
    expect(trial.add(...rows)).toMatchObject(NOTHING);
    const wider = [row('a', { b: 10, d: 4 }), row('d', { a: 6, b: 14, c: 33 })];
    expect(trial.add(...wider).added).toEqual([{ from: 'a', to: 'd', weight: 5 }]);
    expect(trial.add(...wider)).toMatchObject(NOTHING);
    expect(() => trial.add(row('a', { b: 12 }))).toThrow(expect.objectContaining({ code: 'member-moved' }));
  });

  it('takes a repeated join after others came, left, and returned elsewhere', () => {
    const world = explicit(WORLDS.line(seeded(1), 40));
    const trial = open('explicit');
    const joiners = joinersOf(world);
    trial.start(joiners);
    for (const leavers of [['0'], world.ids.slice(0, 38)]) {
      trial.delete(...leavers);
      trial.add(row('0', Object.fromEntries(trial.leavers.map((id) => [id, 500]))));
      expect(trial.add(joiners[39])).toMatchObject(NOTHING);
    }
    expect(() => trial.add(row('39', { 38: 2 }))).toThrow('at distance 1 from "38", not 2');
  });

  it('takes a whole row, with ids that have left or have yet to join', () => {
    const trial = open('explicit');
    trial.start([row('a', { b: 1, c: 2 })]);
    expect(trial.add(row('c', { a: 3, b: 4 })).added).toMatchObject([{ weight: 3 }]);
    expect(JSON.stringify([...trial.tree.memo])).not.toContain('"b"');
  });

  it('infers the distance to a relay through the members', () => {
    const trial = open('explicit');
    trial.start([row('hub', { a: 5, b: 5, c: 5 }), row('a', { b: 10, c: 10 }), row('b', { c: 10 }), row('c', {})]);
    trial.change([row('d', { a: 1, b: 11, c: 11 })], ['hub']);
    expect(trial.delete('a').added).toEqual([{ from: 'd', to: 'hub', weight: 6 }]);
  });

  it('takes ids that name what objects inherit', () => {
    const trial = open('explicit');
    trial.start([{ id: '__proto__' }]);
    expect(trial.add(row('toString', JSON.parse('{"__proto__": 4}'))).cost).toBe(4);
    expect(() => trial.add(row('x', JSON.parse('{"__proto__": 4}')))).toThrow('no distance to "toString"');
  });

  it('suspends bounds exactly while three vertices break the triangle inequality', () => {
    const random = seeded(5);
    const { ids, distance, joiner } = noisy(random, 9);
    // Without rewiring, and with every distance given, the table is the true one.
    const trial = new Trial({ algorithm: 'fully-dynamic', metric: 'explicit', maxChanges: 0 });
    const seen = new Set<boolean>();
    trial.start([]);
    for (let request = 0; request < 400; request++) {
      const vertices = () => [...trial.tree.members, ...trial.tree.relays()];
      const id = random.pick(trial.tree.members.size > 4 ? trial.leavers : ids);
      const step = trial.tree.members.has(id) ? trial.delete(id) : trial.add(joiner(id, vertices()));
      const all = vertices();
      const isBroken = all.some((a) =>
        all.some((b) => all.some((c) => distance(a, c) > distance(a, b) + distance(b, c))),
      );
      expect(step.suspendedBounds.includes('changes')).toBe(isBroken);
      seen.add(isBroken);
    }
    expect(seen.size).toBe(2);
  });

  it.each(PAPER_ALGORITHMS)('%s keeps its bound against the spanning tree without a metric', (algorithm) => {
    const step = new Trial({ algorithm, metric: 'explicit' }).start(joinersOf(noisy(seeded(1), 20)));
    expect(step.suspendedBounds).toEqual(['cost-vs-optimum', ...(algorithm === 'fully-dynamic' ? ['changes'] : [])]);
  });
});

describe.each(['uniform', 'explicit tree'])('the memo on %s', (name) => {
  it.each(PAPER_ALGORITHMS)('of %s follows the present vertices', (algorithm) => {
    const world = WORLDS[name](seeded(1), 200);
    const trial = new Trial({ algorithm, ...world.on });
    trial.start(joinersOf(world));
    trial.delete(...world.ids.slice(5));
    const vertices = algorithm === 'deletions-worst-case' ? 3 * 5 + 55 : 2 * 5;
    const perVertex = name === 'uniform' ? 120 : 100 + 20 * vertices;
    expect(JSON.stringify([...trial.tree.memo]).length).toBeLessThan(vertices * perVertex);
  });
});

it('changes few memo entries for each edge that it changes', () => {
  const world = WORLDS.uniform(seeded(1), 300);
  const trial = open('euclidean');
  trial.start(joinersOf(world));
  for (const id of world.ids.slice(0, 100)) {
    const step = trial.delete(id);
    expect(step.memo.length).toBeLessThanOrEqual(changesOf(step));
  }
});

it.each(['uniform', 'explicit tree'])('on %s, the memo forgets the members that came and went', (name) => {
  const world = WORLDS[name](seeded(1), 300);
  const trial = new Trial({ algorithm: 'fully-dynamic', ...world.on });
  trial.start([]);
  for (const [index, id] of world.ids.entries()) {
    trial.add(world.joiner(id, trial.tree.members));
    if (index >= 5) trial.delete(world.ids[index - 5]);
  }
  const vertices = 5 + trial.tree.relays().length;
  expect(vertices).toBeLessThan(10);
  expect(JSON.stringify([...trial.tree.memo]).length).toBeLessThan(vertices * (100 + 40 * vertices));
});
