import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import { inTurns } from '../../../src/engine/drain/turns.js';
import { unservedIn } from '../../../src/protocol/served.js';
import type { Edge, SessionPatch } from '../../../src/protocol/sessions.js';
import type { Topology } from '../../../src/protocol/topologies.js';
import type { Random } from '../../support/random.js';
import { checkEdges, checkMembers, checkMostServed, pathTo, usableArcs } from './checks.js';
import { type Arc, distances, hostsOf } from './oracle.js';
import { forSeeds, Run, randomPolicy } from './run.js';

/** Drains and lifts drains between its other steps. */
class DrainedRun extends Run {
  turns = 1;

  override next() {
    const { random, network, tree } = this;
    if (random.below(3) > 0) return super.next();
    const hop = random.pick(hopsOf(this)) ?? { from: network.nodes[0].id };
    const links = network.links.filter(({ from, to }) => [from, to].includes(hop.from)).slice(0, 1 + random.below(2));
    const lifted = (rows: { id: string; drain?: boolean }[]) =>
      rows.flatMap(({ id, drain }) => (drain && random.below(3) ? { id, drain: false } : []));
    const before = tree.copy();
    const cause = this.patch(
      random.pick([
        { nodes: [{ id: hop.from, drain: true }] },
        { links: links.map(({ id }) => ({ id, drain: true })) },
        { nodes: lifted(network.nodes), links: lifted(network.links) },
      ]),
    );
    assert(
      unservedIn(tree).every((id) => unservedIn(before).includes(id)),
      'a drain cuts nobody off',
    );
    if (before.backup) this.checkTurns(before);
    return cause;
  }

  private checkTurns(tree: Run['tree']) {
    const { root } = this.definition;
    const pathsTo = (id: string) => [tree, tree.backup].map((each) => pathTo(each?.edges.values() ?? [], id));
    const steps = inTurns(this.last, this.definition, tree, this.graph);
    this.turns = Math.max(this.turns, steps.length);
    const isLeaving = [this.last, this.last.backup].some((diff) =>
      diff?.removed.some((edge) => isDrained(this.network, edge, root)),
    );
    for (const step of steps) {
      const before = new Map([...tree.members].map((id) => [id, pathsTo(id)]));
      tree.apply(step);
      for (const [id, paths] of isLeaving ? before : []) {
        const movesBoth = paths.every(
          (path, side) => path.length > 0 && JSON.stringify(path) !== JSON.stringify(pathsTo(id)[side]),
        );
        assert(
          !movesBoth || paths.every((path) => path.some((edge) => isDrained(this.network, edge, root))),
          `both paths of ${id} move at once`,
        );
      }
    }
    assert.deepEqual(
      [new Map(tree.memo), tree.backup?.edges, tree.edges],
      [this.tree.memo, this.tree.backup?.edges, this.tree.edges],
    );
  }
}

const hopsOf = ({ tree }: Run) =>
  [...tree.edges.values(), ...(tree.backup?.edges.values() ?? [])].flatMap(
    (edge): Pick<Edge, 'from' | 'to' | 'link'>[] =>
      edge.path ? edge.path.slice(1).map((to, at) => ({ from: (edge.path as string[])[at], to })) : [edge],
  );

const isDrained = ({ links, nodes }: Topology, { link, from }: Pick<Edge, 'link' | 'from'>, root?: string) =>
  links.some(({ id, drain }) => drain && id === link) ||
  nodes.some(({ id, drain }) => drain && id === from && id !== root);

const some = (random: Random, network: Topology, options: SessionPatch) => ({
  ...(random.below(3) === 0 && randomPolicy(random, network)),
  ...options,
});
const rootOf = (random: Random, { nodes }: Topology) => random.pick(nodes).id;

/** In a rooted tree of links: it crosses something drained only if some member has no other way that keeps the options. */
function checkRooted(run: Run) {
  const { network, definition, tree } = run;
  const { root, bandwidth = 0, maxDelay, maxStretch } = definition;
  const crosses = hopsOf(run).some((hop) => isDrained(network, hop, root));
  assert.equal(tree.memo.has('$drained'), crosses);
  if (!crosses || definition.protected) return;
  const withRoom = usableArcs(run).filter(
    ({ direction, capacity }: Arc) => !bandwidth || (run.others[direction] ?? 0) + bandwidth <= capacity,
  );
  const measure = maxDelay === undefined ? 'cost' : 'delay';
  const [all, clear] = [withRoom, withRoom.filter((arc) => !isDrained(network, arc, root))].map((arcs) =>
    distances(arcs, root as string, measure),
  );
  const limit = (id: string) =>
    maxDelay ?? (maxStretch === undefined ? Infinity : maxStretch * (all.get(id) as number));
  assert(
    run.served.some((id) => !((clear.get(id) as number) <= limit(id) * (1 - 1e-9))),
    'it could have left',
  );
}

