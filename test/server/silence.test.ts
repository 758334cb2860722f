/** What happens is said. */
import { expect, test } from 'vitest';
import { serveNetwork } from '../support/network-service.js';
import { awkwardNetwork, disturb, linksOf } from '../support/networks.js';
import { seeded } from '../support/random.js';

test('a failure off the tree that divides the ends of its tunnels is in the answer, the preview and the list', async () => {
  const { open, patch, get } = await serveNetwork({
    nodes: [{ id: 'host', transit: false }],
    links: linksOf('a-host host-b a-b::9'),
  });
  await open('tv', { algorithm: 'fully-dynamic', members: ['host', 'b'] });
  for (const query of ['?dryRun=true', ''])
    expect((await patch({ links: [{ id: 'a-b', up: false }] }, query)).sessions).toMatchObject([{ cutOff: ['b'] }]);
  expect((await get('/v1/sessions?unreachable=true')).total).toBe(1);
});

const KINDS = [
  ...[
    {},
    { root: undefined },
    { maxChanges: 0 },
    { maxStretch: 1.2 },
    { maxDelay: 6 },
    { maxGap: 0.01 },
    { protected: true },
    { bandwidth: 1 },
  ],
  ...[
    { protected: true, maxChanges: 0 },
    { avoid: { nodes: ['n5'], links: ['l3'] } },
    { minimize: 'hops', root: undefined },
    { algorithm: 'shortest-path' },
  ],
  ...['fully-dynamic', 'deletions-amortized', 'deletions-worst-case'].flatMap((algorithm) => [
    { algorithm },
    { algorithm, root: undefined },
  ]),
  { algorithm: 'fully-dynamic', maxChanges: 0 },
];

const seeds = Array.from(
  { length: Number(process.env.PROPERTY_RUNS ?? 4) },
  (_, at) => at + Number(process.env.PROPERTY_SEED ?? 1),
);

test.each(seeds)("a patch's answer lists all that visiting every session would change (seed %i)", async (seed) => {
  const random = seeded(seed);
  const network = awkwardNetwork(random, 12);
  for (const node of network.nodes) if (seed % 2 && random.below(4) === 0) node.transit = false;
  for (const link of network.links) link.delay = random.below(3);
  const { http, open, patch, state } = await serveNetwork(network);
  const cursors = new Map<string, string>();
  for (const [at, kind] of KINDS.entries()) {
    const members = random
      .shuffle(network.nodes.slice(1))
      .slice(0, 7)
      .map(({ id }) => id);
    await open(`s${at}`, { root: 'n0', members, ...kind });
    const { body } = await http
      .post(`/v1/sessions/s${at}/changes`)
      .send({ delete: members.slice(0, 3) })
      .expect(200);
    cursors.set(`s${at}`, body.cursor);
  }
  for (let turn = 0; turn < 20; turn++) {
    const drain = {
      [turn % 2 ? 'nodes' : 'links']: [
        { id: random.pick<{ id: string }>(turn % 2 ? network.nodes : network.links).id, drain: random.below(2) > 0 },
      ],
    };
    const change = seed % 4 === 0 && random.below(3) === 0 ? drain : disturb(random, network);
    for (const { name, diff } of (await patch(change)).sessions) cursors.set(name, diff.cursor);
    const states = await Promise.all([...cursors.keys()].map(state));
    expect(
      states.filter(({ name, cursor }) => cursor !== cursors.get(name)),
      JSON.stringify(change),
    ).toEqual([]);
  }
});

test('an option that can have no effect is answered with a warning, which no watcher gets', async () => {
  const links = linksOf('a-b').map((link) => ({ ...link, tags: ['red', 'spare'] }));
  const { http, open, patch, get } = await serveNetwork({ links });
  expect((await open('tv', { avoid: { tags: ['Red'] }, maxDelay: 5, bandwidth: 1 })).warnings).toEqual([
    expect.stringMatching(/"avoid.tags" names the tag "Red".*nearest that exists is "red"/),
    expect.stringMatching(/"maxDelay" has no effect/),
    expect.stringMatching(/"bandwidth" has no effect/),
  ]);
  await patch({ links: [{ id: 'a-b', delay: 1, capacity: 5 }] });
  const change = async (body: object) => (await http.patch('/v1/sessions/tv').send(body).expect(200)).body.warnings;
  expect(await change({ avoid: null, requireAll: ['spar'] })).toEqual([expect.stringContaining('"spare"')]);
  expect(await change({ requireAll: null })).toBeUndefined();
  expect(JSON.stringify([await get('/v1/sessions/tv'), await get('/v1/sessions/tv/diffs')])).not.toContain('warnings');
});
