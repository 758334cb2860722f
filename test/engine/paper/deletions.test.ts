import { describe, expect, it } from 'vitest';
import { spanningCost } from '../../support/optimum.js';
import { seeded } from '../../support/random.js';
import { checkDeletionsCost, checkWeights } from './theorems.js';
import { changesOf, Trial } from './trial.js';
import { DeletionsTwin } from './twins.js';
import { joinersOf, noisy, ORDERS, WORLDS } from './worlds.js';

const SECTIONS = [
  { section: 3, algorithm: 'deletions-amortized', count: 50 },
  { section: 4, algorithm: 'deletions-worst-case', count: 90 },
] as const;

describe.each(SECTIONS)('$algorithm', ({ section, algorithm, count }) => {
  describe.each(Object.entries({ ...WORLDS, 'no metric': noisy }))('on %s', (_, makeWorld) => {
    it.each(Object.keys(ORDERS))('is its literal twin and holds the theorems: %s', (order) => {
      const random = seeded(order.length);
      const world = makeWorld(random, count);
      const root = order.endsWith('edges first') ? '5' : undefined;
      const trial = new Trial({ algorithm, ...world.on, root }, world.graph);
      const twin = new DeletionsTwin(world.ids, world.distance, section);
      trial.start(joinersOf(world));
      let [deletions, changes] = [0, 0];
      while (trial.leavers.length > 0) {
        const id = ORDERS[order](random, trial.leavers, trial.edges);
        const step = trial.delete(id);
        twin.delete(id);
        expect(trial.pairs).toEqual(twin.pairs);
        checkWeights(trial, world.distance);
        checkDeletionsCost(trial, world.distance);
        changes += changesOf(step);
        if (section === 3) expect(changes).toBeLessThanOrEqual(3 * ++deletions);
        else expect(changesOf(step)).toBeLessThanOrEqual(144);
        const breaches = twin
          .census()
          .filter(({ alive, zombies, above }) =>
            section === 3 ? alive > 0 && zombies.length >= alive : above.length > 3 * alive + 54,
          );
        expect(breaches).toEqual([]);
      }
      expect(twin.caseTwoCount).toBeGreaterThan(0);
      // Keys that start with $ are the session's, and not the engine's.
      if (root === undefined) expect([...trial.tree.memo.keys()].filter((key) => key[0] !== '$')).toEqual([]);
    });
  });

  it('takes a batch as its deletions one by one', () => {
    const random = seeded(2);
    const world = WORLDS.clustered(random, 300);
    const [single, batched] = [0, 1].map(() => new Trial({ algorithm, ...world.on, root: '0' }));
    for (const trial of [single, batched]) trial.start(joinersOf(world));
    const leavers = random.shuffle(single.leavers).slice(0, 270);
    for (const id of leavers) single.delete(id);
    batched.delete(...leavers);
    expect(batched.tree).toEqual(single.tree);
  });

  it('starts afresh on optimize, when that is cheaper and fits maxChanges', () => {
    const random = seeded(4);
    const world = WORLDS.uniform(random, 200);
    const trial = new Trial({ algorithm, ...world.on });
    trial.start(joinersOf(world));
    expect(trial.optimize()).toMatchObject({ added: [], removed: [], memo: [] });
    trial.delete(...world.ids.slice(0, 185));
    expect(changesOf(trial.optimize(3))).toBe(0);
    expect(trial.optimize().cost).toBeCloseTo(spanningCost(trial.served, world.distance), 12);
    expect(trial.tree.relays()).toEqual([]);
    for (const id of trial.leavers) trial.delete(id);
    expect(trial.tree.memo.size).toBe(0);
  });
});

it('section 4 spreads out a burst that section 3 makes at once', () => {
  const world = WORLDS.star(seeded(1), 400);
  const [amortized, worstCase] = SECTIONS.map(({ algorithm }) => {
    const trial = new Trial({ algorithm, ...world.on }, world.graph);
    trial.start(joinersOf(world));
    return Math.max(...world.ids.map((id) => changesOf(trial.delete(id))));
  });
  expect(amortized).toBeGreaterThan(400);
  expect(worstCase).toBeLessThanOrEqual(144);
});
