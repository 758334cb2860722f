import { describe, expect, it } from 'vitest';
import { spanningCost } from '../../support/optimum.js';
import { seeded } from '../../support/random.js';
import { checkStable, checkWeights } from './theorems.js';
import { changesOf, Trial } from './trial.js';
import { FullyDynamicTwin } from './twins.js';
import { joinersOf, noisy, ORDERS, placed, WORLDS } from './worlds.js';

const algorithm = 'fully-dynamic';
const RUNS = [
  { order: 'random', swapRatio: 2, root: undefined },
  { order: 'hubs first', swapRatio: 2, root: undefined },
  { order: 'short edges first', swapRatio: 1.1, root: '5' },
  { order: 'long edges first', swapRatio: 4, root: '5' },
];

describe.each(Object.entries({ ...WORLDS, 'no metric': noisy }))('on %s', (name, makeWorld) => {
  it.each(RUNS)('is its literal twin and holds the theorems: $order, ratio $swapRatio', ({ order, ...options }) => {
    const random = seeded(order.length);
    const world = makeWorld(random, 60);
    const infers = world.on.metric === 'explicit';
    const trial = new Trial({ algorithm, ...world.on, ...options }, world.graph);
    const twin = new FullyDynamicTwin(world.distance, options.swapRatio, infers);
    trial.start([world.joiner('5', [])]);
    twin.add('5');
    // Section 5.1 knows no id twice. Elsewhere, ids return.
    const outside = random.shuffle(world.ids.filter((id) => id !== '5'));
    let changes = 0;
    for (let request = 0; request < 150; request++) {
      const isGrowing = random.next() < (request % 75 < 40 ? 0.85 : 0.25);
      if (outside.length > 0 && (isGrowing || trial.leavers.length === 0)) {
        const [id] = outside.splice(random.below(outside.length), 1);
        changes += changesOf(trial.add(world.joiner(id, trial.tree.members)));
        twin.add(id);
      } else if (trial.leavers.length > 0) {
        const id = ORDERS[order](random, trial.leavers, trial.edges);
        changes += changesOf(trial.delete(id));
        twin.delete(id);
        if (!infers) outside.push(id);
      }
      expect(trial.pairs).toEqual(twin.pairs);
      checkWeights(trial, twin.distance);
      checkStable(trial, twin.distance);
      const { adds, splices, swaps } = twin.counts;
      expect(changes).toBeLessThanOrEqual(2 * adds + 3 * splices + 2 * swaps);
      if (name !== 'no metric') expect(swaps).toBeLessThanOrEqual((2 * adds + splices) / Math.log2(options.swapRatio));
    }
  });

  it.each([0, 3, 4, 7])('keeps to maxChanges %i, and optimize does the rest', (maxChanges) => {
    const random = seeded(maxChanges);
    const world = makeWorld(random, 40);
    const trial = new Trial({ algorithm, ...world.on, maxChanges, swapRatio: 1.3 }, world.graph);
    const isKnown = world.on.metric !== 'explicit';
    trial.start([]);
    for (let request = 1; request <= 150; request++) {
      const id = random.pick(world.ids);
      const isLeaving = trial.tree.members.has(id);
      const isMove = !isKnown && trial.tree.relays().includes(id);
      const step = isLeaving ? trial.delete(id) : trial.add(world.joiner(id, trial.tree.members));
      if (maxChanges > 0) expect(changesOf(step)).toBeLessThanOrEqual(maxChanges + (isMove ? 0 : 1));
      else expect(isLeaving ? step.added : step.removed).toEqual([]);
      if (!step.settled) expect(step.suspendedBounds).toContain('cost-vs-mst');
      if (isKnown && step.settled) checkStable(trial, world.distance);
      if (request % 50 > 0) continue;
      const limited = trial.optimize(5);
      expect(changesOf(limited)).toBeLessThanOrEqual(5);
      expect(limited.cost).toBeLessThanOrEqual(step.cost * (1 + 1e-12));
      if (request < 150) continue;
      const finished = trial.optimize();
      expect(finished.cost).toBeLessThanOrEqual(limited.cost * (1 + 1e-12));
      if (name !== 'no metric') expect(finished.settled).toBe(true);
      if (isKnown) checkStable(trial, world.distance);
    }
  });

  it('settles after batches of any size', () => {
    const random = seeded(3);
    const world = makeWorld(random, 90);
    const trial = new Trial({ algorithm, ...world.on }, world.graph);
    trial.start(joinersOf(world, world.ids.slice(0, 10)));
    for (const share of [0.8, 0.1, 0.3, 1, 0.05, 0.6, 0.2]) {
      const named = world.ids.filter(() => random.next() < share);
      const leavers = named.filter((id) => trial.tree.members.has(id));
      const present = [...trial.tree.members].filter((id) => !leavers.includes(id));
      const newcomers = named.filter((id) => !leavers.includes(id));
      const add = newcomers.map((id, at) => world.joiner(id, [...present, ...newcomers.slice(at + 1)]));
      const step = trial.change(add, leavers);
      expect(step).toMatchObject({ joined: newcomers, left: leavers, settled: true });
      expect(step.cost).toBeLessThanOrEqual(4 * spanningCost(trial.served, world.distance));
      if (world.on.metric !== 'explicit') checkStable(trial, world.distance);
    }
  });
});

