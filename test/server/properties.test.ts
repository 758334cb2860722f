import { describe, expect, test } from 'vitest';
import { ALGORITHMS } from '../../src/protocol/options.js';
import type { State } from '../../src/protocol/sessions.js';
import type { Topology } from '../../src/protocol/topologies.js';
import { awkwardNetwork, disturb } from '../support/networks.js';
import { allDistances, optimum } from '../support/optimum.js';
import { owned, STORES } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { Replica } from '../support/replica.js';
import { startService } from '../support/service.js';

const NODES = 11;
const VARIANTS = [
  ...ALGORITHMS.map((algorithm) => ({ algorithm, root: 'n0' })),
  { algorithm: 'steady' },
  { algorithm: 'steady', root: 'n0', maxChanges: 3 },
  { algorithm: 'steady', root: 'n0', maxStretch: 1.3 },
  { algorithm: 'fully-dynamic', maxChanges: 3 },
];

function checkAgainst(network: Topology, state: State) {
  const { index, distance } = allDistances(network);
  const between = (a: string, b: string) => distance[index.get(a) ?? -1]?.[index.get(b) ?? -1] ?? Infinity;
  const served = state.members.filter((id) => !state.unreachable.includes(id));
  const partOf = (member: string) => state.members.filter((other) => between(member, other) < Infinity);
  expect(served).toEqual(partOf(state.root ?? served[0]));
  if (state.root === undefined)
    expect(served.length).toBe(Math.max(0, ...state.members.map((id) => partOf(id).length)));
  for (const { from, to, weight, link, path } of state.edges) {
    if (path)
      expect(path.slice(1).reduce((sum, node, at) => sum + between(path[at], node), 0)).toBeCloseTo(between(from, to));
    else expect(network.links.find(({ id, up }) => id === link && up !== false)?.weight).toBe(weight);
    expect(between(from, to)).toBeLessThanOrEqual(weight + 1e-9);
  }
  if (state.algorithm === 'steady' && state.suspendedBounds.length === 0 && served.length < 8) {
    const best = optimum(
      distance,
      served.map((id) => index.get(id) as number),
    );
    expect(state.cost).toBeLessThanOrEqual(8 * best + 1e-9);
  }
}

describe.each(Object.entries(STORES))('with the %s store', (kind, newStore) => {
  test.each(VARIANTS)(
    '%j keeps its promises, and a session that is reloaded equals one that is not',
    async (options) => {
      const env = await newStore();
      const { http } = await owned(startService({ ...env, MAX_LOADED_SESSIONS: '1', HISTORY: '7' }));
      const { http: twin } = await owned(startService());
      const random = seeded(kind.length * 100 + VARIANTS.indexOf(options));
      let network = awkwardNetwork(random, NODES);
      const onlyDeletes = options.algorithm.startsWith('deletions');
      const body = {
        topology: 't',
        ...options,
        members: network.nodes.slice(0, onlyDeletes ? NODES : 3).map(({ id }) => id),
      };
      for (const each of [http, twin]) {
        await each.put('/v1/topologies/t').send(network).expect(201);
        await each.put('/v1/sessions/s').send(body).expect(201);
      }
      await http.put('/v1/sessions/other').send({ metric: 'geo' });
      let state: State = (await http.get('/v1/sessions/s')).body;
      const replica = new Replica(state);

      for (let request = 0; request < 40; request++) {
        if (random.below(2)) await http.get('/v1/sessions/other');
        const id = `n${1 + random.below(NODES - 1)}`;
        const choice = random.below(12);
        if (choice < 8) {
          const method = onlyDeletes || state.members.includes(id) ? 'delete' : 'put';
          const { body: preview } = await http[method](`/v1/sessions/s/members/${id}?dryRun=true`).expect(200);
          await http[method](`/v1/sessions/s/members/${id}`).expect(200, preview);
          await twin[method](`/v1/sessions/s/members/${id}`).expect(200);
        } else if (choice < 11) {
          const patch = disturb(random, network);
          for (const each of [http, twin]) await each.patch('/v1/topologies/t').send(patch).expect(200);
        } else {
          network = {
            nodes: random.shuffle(network.nodes),
            links: [...network.links.slice(0, -4), ...awkwardNetwork(random, NODES).links.slice(-4)],
          };
          for (const each of [http, twin]) await each.put('/v1/topologies/t').send(network).expect(200);
        }
        const { diffs } = (await http.get(`/v1/sessions/s/diffs?since=${state.cursor}`).expect(200)).body;
        expect(diffs.length).toBeLessThanOrEqual(1);
        for (const diff of diffs) replica.apply(diff);
        state = (await http.get('/v1/sessions/s')).body;
        expect({ ...(await twin.get('/v1/sessions/s')).body, cursor: state.cursor }).toEqual(state);
        replica.checkEquals(state);
        replica.checkTree({ deadEnds: onlyDeletes, sparePieces: options.algorithm === 'deletions-worst-case' });
        checkAgainst(network, state);
      }
    },
  );
});
