import { expect, test } from 'vitest';
import { type Edge, type Order, Rollout, type Rule, type Stage, type State } from '../../src/client/index.js';
import { LocalTree } from '../../src/client/tree.js';
import { createTree } from '../../src/engine/index.js';
import { forwardingOf } from '../../src/protocol/forwarding.js';
import type { Topology } from '../../src/protocol/topologies.js';
import { awkwardNetwork } from '../support/networks.js';
import { type Random, seeded } from '../support/random.js';
import { Switches } from './switches.js';

const stateOf = (fields: Partial<State>) =>
  ({ algorithm: 'steady', root: 'n0', members: ['n0'], unreachable: [], edges: [], cost: 0, ...fields }) as State;

/** A tree over the members, grown along the links in this order. */
function treeOver(links: Topology['links'], root: string, members: Set<string>): Edge[] {
  const above = new Map<string, Edge | undefined>([[root, undefined]]);
  for (;;) {
    const next = links.find(({ from, to }) => above.has(from) !== above.has(to));
    if (!next) break;
    const { id: link, from, to, fromPort, toPort, weight } = next;
    const edge = above.has(from)
      ? { link, weight, from, to, fromPort, toPort }
      : { link, weight, from: to, to: from, fromPort: toPort, toPort: fromPort };
    above.set(edge.to, edge);
  }
  const edges = new Set<Edge>();
  for (const id of members) for (let edge = above.get(id); edge; edge = above.get(edge.from)) edges.add(edge);
  return [...edges];
}

/** Changes far wilder than an engine's: any tree can follow any other. */
function* states(random: Random, network: Topology, movesRoot: boolean) {
  const receivers = new Map<string, { node: string; port: string }>();
  const orders = [network.links, network.links.toReversed()];
  let [root, isProtected] = ['n0', false];
  for (let step = 0; step < 30; step++) {
    for (let count = random.below(3); count > 0; count--) {
      const receiver = { node: random.pick(network.nodes).id, port: `r${random.below(2)}` };
      if (!receivers.delete(JSON.stringify(receiver))) receivers.set(JSON.stringify(receiver), receiver);
    }
    if (random.below(2)) orders[random.below(2)] = random.shuffle([...network.links]);
    if (random.below(6) === 0) isProtected = !isProtected;
    if (movesRoot && random.below(4) === 0) root = random.pick(network.nodes).id;
    const ports = [...receivers.values()];
    const members = new Set([root, ...ports.map(({ node }) => node)]);
    const [edges, backup] = orders.map((links) => treeOver(links, root, members));
    const unreachable = [...members].filter((id) => id !== root && !edges.some(({ to }) => to === id));
    const protection = isProtected && { protected: true, backup: { cost: 0, edges: backup } };
    yield stateOf({ root, rootPort: 'source', members: [...members], unreachable, ports, edges, ...protection });
  }
}

const treesOf = ({ edges, backup }: State) => Object.entries({ first: edges, ...(backup && { backup: backup.edges }) });

function expectRules(rules: Rule[], state: State) {
  const wanted = treesOf(state).flatMap(([tree, edges]) =>
    forwardingOf({ ...state, rootPort: 'source', edges }).map(
      (entry) => `${tree} ${entry.node} ${entry.in} ${entry.out}`,
    ),
  );
  const held = rules.map((rule) => `${rule.tree} ${rule.node} ${rule.in} ${[...rule.out, ...rule.receivers].sort()}`);
  expect(held.sort()).toEqual(wanted.sort());
  expect(new Set(rules.map(({ tag }) => tag)).size).toBe(treesOf(state).length);
}

interface Trial {
  hasDelay?: boolean;
  checksInput?: boolean;
  movesRoot?: boolean;
  /** The controller dies within some rollouts, and starts again from what the switches hold. */
  crashes?: boolean;
  tamper?(stages: Stage[]): Stage[];
}

