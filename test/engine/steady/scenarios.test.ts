import { describe, expect, it } from 'vitest';
import { type Definition, type Step, UNMETERED } from '../../../src/engine/contract.js';
import { Driver } from '../../../src/engine/driver.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { Tree } from '../../../src/engine/tree.js';
import type { Topology } from '../../../src/protocol/topologies.js';
import { allDistances, optimum } from '../../support/optimum.js';
import { seeded } from '../../support/random.js';
import { halvingSwaps } from './checks.js';
import { grid, randomNetwork, Session, sketch } from './session.js';

const diffOf = ({ added, removed, reversed }: Step) =>
  [added.map(({ link }) => `+${link}`), removed.map(({ link }) => `-${link}`), reversed.map(({ link }) => `~${link}`)]
    .flatMap((changes) => changes.sort())
    .join(' ');

describe('rewiring', () => {
  const TRIANGLE = 'r-a:10 r-b:11 r-x:6 a-x:6 b-x:6';

  it.each([
    [0.1, '+ax +bx +rx -ra'],
    [1, '+rb'],
  ])('at churnPrice %d, a new branch point that saves 3 of 21 gives %s', (churnPrice, diff) => {
    const session = new Session(sketch(TRIANGLE), { root: 'r', churnPrice }, ['a']);
    expect(diffOf(session.change(['b']))).toBe(diff);
  });

  it('a halving swap is taken at any price', () => {
    const session = new Session(sketch('r-a:10 a-b:10 r-b:10.5'), { root: 'r', churnPrice: 1000 }, ['a', 'b']);
    expect(diffOf(session.change([], ['a']))).toBe('');
    expect(diffOf(session.patch('rb', { weight: 10 }))).toBe('+rb -ab -ra');
  });

  it('maxChanges holds a move back, says so, and lets a later request or optimize make it', () => {
    const open = (maxChanges: number) =>
      new Session(sketch('r-a:10 a-b:10 r-b:11 r-c:10 c-d:10 r-d:11 r-e:1'), { root: 'r', maxChanges }, [...'abcd']);
    const capped = open(3);
    expect(capped.change([], ['a', 'c'])).toMatchObject({ cost: 31, settled: false });
    expect(capped.change(['e'])).toMatchObject({ cost: 23, settled: true });
    const frozen = open(0);
    expect(frozen.change([], ['a', 'c'])).toMatchObject({ cost: 40, settled: false });
    expect(frozen.optimize(0)).toMatchObject({ cost: 40, settled: false });
    expect(frozen.optimize()).toMatchObject({ cost: 22, settled: true, suspendedBounds: [] });
  });

  it('maxStretch pays for a shorter path only when it must', () => {
    const links = (maxStretch: number) =>
      new Session(sketch('r-a:10 a-b:6 r-b:12'), { root: 'r', maxStretch }, ['a', 'b']).links;
    expect([links(1.4), links(1.3)]).toEqual([
      ['ab', 'ra'],
      ['ra', 'rb'],
    ]);
  });
});

describe.each(['steady', 'shortest-path'] as const)('a repair by %s', (algorithm) => {
  it('moves to a parallel link, and stays there when its equal comes back', () => {
    const session = new Session(sketch('r-a:1 a-b:2 a-b:2 b-c:1'), { algorithm, root: 'r' }, ['c']);
    expect(diffOf(session.patch('ab', { up: false }))).toBe("+ab' -ab");
    expect(diffOf(session.patch('ab', { up: true }))).toBe('');
  });

  it('loses everyone while the root is down, and wins them back', () => {
    const session = new Session(sketch('r-a:1 a-b:1'), { algorithm, root: 'r' }, ['b']);
    const setRoot = (up: boolean) => session.edit(({ nodes }) => Object.assign(nodes[0], { up }));
    expect(setRoot(false)).toMatchObject({ cost: 0, unreachable: ['b', 'r'] });
    expect(setRoot(true)).toMatchObject({ cost: 2, unreachable: [] });
  });

  it('searches nothing when the failed link is off the tree', () => {
    const random = seeded(3);
    const network = grid(20, () => 1 + random.below(9));
    const session = new Session(network, { algorithm, root: 'n0' }, ['n399', 'n19', 'n210']);
    const { links } = session;
    const spare = network.links.find(({ id }) => !links.includes(id))?.id as string;
    expect([diffOf(session.patch(spare, { up: false })), session.work]).toEqual(['', 0]);
  });
});

