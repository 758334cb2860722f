import assert from 'node:assert/strict';
import { expect, it } from 'vitest';
import { UNMETERED } from '../../../src/engine/contract.js';
import { NONE, nodeId } from '../../../src/engine/graph/graph.js';
import { createTree } from '../../../src/engine/index.js';
import { Dominators } from '../../../src/engine/protected/dominators.js';
import { describeSharing } from '../../../src/engine/report/members.js';
import { View } from '../../../src/engine/view/view.js';
import { onePathIn, unservedIn } from '../../../src/protocol/served.js';
import type { Edge } from '../../../src/protocol/sessions.js';
import type { Topology } from '../../../src/protocol/topologies.js';
import { ispNetwork } from '../../support/isp.js';
import { type Random, seeded } from '../../support/random.js';
import { sketch } from '../steady/session.js';
import { checkEdges, checkMembers, pathTo, usableArcs } from './checks.js';
import { type Arc, distances } from './oracle.js';
import { forSeeds, Run, randomPolicy } from './run.js';

type Hop = Pick<Edge, 'link' | 'from'>;

/** Fails every link and node in turn: a member that the network still reaches must keep one of its paths. */
function checkSurvival(arcs: Arc[], root: string, paths: Map<string, Hop[][]>) {
  const links = [...new Set(arcs.map(({ link }) => link))].map((link) => (hop: Hop) => hop.link === link);
  const nodes = [...new Set(arcs.map(({ from }) => from))].map((node) => (hop: Hop) => hop.from === node);
  for (const isLost of [...links, ...nodes]) {
    const cutOff = [...paths].filter(([, both]) => both.every((path) => path.some(isLost)));
    const reached =
      cutOff.length > 0
        ? distances(
            arcs.filter((arc) => !isLost(arc)),
            root,
          )
        : new Map();
    for (const [member] of cutOff) assert(!reached.has(member), `one failure cuts both paths to ${member}`);
  }
}

const options = (random: Random, network: Topology) => ({
  ...(random.below(3) === 0 ? randomPolicy(random, network) : {}),
  root: random.pick(network.nodes).id,
  protected: random.below(6) > 0,
  bandwidth: random.pick([null, null, null, 1]),
  churnPrice: random.pick([null, null, 0, 1000]),
  maxChanges: random.pick([null, null, null, null, 0, 5]),
});

it('after every request, each member survives any single failure that the network does', () => {
  forSeeds(
    (seed) => new Run(seed, [4, 8, 14, 24], options),
    (run, cause) => {
      checkEdges(run);
      checkMembers(run, cause);
      if (!run.definition.protected) return;
      const { root, bandwidth, maxChanges } = run.definition;
      const [onePath, unserved] = [onePathIn(run.tree), unservedIn(run.tree)];
      const paths = [...run.tree.members]
        .filter((id) => id !== root && !onePath.includes(id) && !unserved.includes(id))
        .map((id) => [id, run.replicas.map(({ edges }) => pathTo(edges.values(), id))] as const);
      if (bandwidth === undefined) assert.deepEqual(onePath, []);
      if ((bandwidth ?? maxChanges) === undefined) assert(run.last.settled);
      if (run.last.settled) checkSurvival(usableArcs(run), root as string, new Map(paths));

      const portsOf = ({ from, to, fromPort, toPort }: Topology['links'][number]) =>
        from === to ? [] : [fromPort && `${from}@${fromPort}`, toPort && `${to}@${toPort}`].filter(Boolean);
      const ports = run.network.links.flatMap(portsOf);
      const isShared = (port?: string) => ports.indexOf(port) !== ports.lastIndexOf(port);
      const risks = new Map(
        run.network.links.map((link) => [link.id, [...(link.risks ?? []), ...portsOf(link).filter(isShared)]]),
      );
      const partsOf = (path: Edge[]) =>
        path.flatMap(({ link, from }) => [`link ${link}`, `node ${from}`, ...(risks.get(link as string) ?? [])]);
      const counts = paths.map(
        ([id, [one, other]]) =>
          [id, new Set(partsOf(one).filter((part) => partsOf(other).includes(part))).size - 1] as const,
      );
      assert.equal(run.tree.unprotectedCount, onePath.length + counts.filter(([, count]) => count > 0).length);
      const reported = describeSharing(run.opening(), { shared: 'count' });
      for (const [id, count] of counts) assert.equal(reported.get(id)?.sharedCount, count);
    },
  );
});

