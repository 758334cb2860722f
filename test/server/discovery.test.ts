import { expect, test } from 'vitest';
import { owned, ownedFolder } from '../support/owned.js';
import { startService } from '../support/service.js';

const NET = '/v1/topologies/net';
const cable = (from: string, fromPort: number, to: string, toPort: number) => ({ from, fromPort, to, toPort });
const RING = [cable('A', 1, 'B', 1), cable('B', 2, 'C', 1), { ...cable('C', 2, 'A', 2), weight: 5 }];

async function open(links: object[] = RING, env = {}) {
  const service = await owned(startService(env));
  const { http } = service;
  const { body: uploaded } = await http.put(NET).send({ links }).expect(201);
  await http
    .put('/v1/sessions/tv')
    .send({ topology: 'net', root: 'A', members: ['C'] })
    .expect(201);
  const patch = async (body: object, status = 200) => (await http.patch(NET).send(body).expect(status)).body;
  return { ...service, uploaded, patch, read: async () => (await http.get(NET).expect(200)).body };
}

test('adding and removing repair the sessions, can be repeated, and survive a restart', async () => {
  const env = { DATA_DIR: ownedFolder() };
  const { patch, read, stop } = await open(RING, env);
  const found = {
    add: {
      nodes: [{ id: 'D', transit: false }],
      links: [{ ...cable('A', 3, 'C', 3), weight: 0.5 }, cable('D', 1, 'C', 4)],
    },
  };
  expect(await patch(found)).toMatchObject({
    version: 2,
    nodeCount: 4,
    linkCount: 5,
    sessions: [{ diff: { cost: 0.5 } }],
  });
  expect(await patch({ add: { nodes: [{ id: 'D' }], links: [cable('C', 3, 'A', 3)] } })).toMatchObject({
    version: 2,
    sessions: [],
  });
  const lost = { remove: { nodes: ['B'], links: [{ from: 'C', fromPort: 3 }] } };
  expect(await patch(lost)).toMatchObject({
    version: 3,
    nodeCount: 3,
    linkCount: 2,
    sessions: [{ diff: { cost: 5 } }],
  });
  expect(await patch(lost)).toMatchObject({ version: 3 });
  await patch({
    links: [{ from: 'D', to: 'C', delay: 2, tags: ['red'], risks: ['duct'] }],
    nodes: [{ id: 'A', tags: ['core'] }],
  });
  const before = await read();
  expect(before.links[1]).toMatchObject({ delay: 2, tags: ['red'], risks: ['duct'] });
  expect(before.nodes).toEqual([{ id: 'A', tags: ['core'] }, { id: 'C' }, { id: 'D', transit: false }]);
  await stop();
  const { http } = await owned(startService(env));
  expect((await http.get(NET)).body).toEqual(before);
  expect((await http.put(NET).send(before)).body.version).toBe(4);
});

test('directions count from the end that a patch names first', async () => {
  const { patch, read } = await open([{ from: 'A', to: 'C', weight: 3, capacity: 10 }]);
  const link = async () => (await read()).links[0];
  await patch({ links: [{ from: 'C', to: 'A', weight: 4 }] });
  expect(await link()).toEqual({ id: 'A~C', from: 'A', to: 'C', weight: 4, capacity: 10 });
  expect((await patch({ links: [{ from: 'C', to: 'A', reverse: { weight: 7 } }] })).sessions[0].diff.cost).toBe(7);
  expect(await link()).toMatchObject({ weight: 7, reverse: { weight: 4 } });
  expect((await patch({ links: [{ from: 'C', to: 'A', weight: 1 }] })).sessions).toEqual([]);
  await patch({ links: [{ id: 'A~C', reverse: null, capacity: null }] });
  expect(await link()).toEqual({ id: 'A~C', from: 'A', to: 'C', weight: 7 });
});

