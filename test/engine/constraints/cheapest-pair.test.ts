/** Holds the two paths to one member to a search through every pair of paths. */
import assert from 'node:assert/strict';
import { expect, it } from 'vitest';
import { UNMETERED } from '../../../src/engine/contract.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { describeGraph } from '../../../src/engine/graph/describe.js';
import { findNode, linkId, nodeId } from '../../../src/engine/graph/graph.js';
import { createTree } from '../../../src/engine/index.js';
import { disjointPaths, hopsOf } from '../../../src/engine/search/disjoint-paths.js';
import { View } from '../../../src/engine/view/view.js';
import { type Random, seeded } from '../../support/random.js';
import { sketch, WEIGHTS } from '../steady/session.js';
import { type Arc, arcsOf, forwarding, hostsOf } from './oracle.js';

const RUNS = 10 * Number(process.env.PROPERTY_RUNS ?? 40);

/** With unequal directions, hosts, parallel links, and at times links that cost nothing. */
function smallNetwork(random: Random) {
  const weigh = random.pick(WEIGHTS.slice(0, 4));
  const nodes = Array.from({ length: 4 + random.below(7) }, (_, node) => ({ id: `n${node}` }));
  // A chain with dearer chords, so that the shortest path often blocks the best second one.
  const links = nodes.flatMap(({ id: from }, node) =>
    [1, 2, 3]
      .filter((span) => node + span < nodes.length && random.below(10) < [9, 6, 2][span - 1])
      .map((span) => ({ id: `${node}+${span}`, from, to: `n${node + span}`, scale: span ** 2 })),
  );
  const parallels = links.filter(() => random.below(8) === 0).map((link) => ({ ...link, id: `${link.id}'` }));
  return describeGraph(
    buildGraph({
      nodes: nodes.map(({ id }) => ({ id, transit: random.below(8) > 0 })),
      links: [...links, ...parallels].map(({ scale, ...link }) => ({
        ...link,
        weight: scale * weigh(random),
        ...(random.below(2) ? { reverse: { weight: scale * weigh(random) } } : {}),
      })),
    }),
  );
}

function allPaths(arcs: Arc[], start: string, goal: string, passed: string[] = []): Arc[][] {
  if (start === goal) return [[]];
  return arcs
    .filter(({ from, to }) => from === start && !passed.includes(to))
    .flatMap((arc) => allPaths(arcs, arc.to, goal, [...passed, start]).map((rest) => [arc, ...rest]));
}

const costOf = (path: Arc[]) => path.reduce((sum, { cost }) => sum + cost, 0);
const partsOf = (path: Arc[]) => path.flatMap(({ link, from }) => [link, from]);
const assertClose = (found: number, best: number, what: string) =>
  assert(found === best || Math.abs(found - best) <= 1e-9 * found, `${what}: ${found}, but the cheapest is ${best}`);

/** The least that two paths cost together, when they share only the parts that `mayShare` allows. */
function cheapestOf(ones: Arc[][], others: Arc[][], mayShare: (part: string) => boolean) {
  let best = Infinity;
  const cheapestFirst = others.toSorted((one, other) => costOf(one) - costOf(other));
  for (const one of ones) {
    if (costOf(one) >= best) continue;
    const taken = new Set(partsOf(one).filter((part) => !mayShare(part)));
    const other = cheapestFirst.find((path) => !path.some(({ link, from }) => taken.has(link) || taken.has(from)));
    if (other) best = Math.min(best, costOf(one) + costOf(other));
  }
  return best;
}