it('keeps a deleted hub as a relay, where a new spanning tree would change every edge', () => {
  const world = WORLDS.star(seeded(1), 300);
  const trial = new Trial({ algorithm, ...world.on }, world.graph);
  trial.start(joinersOf(world));
  expect(changesOf(trial.delete('0'))).toBe(0);
  expect(trial.tree.relays()).toEqual(['0']);
  expect(trial.add({ id: '0' })).toMatchObject({ joined: ['0'], added: [], removed: [] });
});

it('says that it is unsettled exactly while a swap is held back', () => {
  const world = placed('euclidean', [{ at: [0] }, { at: [100] }, { at: [90] }, { at: [50] }]);
  const trial = new Trial({ algorithm, ...world.on, maxChanges: 0 });
  trial.start(joinersOf(world, ['0', '1']));
  expect(trial.add(world.joiner('2', [])).settled).toBe(true);
  expect(trial.add(world.joiner('3', []))).toMatchObject({
    settled: false,
    suspendedBounds: ['cost-vs-mst', 'cost-vs-optimum'],
    cost: 150,
  });
  expect(trial.optimize(0)).toMatchObject({ settled: false, cost: 150, memo: [] });
  expect(trial.optimize(3)).toMatchObject({ settled: true, suspendedBounds: [], cost: 100 });
  expect(trial.tree.memo.size).toBe(4);
});

it('reweights the edges of a relay that returns elsewhere, and settles', () => {
  const places = [{ at: [0, 0] }, { at: [10, 0] }, { at: [-10, 0] }, { at: [0, 10] }];
  const trial = new Trial({ algorithm, metric: 'manhattan' });
  trial.start(joinersOf(placed('manhattan', places)));
  trial.delete('0');
  const nudged = trial.add({ id: '0', place: { at: [1, 0] } });
  expect(nudged.reweighted.map(({ weight }) => weight)).toEqual([9, 11, 11]);
  trial.delete('0');
  expect(trial.add({ id: '0', place: { at: [0, 500] } }).cost).toBe(530);
});

it.each([1.05, 2])('misses no swap when few of the nodes are members (ratio %d)', (swapRatio) => {
  const random = seeded(5);
  const world = WORLDS.mesh(random, 250);
  const trial = new Trial({ algorithm, ...world.on, swapRatio }, world.graph);
  trial.start([]);
  for (let request = 0; request < 400; request++) {
    if (trial.leavers.length > 5 + random.below(20)) trial.delete(random.pick(trial.leavers));
    else trial.add({ id: random.pick(world.ids) });
    checkStable(trial, world.distance);
  }
});