/** Counts what each receiver missed or got twice, from the end of its join's rollout until its leave's could reach it. */
function simulate(order: Order, trial: Trial = {}) {
  const { hasDelay = true, checksInput = true, movesRoot = false, crashes, tamper = (stages) => stages } = trial;
  const total = { due: 0, lost: 0, duplicated: 0 };
  for (let seed = 0; seed < 20; seed++) {
    const random = seeded(seed);
    const network = awkwardNetwork(random, 10);
    if (seed % 4 === 0) network.links = network.links.map(({ fromPort, toPort, ...link }) => link);
    const switches = new Switches(network, random, { hasDelay, checksInput });
    let [tree, rollout] = [new LocalTree('s'), new Rollout({ order })];
    const since = new Map<string, number>();
    const settleAccounts = (staying: string[]) => {
      const leaving = [...since].filter(([name]) => !staying.includes(name));
      const end = switches.now;
      if (leaving.length > 0) switches.drain();
      for (const [name, start] of leaving) {
        since.delete(name);
        for (let packet = start; packet <= end; packet++) {
          const count = switches.received.get(name)?.[packet] ?? 0;
          total.due++;
          total.lost += Number(count === 0);
          total.duplicated += Number(count > 1);
        }
      }
    };
    for (const state of states(random, network, movesRoot)) {
      const served = (state.ports ?? []).filter(({ node }) => !state.unreachable.includes(node));
      const names = treesOf(state).flatMap(([name]) => served.map(({ node, port }) => `${name} ${node} ${port}`));
      settleAccounts(names);
      const stages = tamper(rollout.plan(tree.replace(state)));
      if (crashes && stages.length > 0 && random.below(2)) {
        const cut = random.below(stages.length);
        const reached = new Set(network.nodes.filter(() => random.below(2)).map(({ id }) => id));
        const steps = stages[cut].steps.filter(({ node }) => reached.has(node));
        switches.carryOut([...stages.slice(0, cut), { ...stages[cut], steps }]);
        switches.drain();
        [tree, rollout] = [new LocalTree('s'), new Rollout({ order, held: switches.rules.values() })];
        continue;
      }
      switches.carryOut(stages);
      for (const name of names) if (!since.has(name)) since.set(name, switches.now);
      expectRules(rollout.rules(), state);
      if (random.below(3) > 0) continue;
      switches.drain();
      expectRules([...switches.rules.values()], state);
    }
    settleAccounts([]);
    switches.carryOut(rollout.plan(tree.clear()));
    switches.drain();
    expect(switches.rules.size).toBe(0);
  }
  expect(total.due).toBeGreaterThan(5000);
  return total;
}

const NOTHING = { lost: 0, duplicated: 0 };

test('versioned trees lose and repeat no packet, though links have delay', () => {
  expect(simulate('versioned')).toMatchObject(NOTHING);
});

test('nor when the controller dies within a rollout, and reconciles from a snapshot', () => {
  expect(simulate('versioned', { crashes: true })).toMatchObject(NOTHING);
});

test('make-before-break is lossless only while no packet is in flight', () => {
  expect(simulate('make-before-break', { hasDelay: false })).toMatchObject(NOTHING);
  const { lost, duplicated } = simulate('make-before-break');
  expect(Math.min(lost, duplicated)).toBeGreaterThan(0);
});

test('break-before-make loses packets, but closes no loop on switches that forward whatever arrives', () => {
  const { lost, duplicated } = simulate('break-before-make', { hasDelay: false, checksInput: false });
  expect(lost).toBeGreaterThan(0);
  expect(duplicated).toBe(0);
  expect(() => simulate('make-before-break', { hasDelay: false, checksInput: false })).toThrow('loops');
});

test.each(['versioned', 'make-before-break', 'break-before-make'] as const)(
  '%s ends with the right rules, and no loop, through root changes and crashes',
  (order) => {
    const checksInput = order !== 'break-before-make';
    for (const crashes of [false, true]) simulate(order, { movesRoot: true, hasDelay: false, checksInput, crashes });
  },
);

test('each wait is needed', () => {
  const undrained = (stages: Stage[]) => stages.map((stage) => ({ ...stage, drain: false }));
  const merged = (stages: Stage[]) => [
    { drain: false, steps: stages.flatMap(({ drain, steps }) => (drain ? [] : steps)) },
    ...stages.filter(({ drain }) => drain),
  ];
  expect(simulate('versioned', { tamper: undrained }).lost).toBeGreaterThan(0);
  expect(simulate('versioned', { tamper: merged }).lost).toBeGreaterThan(0);
  expect(simulate('make-before-break', { tamper: merged, hasDelay: false }).lost).toBeGreaterThan(0);
});