test.each([
  [{ links: [{ from: 'A', fromPort: 9, up: false }] }, 422, 'port \\"9\\" of \\"A\\"'],
  [{ links: [{ from: 'A', up: false }] }, 400, 'fromPort'],
  [{ links: [{ from: 'A', to: 'B', delay: -1 }] }, 422, 'links[0].delay'],
  [{ add: { links: [cable('X', 1, 'Y', 1), { from: 'A', to: 'X', capacity: -1 }] } }, 422, 'links[1].capacity'],
  [{ add: { links: [{ id: 'A@1~B@1', from: 'A', to: 'C' }] } }, 422, 'other ends'],
  [{ add: { nodes: [{ id: 'X' }, { id: 'Y' }] } }, 413, 'MAX_NODES'],
])('refuses %j, and changes nothing', async (body, status, named) => {
  const { patch, read } = await open(RING, { MAX_NODES: '4' });
  const before = await read();
  expect(JSON.stringify(await patch(body, status))).toContain(named);
  expect(await read()).toEqual(before);
});

test('a cable that is listed from both ends fails and is restored as one', async () => {
  const { uploaded, patch, read } = await open([...RING, cable('C', 1, 'B', 2)]);
  expect(uploaded.warnings).toEqual([expect.stringContaining('B@2~C@1')]);
  expect((await patch({ links: [{ id: 'B@2~C@1', up: false }] })).sessions[0].diff.cost).toBe(5);
  expect((await read()).links.filter(({ up }) => up === false)).toHaveLength(2);
  await patch({ links: [{ id: 'B@2~C@1#2', up: true }] });
  expect((await read()).links.filter(({ up }) => up === false)).toHaveLength(0);
});

test('PUT reports its repairs, in a dry run too, and can keep what is down', async () => {
  const { http, patch, read } = await open();
  const without = { links: RING.slice(1) };
  const { body: preview } = await http.put(`${NET}?dryRun=true`).send(without).expect(200);
  const { body: replaced } = await http.put(NET).send(without).expect(200);
  expect(preview.sessions).toMatchObject([{ name: 'tv', cutOff: [], diff: { cost: 5 } }]);
  expect(replaced.sessions).toEqual(preview.sessions);
  await patch({ links: [{ from: 'A', fromPort: 2, up: false }], nodes: [{ id: 'B', up: false }] });
  await http.put(`${NET}?keepDown=true`).send({ links: RING }).expect(200);
  expect(await read()).toMatchObject({ nodes: [{}, { id: 'B', up: false }, {}], links: [{}, {}, { up: false }] });
  const { body } = await http.put(`${NET}?keepDown=true`).send({ links: RING.map((link) => ({ ...link, up: true })) });
  expect(body.sessions).toMatchObject([{ diff: { cost: 5, unreachable: [] } }]);
});

test('an added link knows a node by its label, and a cable by one port', async () => {
  const { patch } = await open();
  await patch({ add: { nodes: [{ id: 'D', label: 'Oslo' }], links: [cable('A', 3, 'D', 1)] } });
  const again = [cable('Oslo', 1, 'A', 3), { from: 'B', fromPort: 1, to: 'A' }];
  expect(await patch({ add: { links: again } })).toMatchObject({ version: 2, nodeCount: 4, linkCount: 4 });
  expect(await patch({ add: { links: [cable('Oslo', 2, 'B', 3)] } })).toMatchObject({ nodeCount: 4, linkCount: 5 });
});

test.each(['upload', 'patch'])(
  'a tag that one listing of a cable gets by %s keeps trees off all of it',
  async (how) => {
    const tagged = { ...cable('A', 1, 'C', 1), id: 'one', tags: how === 'upload' ? ['works'] : [] };
    const { http, patch } = await open([tagged, cable('C', 1, 'A', 1)]);
    await patch({ links: [{ id: 'one', ...(how === 'patch' ? { tags: ['works'] } : { up: true }) }] });
    const { body } = await http
      .patch('/v1/sessions/tv')
      .send({ avoid: { tags: ['works'] } })
      .expect(200);
    expect(body.blocked).toEqual({ C: 'policy' });
  },
);
