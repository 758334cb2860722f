import assert from 'node:assert/strict';
import { it } from 'vitest';
import { assess } from '../../../src/engine/report/assess.js';
import type { Topology } from '../../../src/protocol/topologies.js';
import type { Random } from '../../support/random.js';
import { halvingSwaps } from '../steady/checks.js';
import { arcOf, checkEdges, checkMembers, checkMostServed, pathTo, usableArcs } from './checks.js';
import { cheapestTree, distances, forwarding, hostsOf } from './oracle.js';
import { forSeeds, Run, randomPolicy } from './run.js';

const anyRoot = (random: Random, { nodes }: Topology) => random.pick(nodes).id;

const steadyOptions = (random: Random, network: Topology) => ({
  ...randomPolicy(random, network),
  root: anyRoot(random, network),
  maxDelay: random.pick([null, null, 3, 6, 12]),
  maxStretch: random.pick([null, null, null, null, 1, 1.5]),
  bandwidth: random.pick([null, null, 1, 2]),
  churnPrice: random.pick([null, null, 0, 1000]),
  maxChanges: random.pick([null, null, null, null, 0, 4]),
  maxGap: random.pick([null, null, null, 0.05]),
});

it('rooted steady obeys every option, through failures and changes of options', () => {
  forSeeds(
    (seed) => new Run(seed, [5, 10, 20, 30], steadyOptions),
    (run, cause) => {
      checkEdges(run);
      checkMembers(run, cause);
    },
  );
});

it('shortest-path does too, and keeps every member on a shortest path', () => {
  const options = (random: Random, network: Topology) => ({
    ...randomPolicy(random, network),
    root: anyRoot(random, network),
    bandwidth: random.pick([null, null, 1, 2]),
  });
  let hasHadBandwidth = false;
  forSeeds(
    (seed) => new Run(seed, [5, 10, 20, 30], options, 'shortest-path'),
    (run, cause) => {
      checkEdges(run);
      checkMembers(run, cause);
      hasHadBandwidth = (cause !== undefined && hasHadBandwidth) || run.definition.bandwidth !== undefined;
      const arcs = usableArcs(run);
      const shortest = distances(arcs, run.definition.root as string);
      for (const id of hasHadBandwidth ? [] : run.served) {
        const length = pathTo(run.tree.edges.values(), id).reduce((sum, edge) => sum + arcOf(arcs, edge).cost, 0);
        assert(length <= (shortest.get(id) as number) * (1 + 1e-10));
      }
    },
  );
});

it.each(['steady', 'fully-dynamic', 'deletions-amortized', 'deletions-worst-case'] as const)(
  '%s obeys policies and hosts while its root comes and goes',
  (algorithm) => {
    const options = (random: Random, network: Topology) => ({
      ...randomPolicy(random, network),
      root: random.pick([null, anyRoot(random, network)]),
    });
    forSeeds(
      (seed) => new Run(seed, [5, 10, 20], options, algorithm),
      (run) => {
        checkEdges(run);
        checkMostServed(run);
        assess(run.opening());
      },
    );
  },
);

it('steady has no halving swap whenever it says that its bounds apply', () => {
  const options = (random: Random, network: Topology) => ({
    root: random.pick([null, anyRoot(random, network)]),
    maxDelay: random.pick([null, null, 6]),
    churnPrice: 1000,
  });
  forSeeds(
    (seed) => new Run(seed, [10, 20, 30], options),
    (run) => {
      if (run.last.suspendedBounds.length > 0) return;
      const links = usableArcs(run).map(({ link: id, from, to, cost: weight }) => ({ id, from, to, weight }));
      assert.deepEqual(halvingSwaps({ network: { ...run.network, links }, replica: run.replicas[0] }), []);
    },
  );
});

it('no lower bound passes the optimum, and a gap that nothing else constrains is nearly always met', () => {
  const options = (random: Random, network: Topology) => ({
    ...randomPolicy(random, network),
    root: random.pick([null, anyRoot(random, network), anyRoot(random, network)]),
    maxGap: random.pick([0.02, 0.1]),
    churnPrice: random.pick([null, 1000]),
  });
  let [met, all] = [0, 0];
  forSeeds(
    (seed) => new Run(seed, [4, 7, 9], options),
    (run) => {
      const { cost, lowerBound, gapMet } = run.last as Required<typeof run.last>;
      const root = run.definition.root ?? run.served[0];
      const arcs = forwarding(run.network, usableArcs(run), root);
      // With no root, a host has one edge.
      const isLeaf = run.definition.root === undefined && hostsOf(run.network).has(root);
      const choices = isLeaf
        ? arcs
            .filter(({ from }) => from === root)
            .map((kept) => arcs.filter((arc) => arc === kept || arc.from !== root))
        : [arcs];
      const optimum =
        run.served.length < 2 ? 0 : Math.min(...choices.map((each) => cheapestTree(each, root, run.served)));
      assert(lowerBound <= optimum * (1 + 1e-12), `${lowerBound} is above the optimum, ${optimum}`);
      assert(assess(run.opening()).lowerBound <= optimum * (1 + 1e-12), "the report's bound is above the optimum");
      assert.equal(gapMet, cost <= (1 + (run.definition.maxGap as number)) * lowerBound);
      met += Number(gapMet);
      all++;
    },
  );
  assert(met > 0.98 * all, `${met} of ${all}`);
});