describe('a repair by steady', () => {
  it('keeps all that still works, turning it where it must', () => {
    const session = new Session(sketch('r-a:1 a-b:1 b-c:1 r-c:5'), { root: 'r' }, [...'abc']);
    expect(diffOf(session.patch('ra', { up: false }))).toBe('+rc -ra ~ab ~bc');
  });

  it.each([
    [10.1, ''],
    [15, '+ra -ax -rx'],
  ])('with a detour of %d for a link of 10, answers its return with "%s"', (detour, diff) => {
    const session = new Session(sketch(`r-a:10 r-x:5 a-x:${detour - 5}`), { root: 'r' }, ['a']);
    expect(diffOf(session.patch('ra', { up: false }))).toBe('+ax +rx -ra');
    expect(diffOf(session.patch('ra', { up: true }))).toBe(diff);
  });

  it('with no root serves the larger part, and stays put on a tie', () => {
    const session = new Session(sketch('a-b:1 b-c:1 c-d:1 d-e:1'), {}, [...'acde']);
    expect(session.patch('bc', { up: false }).unreachable).toEqual(['a']);
    session.change(['b']);
    expect(session.change([], ['e']).unreachable).toEqual(['a', 'b']);
    expect(session.change([], ['d'])).toMatchObject({ cost: 1, unreachable: ['c'] });
  });
});

describe('optimize', () => {
  it('finds the exact optimum of small networks that were never rewired', () => {
    let improved = 0;
    for (let seed = 1; seed <= 20; seed++) {
      const random = seeded(seed);
      const network = grid(7, () => 1 + random.below(20));
      const session = new Session(network, { root: seed % 2 ? 'n0' : undefined, maxChanges: 0 }, ['n0']);
      for (const { id } of random.shuffle(network.nodes).slice(0, 7)) session.change([id]);
      const { index, distance } = allDistances(network as Topology);
      const terminals = [...session.replica.members].map((id) => index.get(id) as number);
      const before = session.last.cost;
      expect(session.optimize(1000, 1).cost).toBe(optimum(distance, terminals));
      if (session.last.cost < before) improved++;
    }
    expect(improved).toBeGreaterThan(10);
  });

  it('keeps to its budget of work', () => {
    const random = seeded(1);
    const network = grid(50, () => 1 + random.below(20));
    const members = network.nodes.filter(() => random.below(10) === 0).map(({ id }) => id);
    const session = new Session(network, {}, members);
    const [small, large] = [0.02, 0.08].map((effort) => session.optimize(undefined, effort) && session.work);
    expect(large / small).toBeGreaterThan(3);
    expect(large / small).toBeLessThan(5);
  });
});

