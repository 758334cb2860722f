/** A link is its cable, whatever the inventory calls it. */
import { expect, test } from 'vitest';
import { NET, serveNetwork } from '../support/network-service.js';
import { awkwardNetwork } from '../support/networks.js';
import { type Random, seeded } from '../support/random.js';

const cable = (id: string, from: string, fromPort: number, to: string, toPort: number, more = {}) => ({
  id,
  from,
  fromPort,
  to,
  toPort,
  ...more,
});

async function serve(topology: object) {
  const service = await serveNetwork(topology, { HOLD_MS: '0' });
  return {
    ...service,
    open: (name: string, body: object) => service.open(name, { root: 'A', members: ['B'], ...body }),
  };
}

const mirrored = ({ from, to, fromPort, toPort, ...rest }) => ({
  ...rest,
  from: to,
  to: from,
  fromPort: toPort,
  toPort: fromPort,
});

function renumbered(random: Random, links) {
  const ids = random.shuffle(links.map(({ id }) => id));
  return random.shuffle(links.map((link, at) => ({ ...(random.below(2) ? mirrored(link) : link), id: ids[at] })));
}

test.each([1, 2, 3, 4, 5, 6])(
  'other ids, order and directions of the links change nothing else (seed %i)',
  async (seed) => {
    const random = seeded(seed);
    const { nodes, links: plain } = awkwardNetwork(random, 9);
    const single = plain.map((link) => ({ ...link, capacity: random.pick([10, 20, 30]) }));
    const twins = single.slice(0, 4).map((link) => ({ ...mirrored(link), id: `${link.id}'`, capacity: 20 }));
    const links = [...single, ...twins];
    const hosts = nodes.map((node, at) => (at === 8 && seed % 2 ? { ...node, transit: false } : node));
    const { open, patch, put, get, state } = await serve({ nodes: hosts, links });
    const kinds = [{}, { protected: true }, { algorithm: 'shortest-path' }, { maxChanges: 0 }, { maxStretch: 1.2 }];
    const names = Array.from({ length: 12 }, (_, at) => `s${at}`);
    for (const [at, name] of names.entries()) {
      const [root, ...members] = random
        .shuffle(nodes)
        .slice(0, 5)
        .map(({ id }) => id);
      const options =
        at < 10
          ? { ...kinds[at % 5], bandwidth: 10, priority: random.below(3) }
          : [{ root: undefined }, { algorithm: 'fully-dynamic' }][at % 2];
      const body = { root, members, ...options, ...(at % 3 === 0 && { avoid: { links: [random.pick(links).id] } }) };
      await open(name, body);
    }
    for (const { id } of random.shuffle(links).slice(0, 3)) await patch({ links: [{ id, up: false }] });

    /** All that matters, with each link under the name of its ports. */
    async function picture() {
      const { links } = await get(NET);
      const ports = new Map(links.map(({ id, fromPort, toPort }) => [id, [fromPort, toPort].sort().join()]));
      const wires = (edges = []) =>
        edges.map(({ from, to, link, path }) => `${from} ${to} ${ports.get(link) ?? path}`).sort();
      const sessions = [];
      for (const name of names) {
        const { edges, backup, unreachable, blocked, avoid, settled } = await state(name);
        const avoided = avoid?.links.map((id) => ports.get(id));
        sessions.push({
          name,
          first: wires(edges),
          second: wires(backup?.edges),
          unreachable,
          blocked,
          avoided,
          settled,
        });
      }
      const usage = (await get(`${NET}/usage?limit=1000`)).links.filter(({ reserved }) => reserved > 0);
      return {
        sessions,
        down: links.flatMap(({ id, up }) => (up === false ? ports.get(id) : [])).sort(),
        reserved: usage
          .map(({ link, from, reserved, capacity }) => `${ports.get(link)} ${from} ${reserved}/${capacity}`)
          .sort(),
      };
    }
    const before = await picture();
    expect(before.sessions.filter(({ blocked }) => blocked).length).toBeGreaterThan(0);
    for (let round = 0; round < 3; round++) {
      const { sessions } = await put({ nodes: hosts, links: renumbered(random, links) }, '?keepDown=true');
      expect(sessions.flatMap(({ cutOff }) => cutOff)).toEqual([]);
      expect(await picture()).toEqual(before);
    }
  },
);