it('the last resort separates every node that the root reaches', () => {
  for (let seed = 1; seed <= 150; seed++) {
    const run = new Run(seed, [4, 8, 14, 30], () => ({ root: 'n0' }));
    const view = View.of(run.graph, run.definition);
    // One-way links, as full ones are.
    const closed = new Set(
      usableArcs(run)
        .filter(() => run.random.below(5) === 0)
        .map(({ link, from }) => `${link} ${from}`),
    );
    const arcs = usableArcs(run).filter(({ link, from }) => !closed.has(`${link} ${from}`));
    const hopOf = (link: number, from: number) => ({ link: run.network.links[link].id, from: nodeId(run.graph, from) });
    const allows = (link: number, from: number) => !closed.has(Object.values(hopOf(link, from)).join(' '));
    const { trees } = new Dominators(
      view,
      run.network.nodes.findIndex(({ id }) => id === 'n0'),
      UNMETERED,
      allows,
    );
    const pathIn = (parentLinks: Int32Array, node: number): Hop[] => {
      const link = parentLinks[node];
      return link === NONE
        ? []
        : [hopOf(link, view.across(link, node)), ...pathIn(parentLinks, view.across(link, node))];
    };
    const paths = new Map(run.network.nodes.map(({ id }, node) => [id, trees.map((tree) => pathIn(tree, node))]));
    for (const id of distances(arcs, 'n0').keys())
      assert(id === 'n0' || paths.get(id)?.every((path) => path.at(-1)?.from === 'n0'));
    checkSurvival(arcs, 'n0', paths);
  }
});

const linksOf = (edges: Edge[]) => edges.map(({ link }) => link).sort();
const protect = (network: Topology, members: string[]) =>
  createTree({ topology: network, root: 'r', protected: true, members });
const both = (tree: ReturnType<typeof protect>) =>
  [tree.state().edges, tree.state().backup?.edges ?? []].map(linksOf).sort();

it('serves a ring from both sides', () => {
  const tree = protect(sketch('r-a:1 a-b:1 b-c:1 c-r:1'), ['a', 'c']);
  expect(both(tree)).toEqual([
    ['ab', 'bc', 'cr'],
    ['ab', 'bc', 'ra'],
  ]);
});

it('finds both paths where the shortest one leaves no second', () => {
  const tree = protect(sketch('r-a:1 a-b:1 b-m:1 a-c:3 c-m:3 r-d:3 d-b:3'), ['m']);
  expect(both(tree)).toEqual([
    ['ac', 'cm', 'ra'],
    ['bm', 'db', 'rd'],
  ]);
});

it('keeps a pair nearly as cheap as an optimized new one for the same members', () => {
  const costOf = ({ cost, backup }: { cost: number; backup?: { cost: number } }) => cost + (backup?.cost ?? 0);
  const ratios = Array.from({ length: 12 }, (_, seed) => {
    const random = seeded(seed + 1);
    const links = ispNetwork(random, 80).map(([from, to, weight]) => ({ from: `${from}`, to: `${to}`, weight }));
    const [root, ...visitors] = random.shuffle(Array.from({ length: 80 }, (_, node) => `${node + 1}`));
    const session = { topology: { links }, root, protected: true, churnPrice: 0 };
    const tree = createTree(session);
    for (const [at, visitor] of visitors.slice(0, 40).entries()) {
      tree.add(visitor);
      if (at >= 15) tree.delete(visitors[at - 15]);
    }
    return costOf(tree.state()) / costOf(createTree({ ...session, members: visitors.slice(25, 40) }).optimize());
  });
  expect(Math.max(...ratios)).toBeLessThan(1.05);
});

it('leaves the surviving path alone, and protects again when the link returns', () => {
  const tree = protect(sketch('r-a:1 a-m:1 r-b:2 b-m:2'), ['m']);
  const failed = tree.patch({ links: [{ id: 'am', up: false }] });
  expect(failed).toMatchObject({ backup: { added: [], removed: [] }, unprotectedCount: 1 });
  expect(both(tree)).toEqual([
    ['bm', 'rb'],
    ['bm', 'rb'],
  ]);
  expect(tree.patch({ links: [{ id: 'am', up: true }] }).unprotectedCount).toBe(0);
  expect(both(tree)).toEqual([
    ['am', 'ra'],
    ['bm', 'rb'],
  ]);
});

it('pays more to keep out of a shared duct, and reports what cannot be avoided', () => {
  const network = sketch('r-a:1 a-x:1 r-b:1 b-x:1 r-c:5 c-x:5 x-m:1');
  for (const link of network.links) link.risks = { ra: ['duct'], bx: ['duct'], xm: ['pole'] }[link.id];
  expect(both(protect(network, ['m'])).flat()).toContain('rc');
  const run = new Run(1, [2], () => ({ root: 'n0' }));
  run.patch({ add: network });
  run.send({ cause: 'options', patch: { root: 'r', protected: true } });
  run.send({ cause: 'add', add: ['m'] });
  const { shared } = describeSharing(run.opening(), {}).get('m') ?? {};
  expect(shared).toEqual({ links: ['xm'], nodes: ['x'], risks: ['pole'] });
});

it('counts a cable that is listed from both ends as one path', () => {
  const cable = [
    { id: 'there', from: 'r', fromPort: 1, to: 'm', toPort: 2 },
    { id: 'back', from: 'm', fromPort: 2, to: 'r', toPort: 1 },
  ];
  const tree = createTree({
    topology: { links: [...cable, { id: 'far', from: 'r', to: 'm', weight: 9 }] },
    root: 'r',
    protected: true,
  });
  tree.add('m');
  expect(both(tree)).toEqual([['far'], ['there']]);
});