it('finds the cheapest two paths from any starts, each with a price of its own', () => {
  let found = 0;
  for (let seed = 1; seed <= RUNS; seed++) {
    const random = seeded(seed);
    const network = smallNetwork(random);
    const graph = buildGraph(network);
    const view = View.of(graph, { algorithm: 'steady', root: 'n0' });
    const [arcs, hosts] = [arcsOf(network, {}, true), hostsOf(network)];
    const ids = network.nodes.map(({ id }) => id);
    const goal = random.pick(ids);
    const shareable = new Set([goal, ...ids.filter(() => random.below(4) === 0)]);
    const prices = [0, 1].map(() => new Map(ids.map((id) => [id, random.pick([0, 3, Infinity, Infinity])])));
    const startPrice = (id: string, which: number) => prices[which].get(id) as number;
    const [ones, others] = [0, 1].map((which) =>
      ids
        .filter((id) => startPrice(id, which) < Infinity)
        .flatMap((id) =>
          allPaths(forwarding(network, arcs, id), id, goal).map((path) => [
            { link: `start ${which}`, from: id, cost: startPrice(id, which) } as Arc,
            ...path,
          ]),
        ),
    );
    const terms = {
      price: (link: number, from: number, copy: number) => (copy > 0 ? Infinity : view.cost(link, from)),
      mayShare: (node: number) => shareable.has(nodeId(graph, node)),
      startPrice: (node: number, which: number) => startPrice(nodeId(graph, node), which),
    };
    const paths = disjointPaths(view, findNode(graph, goal), terms, UNMETERED);
    let cost = paths ? 0 : Infinity;
    const parts = (paths ?? []).flatMap((path, which) => {
      const hops = hopsOf(path);
      const nodes = [path.start, ...hops.map((hop) => view.across(...hop))].map((node) => nodeId(graph, node));
      assert.equal(nodes.at(-1), goal);
      assert.equal(new Set(nodes).size, nodes.length, `seed ${seed}: a path has a loop`);
      assert(!nodes.slice(1, -1).some((id) => hosts.has(id)), `seed ${seed}: a path passes a host`);
      cost += hops.reduce((sum, hop) => sum + view.cost(...hop), startPrice(nodes[0], which));
      return [...nodes.filter((id) => !shareable.has(id)), ...hops.map(([link]) => linkId(graph, link))];
    });
    assert.equal(new Set(parts).size, parts.length, `seed ${seed}: the paths share too much`);
    assertClose(
      cost,
      cheapestOf(ones, others, (part) => shareable.has(part)),
      `seed ${seed}`,
    );
    found += Number(paths !== undefined);
  }
  expect(found).toBeGreaterThan(RUNS / 3);
});

it('gives a first member the cheapest pair, and one that is alone again too, where churn is free', () => {
  let served = 0;
  for (let seed = 1; seed <= RUNS; seed++) {
    const random = seeded(seed);
    const topology = smallNetwork(random);
    const [root, member, passer] = random.shuffle(topology.nodes.map(({ id }) => id));
    const paths = allPaths(forwarding(topology, arcsOf(topology, {}, true), root), root, member);
    if (paths.length === 0) continue;
    served++;
    const unavoidable = partsOf(paths[0]).filter((part) => paths.every((path) => partsOf(path).includes(part)));
    const best = cheapestOf(paths, paths, (part) => unavoidable.includes(part));
    const session = { topology, root, protected: true };
    const diffs = {
      'at creation': createTree({ ...session, members: [member] }).state(),
      'after a join': createTree({ ...session, maxChanges: 0 }).add(member),
      'after a leave': createTree({ ...session, members: [member, passer], churnPrice: 0 }).delete(passer),
    };
    for (const [when, { cost, backup }] of Object.entries(diffs))
      assertClose(cost + (backup?.cost ?? 0), best, `seed ${seed}, ${when}`);
  }
  expect(served).toBeGreaterThan(RUNS / 2);
});

it('seeks a later joiner’s two paths together', () => {
  // The shortest path to m leaves only the dear way through e for the second.
  const topology = sketch('r-x:1 r-a:1 a-b:1 b-m:1 r-b:3 a-m:3 r-e:50 e-m:50');
  const { cost, backup } = createTree({ topology, root: 'r', protected: true, members: ['x'], maxChanges: 0 }).add('m');
  expect(cost + (backup?.cost ?? 0)).toBe(2 + 8);
});