test('waiters keep their places when the ids are swapped', async () => {
  const links = [cable('x', 'A', 1, 'B', 1, { capacity: 10 }), cable('y', 'A', 2, 'B', 2, { capacity: 5 })];
  const { http, open, put, state } = await serve({ links });
  for (const name of ['live', 'z-early', 'a-late']) await open(name, { bandwidth: 10 });
  await put({
    links: [
      { ...links[1], id: 'x' },
      { ...links[0], id: 'y' },
    ],
  });
  expect((await state('live')).edges).toMatchObject([{ link: 'y', fromPort: '1' }]);
  await http.delete('/v1/sessions/live').expect(204);
  await expect.poll(async () => (await state('z-early')).unreachable).toEqual([]);
  expect((await state('a-late')).unreachable).toEqual(['B']);
});

test('avoid.links follows its cable, also when that has been away, and the answer lists the session', async () => {
  const [near, far] = [cable('x', 'A', 1, 'B', 1), cable('y', 'A', 2, 'B', 2, { weight: 9 })];
  const { open, put, state } = await serve({ links: [near, far] });
  await open('tv', { avoid: { links: ['x'] } });
  const { sessions } = await put({ links: [{ ...near, id: 'z' }, far] });
  expect(sessions).toMatchObject([{ diff: { added: [], options: { avoid: { links: ['z'] } } } }]);
  await put({ links: [far] });
  await put({ links: [{ ...near, id: 'w' }, far] });
  expect(await state('tv')).toMatchObject({ avoid: { links: ['w'] }, edges: [{ link: 'y' }] });
});

test('a cable that is listed twice has one capacity, and a patch through either id changes it', async () => {
  const links = [
    cable('x', 'A', 1, 'B', 1, { capacity: 40 }),
    cable('y', 'B', 1, 'A', 1, { capacity: 20, tags: ['red'] }),
  ];
  const { open, patch, get } = await serve({ links });
  await open('one', { bandwidth: 15 });
  expect((await open('red', { bandwidth: 15, requireAny: ['red'] })).blocked).toEqual({ B: 'capacity' });
  expect((await patch({ links: [{ id: 'x', capacity: 30 }] })).sessions).toMatchObject([
    { name: 'red', diff: { unreachable: [] } },
  ]);
  expect((await patch({ links: [{ id: 'y', reverse: { capacity: 20 } }] })).sessions).toMatchObject([
    { name: 'red', cutOff: ['B'] },
  ]);
  expect((await get(NET)).links).toMatchObject([
    { capacity: 20, reverse: { capacity: 30 } },
    { capacity: 30, reverse: { capacity: 20 } },
  ]);
});

test('`replace` removes the link that a moved cable had, and without it the answer warns', async () => {
  const { open, patch, get } = await serve({ links: [cable('old', 'A', 1, 'B', 1), cable('other', 'A', 2, 'C', 1)] });
  await open('tv', {});
  const moved = cable('new', 'C', 2, 'A', 1);
  expect((await patch({ add: { links: [moved] } })).warnings).toEqual([
    expect.stringMatching(/Port "1" of "A" has 2 links.*"replace"/),
  ]);
  const answer = await patch({ add: { links: [{ ...moved, replace: true }] } });
  expect(answer).toMatchObject({ version: 3, sessions: [{ name: 'tv', cutOff: ['B'] }] });
  expect(answer.warnings).toBeUndefined();
  expect((await patch({ add: { links: [{ ...mirrored(moved), replace: true }] } })).version).toBe(3);
  const twice = ['D', 'E'].map((to) => cable('new', 'A', 1, to, 1, { replace: true }));
  await patch({ add: { links: [{ ...twice[0], id: 'first' }, twice[1]] } });
  expect((await get(NET)).links).toMatchObject([{ id: 'other' }, { id: 'new', to: 'E' }]);
});

test('a protected session keeps clear of two links on one port', async () => {
  const links = [cable('ab', 'A', 1, 'B', 1), cable('ac', 'A', 1, 'C', 1), cable('cb', 'C', 2, 'B', 2)];
  const { open, patch, get } = await serve({ links });
  await open('tv', { protected: true });
  const shared = async () => (await get('/v1/sessions/tv/report')).members.find(({ id }) => id === 'B').shared.risks;
  expect(await shared()).toEqual(['A@1']);
  await patch({ add: { links: [cable('dear', 'A', 2, 'C', 3, { weight: 50 })] } });
  expect(await shared()).toEqual([]);
});

test('`keepDown` keeps a drain too, unless the upload lifts it', async () => {
  const links = [cable('x', 'A', 1, 'B', 1)];
  const { patch, put, get } = await serve({ links });
  await patch({ links: [{ id: 'x', drain: true }], nodes: [{ id: 'A', drain: true }] });
  await put({ nodes: [{ id: 'A', drain: false }], links: [{ ...links[0], id: 'y' }] }, '?keepDown=true');
  const { nodes, links: after } = await get(NET);
  expect([nodes[0].drain, after[0].drain]).toEqual([undefined, true]);
});
