import assert from 'node:assert/strict';
import { describe, it } from 'vitest';
import { type Definition, UNMETERED } from '../../../src/engine/contract.js';
import type { Topology } from '../../../src/protocol/topologies.js';
import { allDistances, optimum, spanningCost } from '../../support/optimum.js';
import { type Random, seeded } from '../../support/random.js';
import { checkLinks, checkReach, checkStretch, halvingSwaps, served } from './checks.js';
import { randomChange, randomEdit, randomNetwork, Session, WEIGHTS } from './session.js';

/** A longer hunt: PROPERTY_RUNS=2000 npx vitest run test/engine/steady/properties */
const RUNS = Number(process.env.PROPERTY_RUNS ?? 40);

/** Requests of every kind. Each is checked against a reloaded engine, and many follow a preview or an abandoned step. */
function play(
  seed: number,
  sizes: number[],
  options: (random: Random) => Partial<Definition>,
  check: (session: Session) => void,
) {
  const random = seeded(seed);
  const weigh = random.pick(WEIGHTS);
  const network = randomNetwork(random, random.pick(sizes), weigh);
  const first = random.shuffle(network.nodes).slice(0, random.below(network.nodes.length / 2));
  const session = new Session(
    network,
    options(random),
    first.map(({ id }) => id),
  );
  const editShare = random.pick([0, 0.1, 0.5]);
  for (let turn = 0; turn < 40; turn++) {
    const servedBefore = served(session);
    const { add, remove } = randomChange(random, session);
    if (random.next() < editShare) {
      const count = random.pick([1, 1, 1, 3, 30]);
      session.edit((edited) => {
        for (let edit = 0; edit < count; edit++) randomEdit(random, weigh, edited);
      }, random.below(8) > 0);
    } else if (random.below(12) === 0) {
      session.optimize(random.pick([undefined, undefined, 0, 3, 8, 1000]));
    } else {
      if (random.below(3) === 0) preview(random, session);
      session.change(add, remove);
    }
    checkLinks(session);
    checkReach(session, servedBefore);
    check(session);
  }
}

function preview(random: Random, session: Session) {
  const { add, remove } = randomChange(random, session);
  const request = { cause: 'changes' as const, add, delete: remove };
  let calls = random.below(3);
  const spend = () => assert(calls-- > 0, 'over budget');
  try {
    session.reopen().run(request, { spend });
  } catch (error) {
    assert.match(String(error), /over budget/);
  }
  session.engine.run(request, UNMETERED);
  assert(session.engine.undo());
}

function forSeeds(runs: number, run: (seed: number) => void) {
  for (let seed = 1; seed <= runs; seed++) {
    try {
      run(seed);
    } catch (cause) {
      throw new Error(`seed ${seed} fails`, { cause });
    }
  }
}

const anyOptions = (random: Random) => ({
  root: random.pick(['n0', undefined]),
  churnPrice: random.pick([undefined, undefined, 0, 1, 1000, 1000]),
});

describe('after every request to steady', () => {
  it('no halving swap is left', () => {
    forSeeds(2 * RUNS, (seed) =>
      play(seed, [8, 20, 30, 50], anyOptions, (session) => {
        assert.deepEqual(halvingSwaps(session), []);
        assert.deepEqual([session.last.settled, session.last.suspendedBounds], [true, []]);
      }),
    );
  });

  it('the cost lies between the optimum and four times the spanning tree', () => {
    forSeeds(RUNS, (seed) =>
      play(seed, [3, 6, 10], anyOptions, (session) => {
        const { index, distance } = allDistances(session.network as Topology);
        const terminals = served(session).map((id) => index.get(id) as number);
        assert(session.last.cost >= optimum(distance, terminals) * (1 - 1e-9));
        assert(session.last.cost <= 4 * spanningCost(terminals, (a, b) => distance[a][b]) * (1 + 1e-9));
      }),
    );
  });

  it('maxChanges holds, and leaves a halving swap only while it says so', () => {
    const options = (random: Random) => ({ ...anyOptions(random), maxChanges: random.pick([0, 3, 6]) });
    forSeeds(RUNS, (seed) =>
      play(seed, [8, 20, 50], options, (session) => {
        const { settled, suspendedBounds } = session.last;
        if (settled) assert.deepEqual(halvingSwaps(session), []);
        assert.deepEqual(suspendedBounds, settled ? [] : ['cost-vs-mst', 'cost-vs-optimum']);
      }),
    );
  });

  it('maxStretch holds', () => {
    const options = (random: Random) => ({
      ...anyOptions(random),
      root: 'n0',
      maxStretch: random.pick([1, 1.2, 1.5, 3]),
      maxChanges: random.pick([undefined, undefined, 0, 3]),
    });
    forSeeds(RUNS, (seed) =>
      play(seed, [8, 20, 50], options, (session) => checkStretch(session, session.definition.maxStretch as number)),
    );
  });
});

describe('after every request to shortest-path', () => {
  it('each member is on a shortest path', () => {
    const options = () => ({ algorithm: 'shortest-path' as const, root: 'n0' });
    forSeeds(RUNS, (seed) => play(seed, [3, 8, 20, 50], options, (session) => checkStretch(session, 1)));
  });
});
