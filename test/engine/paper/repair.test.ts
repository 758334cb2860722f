import { describe, expect, it } from 'vitest';
import { type Definition, UNMETERED } from '../../../src/engine/contract.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { compareGraphs } from '../../../src/engine/graph/compare.js';
import type { Graph } from '../../../src/engine/graph/graph.js';
import type { Topology } from '../../../src/protocol/topologies.js';
import { awkwardNetwork, disturb } from '../../support/networks.js';
import { allDistances } from '../../support/optimum.js';
import { seeded } from '../../support/random.js';
import { checkDeletionsCost, checkStable, checkWeights } from './theorems.js';
import { changesOf, PAPER_ALGORITHMS, Trial } from './trial.js';
import { joinersOf, WORLDS } from './worlds.js';

const EMPTY = { added: [], removed: [], reversed: [], reweighted: [], memo: [] };

function costOfPath({ nodes, links }: Topology, path: string[]) {
  const isUp = (id: string) => nodes.some((node) => node.id === id && node.up !== false);
  const hop = (one: string, other: string) =>
    links
      .filter(({ from, to, up }) => up !== false && ((from === one && to === other) || (from === other && to === one)))
      .reduce((least, { weight }) => Math.min(least, weight), Infinity);
  return path.every(isUp) ? path.slice(1).reduce((sum, node, at) => sum + hop(path[at], node), 0) : Infinity;
}

function check(trial: Trial, topology: Topology, isSettled: boolean) {
  const { index, distance: matrix } = allDistances(topology);
  const distance = (one: string, other: string) => matrix[index.get(one) ?? -1]?.[index.get(other) ?? -1] ?? Infinity;
  const members = [...trial.tree.members];
  const partOf = (id: string) => members.filter((other) => distance(id, other) < Infinity);
  const { root, algorithm } = trial.definition;
  if (root === undefined) expect(trial.served.length).toBe(Math.max(0, ...members.map((id) => partOf(id).length)));
  expect(trial.served).toEqual(partOf(root ?? trial.served[0]));
  checkWeights(trial, distance);
  for (const { from, to, weight, path = [] } of trial.edges) {
    expect([path[0], path.at(-1)]).toEqual([from, to]);
    expect(costOfPath(topology, path)).toBeCloseTo(weight, 9);
  }
  if (algorithm !== 'fully-dynamic') checkDeletionsCost(trial, distance);
  else if (isSettled) checkStable(trial, distance);
  return distance;
}

const withoutNode = ({ nodes, links }: Topology, id: string) => ({
  nodes: nodes.filter((node) => node.id !== id),
  links: links.filter(({ from, to }) => from !== id && to !== id),
});

describe.each<Definition>([
  ...PAPER_ALGORITHMS.map((algorithm) => ({ algorithm })),
  { algorithm: 'fully-dynamic', maxChanges: 3, swapRatio: 1.2 },
  { algorithm: 'fully-dynamic', maxChanges: 0 },
])('%o', (options) => {
  it.each([1, 2, 3, 4, 5, 6, 7, 8])('follows failures, recoveries, new weights and dropped nodes (%i)', (seed) => {
    const random = seeded(seed);
    const isLarge = options.algorithm === 'deletions-worst-case' && seed > 6;
    const whole = awkwardNetwork(random, isLarge ? 110 : 8 + 2 * seed);
    if (seed < 5) whole.links.length = whole.nodes.length;
    const ids = whole.nodes.map(({ id }) => id);
    let topology = whole;
    const root = seed % 2 ? 'n0' : undefined;
    const trial = new Trial({ ...options, topology: 'net', root }, buildGraph(topology));
    const takesJoins = options.algorithm === 'fully-dynamic';
    let step = trial.start(ids.slice(0, takesJoins ? 5 : undefined).map((id) => ({ id })));
    for (let request = 0; request < 130; request++) {
      const before = trial.edges;
      const isRepair = random.below(isLarge ? 4 : 2) === 0 || (!takesJoins && !isLarge && random.below(4) > 0);
      if (isRepair) {
        disturb(random, whole);
        topology = random.below(6) ? whole : withoutNode(whole, random.pick(ids));
        const graph = buildGraph(topology);
        step = trial.repair(graph, random.below(4) ? compareGraphs(trial.graph as Graph, graph) : undefined);
        expect(trial.repair(graph)).toMatchObject({ ...EMPTY, unreachable: step.unreachable, settled: step.settled });
      } else {
        const id = random.pick(takesJoins ? topology.nodes.map((node) => node.id) : trial.leavers);
        if (trial.leavers.includes(id)) step = trial.delete(id);
        else if (takesJoins) step = trial.add({ id });
      }
      const distance = check(trial, topology, step.settled);
      if (options.maxChanges === undefined) expect(step.settled).toBe(true);
      for (const { from, to, path = [] } of before) {
        const now = trial.edges.find((edge) => [edge.from, edge.to].sort().join() === [from, to].sort().join());
        if (!now || costOfPath(topology, path) > distance(from, to)) continue;
        expect(now.from === from ? now.path : now.path?.toReversed()).toEqual(path);
      }
    }
  });
});

describe.each(PAPER_ALGORITHMS)('%s', (algorithm) => {
  const chain = (down: string[]) =>
    buildGraph({ links: ['ab', 'bc', 'cd', 'de'].map((id) => ({ from: id[0], to: id[1], up: !down.includes(id) })) });

  it('stays put on a tie, and moves to the part with most members', () => {
    const trial = new Trial({ algorithm, topology: 'net' }, chain(['bc']));
    expect(trial.start([...'abcde'].map((id) => ({ id }))).unreachable).toEqual(['a', 'b']);
    expect(trial.delete('c').unreachable).toEqual(['a', 'b']);
    expect(trial.repair(chain(['bc', 'cd'])).unreachable).toEqual(['a', 'b']);
    expect(trial.delete('d')).toMatchObject({ unreachable: ['e'], cost: 1 });
    expect(trial.repair(chain([]))).toMatchObject({ unreachable: [], cost: 4 });
  });

  it('searches nothing when a link fails that no tunnel uses', () => {
    const world = WORLDS.mesh(seeded(1), 200);
    const graph = world.graph as Graph;
    const trial = new Trial({ algorithm, ...world.on }, graph);
    trial.start(joinersOf(world, world.ids.slice(150)));
    const work = [{ improved: [], worsened: [0] }, undefined].map((change) => {
      let spent = 0;
      const step = trial.open().run({ cause: 'topology', change }, { spend: (work) => (spent += work) });
      expect(step).toMatchObject(EMPTY);
      return spent;
    });
    expect(work[0]).toBeLessThan(work[1] / 5);
  });

  it('leaves the shared workspaces usable when the meter throws', () => {
    const world = WORLDS.mesh(seeded(2), 60);
    const trial = new Trial({ algorithm, ...world.on }, world.graph);
    const members = world.ids;
    const expected = trial.open().begin(members, UNMETERED);
    for (let limit = 1; limit < 2000; limit *= 1.5) {
      let spent = 0;
      const spend = (work: number) => {
        spent += work;
        if (spent > limit) throw new Error('over budget');
      };
      expect(() => trial.open().begin(members, { spend })).toThrow('over budget');
      expect(trial.open().begin(members, UNMETERED)).toEqual(expected);
    }
    expect(changesOf(expected)).toBe(59);
  });
});