test("an engine's diff takes a new tag exactly when it moves a member that stays", () => {
  const pathOf = (edges: Edge[], id: string): string => {
    const edge = edges.find(({ to }) => to === id);
    return edge ? `${pathOf(edges, edge.from)} ${edge.link}` : '';
  };
  let rewires = 0;
  for (let seed = 0; seed < 20; seed++) {
    const random = seeded(seed);
    const engine = createTree({ topology: awkwardNetwork(random, 16), root: 'n0', churnPrice: 0 });
    const [tree, rollout] = [new LocalTree('s'), new Rollout()];
    rollout.plan(tree.replace(stateOf({})));
    for (let version = 1; version <= 60; version++) {
      const [before, [{ tag }]] = [engine.state(), rollout.rules()];
      const id = `n${1 + random.below(15)}`;
      const diff = engine[before.members.includes(id) ? 'delete' : 'add'](id);
      rollout.plan(tree.apply({ ...diff, type: 'diff', session: 's', version, cursor: '' }));
      const { members, edges } = engine.state();
      const moves = members.some((each) => each !== id && pathOf(before.edges, each) !== pathOf(edges, each));
      expect(rollout.rules()[0].tag !== tag).toBe(moves);
      rewires += Number(moves);
    }
  }
  expect(rewires).toBeGreaterThan(50);
});

const overLink = (link: string) =>
  stateOf({ members: ['n0', 'n1'], edges: [{ from: 'n0', to: 'n1', link, weight: 1 }] });

test('a restart changes nothing on switches that hold the tree', () => {
  const first = new Rollout();
  first.plan(new LocalTree('s').replace(overLink('a')));
  expect(new Rollout({ held: first.rules() }).plan(new LocalTree('s').replace(overLink('a')))).toEqual([]);
});

test.each(['versioned', 'make-before-break', 'break-before-make'] as const)(
  'under %s, no step sends the stream back to a receiver on its input',
  (order) => {
    const ports = ['n0 source', 'n1 a', 'n1 b'].map((name) => ({ node: name.split(' ')[0], port: name.split(' ')[1] }));
    const over = (link: string) => [{ from: 'n0', to: 'n1', link, toPort: link, weight: 1 }];
    const [tree, rollout] = [new LocalTree('s'), new Rollout({ order })];
    for (const [first, backup] of ['ab', 'ba']) {
      const trees = { edges: over(first), protected: true, backup: { cost: 1, edges: over(backup) } };
      const stages = rollout.plan(
        tree.replace(stateOf({ members: ['n0', 'n1'], rootPort: 'source', ports, ...trees })),
      );
      for (const step of stages.flatMap(({ steps }) => steps)) expect(step.receivers).not.toContain(step.in);
      expect(
        rollout
          .rules()
          .map((rule) => `${rule.tree} ${rule.node} ${rule.receivers}`)
          .sort(),
      ).toEqual(['backup n0 ', `backup n1 ${first}`, 'first n0 ', `first n1 ${backup}`]);
    }
  },
);

test('tags stay within the VLAN ids', () => {
  const held = [{ node: 'n0', tree: 'first', tag: 4094, isRoot: true, out: [], receivers: [] } satisfies Rule];
  const rollout = new Rollout({ held });
  const tree = new LocalTree('s');
  const tags = ['a', 'b'].map((link) => rollout.plan(tree.replace(overLink(link)))[0].steps[0].tag);
  expect(tags).toEqual([4094, 1]);
});

test('a session that loses its root, or whose edges are tunnels, has no rules', () => {
  for (const fields of [{ root: undefined }, { unreachable: ['n0'] }, { algorithm: 'fully-dynamic' as const }]) {
    const [tree, rollout] = [new LocalTree('s'), new Rollout()];
    rollout.plan(tree.replace(overLink('a')));
    expect(rollout.plan(tree.replace({ ...overLink('a'), ...fields }))).toMatchObject([
      { steps: [{ action: 'delete' }, { action: 'delete' }] },
    ]);
  }
  expect(() => new Rollout({ order: 'fast' as Order })).toThrow('must be one of');
});