test.each(['steady', 'shortest-path'] as const)(
  'a rooted %s tree leaves what is drained wherever it can',
  (algorithm) => {
    const options = (random: Random, network: Topology) =>
      some(random, network, {
        root: rootOf(random, network),
        bandwidth: random.pick([null, 1]),
        ...(algorithm === 'steady' &&
          random.pick([
            {},
            { maxChanges: 0 },
            { maxDelay: 9 },
            { maxStretch: 1.5 },
            { churnPrice: 1000 },
            { maxGap: 0.05 },
          ])),
      });
    forSeeds(
      (seed) => new DrainedRun(seed, [4, 8, 14], options, algorithm),
      (run, cause) => {
        checkEdges(run);
        checkMembers(run, cause);
        if (cause === 'topology' || !run.definition.bandwidth) checkRooted(run);
      },
    );
  },
);

test.each(['steady', 'fully-dynamic', 'deletions-amortized', 'deletions-worst-case'] as const)(
  'so does a %s tree with no direction',
  (algorithm) => {
    const options = (random: Random, network: Topology) =>
      some(random, network, algorithm === 'steady' || random.below(2) ? {} : { root: rootOf(random, network) });
    forSeeds(
      (seed) => new DrainedRun(seed, [4, 8, 14], options, algorithm),
      (run) => {
        checkMostServed(run);
        const { network, served, tree } = run;
        const [hosts, members] = [hostsOf(network), new Set(served)];
        const isClosed = (id: string) => network.nodes.some((node) => node.id === id && node.drain);
        const anchor = served.find((id) => !hosts.has(id) && !isClosed(id));
        const clear = usableArcs(run).filter((arc) => !isDrained(network, arc) && !hosts.has(arc.from));
        if (anchor === undefined || !served.every((id) => distances(clear, anchor).has(id))) return;
        for (const { from, to, link, path = [] } of tree.edges.values()) {
          assert(
            !path.slice(1, -1).some(isClosed) && [from, to].every((id) => members.has(id) || !isClosed(id)),
            `${from} to ${to} crosses a drained node`,
          );
          assert(!isDrained(network, { link, from: '' }), `${link} is drained`);
          for (const [at, next] of path.slice(1).entries())
            assert(
              usableArcs(run).some(
                (arc) => arc.from === path[at] && arc.to === next && !isDrained(network, { link: arc.link, from: '' }),
              ),
              `${path} has a drained hop`,
            );
        }
      },
    );
  },
);

test('a protected tree keeps its protection, and moves one path of a member at a time', () => {
  const options = (random: Random, network: Topology) =>
    some(random, network, {
      root: rootOf(random, network),
      protected: true,
      bandwidth: random.pick([null, null, 1]),
      maxChanges: random.pick([null, null, 0]),
    });
  let turns = 0;
  forSeeds(
    (seed) => new DrainedRun(seed, [6, 10, 16], options),
    (run) => {
      checkEdges(run);
      checkRooted(run);
      const { bandwidth, maxChanges } = run.definition;
      if ((bandwidth ?? maxChanges) === undefined) checkSeparation(run);
      turns = Math.max(turns, (run as DrainedRun).turns);
    },
  );
  expect(turns).toBe(2);
});

/** Two paths share only what every path must use, in the network with all that is drained. */
function checkSeparation(run: Run) {
  const root = run.definition.root as string;
  for (const id of run.served) {
    const [one, other] = run.replicas.map(({ edges }) => pathTo(edges.values(), id));
    for (const { link, from } of one) {
      const without = (isLost: (arc: Arc) => boolean) =>
        distances(
          usableArcs(run).filter((arc) => !isLost(arc)),
          root,
        ).has(id);
      if (other.some((edge) => edge.link === link))
        assert(!without((arc) => arc.link === link), `both paths of ${id} use ${link}`);
      if (from !== root && other.some((edge) => edge.from === from))
        assert(!without((arc) => arc.from === from), `both paths of ${id} pass ${from}`);
    }
  }
}

test('a drain that comes with a failure never gives a version with a dead link', () => {
  for (let seed = 1; seed <= 60; seed++) {
    const run = new Run(
      seed,
      [8, 14],
      (random, network) => ({ root: rootOf(random, network), protected: true }),
      'steady',
    );
    for (let turn = 0; turn < 6; turn++) run.next();
    const tree = run.tree.copy();
    const [drained, dead] = [tree, tree.backup].map((each) => run.random.pick([...(each?.edges.values() ?? [])])?.link);
    if (!drained || !dead || drained === dead) continue;
    run.patch({
      links: [
        { id: drained, drain: true },
        { id: dead, up: false },
      ],
    });
    for (const step of inTurns(run.last, run.definition, tree, run.graph)) {
      tree.apply(step);
      expect([...tree.edges.values(), ...(tree.backup?.edges.values() ?? [])].map(({ link }) => link)).not.toContain(
        dead,
      );
    }
  }
});