describe('at size', () => {
  it('ten times the network and the members takes less than twice the work a request', () => {
    const [small, large] = [40, 127].map((side) => {
      const random = seeded(side);
      const network = grid(side, () => 1 + random.below(20));
      const ids = random.shuffle(network.nodes).map(({ id }) => id);
      const count = Math.floor(ids.length / 20);
      const { engine } = new Session(network, { root: ids[0] }, ids.slice(1, count));
      let work = 0;
      const meter = { spend: (more: number) => (work += more) };
      for (let turn = 0; turn < 300; turn++) {
        engine.run({ cause: 'changes', add: [ids[count + turn]], delete: [ids[1 + turn]] }, meter);
      }
      return work;
    });
    expect(large).toBeLessThan(2 * small);
  });

  it('members far apart get the same answers from a live engine and a reloaded one', () => {
    const random = seeded(5);
    const network = grid(110, () => 1 + random.below(50));
    const session = new Session(network, { root: 'n0' });
    for (let turn = 0; turn < 60; turn++) {
      const members = [...session.replica.members].slice(1);
      if (turn % 3 === 2) session.change([], [random.pick(members)]);
      else session.change([random.pick(network.nodes).id]);
    }
    expect(session.replica.members.size).toBe(21);
  });

  it('a first tree and a large batch leave no halving swap', () => {
    const random = seeded(2);
    const network = randomNetwork(random, 200, () => 1 + random.below(20));
    const ids = network.nodes.map(({ id }) => id);
    const session = new Session(network, { churnPrice: 1000 }, ids.slice(0, 60));
    expect(halvingSwaps(session)).toEqual([]);
    session.change(ids.slice(60, 100), ids.slice(0, 40));
    expect(halvingSwaps(session)).toEqual([]);
  });

  it.each([{}, { maxStretch: 1.5 }, { algorithm: 'shortest-path' as const }])(
    'a ring of 20,000 links turns the other way with %o',
    (options) => {
      const size = 20_000;
      const nodes = Array.from({ length: size }, (_, node) => ({ id: `n${node}` }));
      const links = nodes.map(({ id }, node) => ({ id: `l${node}`, from: id, to: `n${(node + 1) % size}`, weight: 1 }));
      // The subscriber's checks are quadratic in the depth, so this goes without one.
      const definition: Definition = { algorithm: 'steady', root: 'n0', ...options };
      const tree = new Tree();
      const run = (up: boolean, send: (driver: Driver) => Step) => {
        const graph = buildGraph({ nodes, links: [{ ...links[0], up }, ...links.slice(1)] });
        tree.apply(send(new Driver({ definition, graph, saved: tree.saved(), meter: UNMETERED }, Infinity)));
        return tree.cost;
      };
      const repair = (improved: number[], worsened: number[]) => (driver: Driver) =>
        driver.run({ cause: 'topology', change: { improved, worsened } }, UNMETERED);
      expect(run(true, (driver) => driver.begin([{ id: 'n0' }, { id: 'n2' }, { id: 'n9000' }], UNMETERED))).toBe(9000);
      expect(run(false, repair([], [0]))).toBe(size - 2);
      expect(run(true, repair([0], []))).toBe(9000);
    },
  );
});

describe('a repair, which audits only around its cuts, takes the halving swap', () => {
  it.each([
    {
      where: 'for two key paths that a cut has run into one',
      tree: 'r-x:4 x-a:3 x-b:1',
      spare: 'r-a:3.5 m0-b:4.5',
      failing: ['xb'],
      swap: 'ra',
    },
    {
      where: 'for a part of the key path that a piece is attached to',
      tree: 'r-x:6 x-y:0.5 y-a:3.5 m0-b:9',
      spare: 'r-y:2.9 x-b:8',
      failing: ['m0b'],
      swap: 'ry',
    },
    {
      where: 'for a key path that a piece has crossed, by way of another piece',
      tree: 'r-a:10 m0-b:1 a-d:0.1 d-c:1 c-e:0.1',
      spare: 'm1-x:2.2 x-b:2.2 x-c:3 d-e:4.5',
      failing: ['m0b', 'dc'],
      swap: 'de',
    },
  ])('$where', ({ tree, spare, failing, swap }) => {
    // A tree with few members would be searched whole.
    const others = Array.from({ length: 8 }, (_, at) => `m${at}`);
    const network = sketch(`${others.map((id) => `r-${id}:0.1`).join(' ')} ${tree} ${spare}`);
    for (const link of network.links.slice(-spare.split(' ').length)) link.up = false;
    const members = ['r', ...others, ...['a', 'b', 'c', 'd', 'e'].filter((id) => tree.includes(id))];
    const session = new Session(network, { root: 'r', churnPrice: 1000 }, members);
    const setLinks = (isUp: (id: string) => boolean) =>
      session.edit(({ links }) => {
        for (const link of links) link.up = isUp(link.id);
      }, true);
    setLinks(() => true);
    expect(session.last.added).toEqual([]);
    setLinks((id) => !failing.includes(id));
    expect(session.last.added.map(({ link }) => link)).toContain(swap);
    expect(halvingSwaps(session)).toEqual([]);
  });
});
