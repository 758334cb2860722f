import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { owned, STORES } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { startService } from '../support/service.js';
import { openSocket } from '../support/sockets.js';

const link = (from: string, to: string, weight = 1, more = {}) => ({ from, to, weight, ...more });
const RING = { links: [link('a', 'b'), link('b', 'c'), link('c', 'd', 5), link('d', 'a', 5), link('a', 'e')] };

describe.each(Object.entries(STORES))('topologies in the %s store', (_kind, newStore) => {
  async function serve(env = {}) {
    const { http } = await owned(startService({ ...(await newStore()), ...env }));
    await http.put('/v1/topologies/ring').send(RING).expect(201);
    await http
      .put('/v1/sessions/far')
      .send({ topology: 'ring', root: 'a', members: ['c'] })
      .expect(201);
    await http
      .put('/v1/sessions/near')
      .send({ topology: 'ring', root: 'a', members: ['e'] })
      .expect(201);
    return http;
  }

  test('a what-if shows the very diffs that the patch then commits, loaded or not', async () => {
    const http = await serve({ MAX_LOADED_SESSIONS: '1' });
    const failure = { links: [{ from: 'b', to: 'a', up: false }] };
    const { body: preview } = await http.patch('/v1/topologies/ring?dryRun=true').send(failure).expect(200);
    expect(preview.sessions).toMatchObject([
      { name: 'far', cutOff: [], diff: { cause: 'topology', version: 1, cost: 10 } },
    ]);
    expect((await http.get('/v1/sessions/far')).body.version).toBe(0);
    await http.patch('/v1/topologies/ring').send(failure).expect(200, preview);
    await http.get('/v1/sessions/far/diffs').expect(200, { diffs: [preview.sessions[0].diff] });
    expect((await http.get('/v1/sessions/near')).body.version).toBe(0);
    await http
      .patch('/v1/topologies/ring')
      .send(failure)
      .expect(200, { ...preview, sessions: [] });
  });

  test('members that are cut off come back by themselves', async () => {
    const http = await serve();
    const { body: down } = await http.patch('/v1/topologies/ring').send({ nodes: [{ id: 'e', up: false }] });
    expect(down.sessions).toMatchObject([{ name: 'near', cutOff: ['e'], diff: { unreachable: ['e'], cost: 0 } }]);
    const { body: up } = await http.patch('/v1/topologies/ring').send({ nodes: [{ id: 'e', up: true }] });
    expect(up.sessions).toMatchObject([{ name: 'near', cutOff: [], diff: { unreachable: [], cost: 1, version: 2 } }]);
  });

  test('a new PUT drops and adds nodes, and leaves other trees alone', async () => {
    const http = await serve();
    await http
      .put('/v1/topologies/ring')
      .send({ links: RING.links.slice(0, 4).reverse() })
      .expect(200);
    expect((await http.get('/v1/sessions/near')).body).toMatchObject({
      members: ['a', 'e'],
      unreachable: ['e'],
      edges: [],
    });
    expect((await http.get('/v1/sessions/far')).body.version).toBe(0);
    expect((await http.delete('/v1/sessions/near/members/e').expect(200)).body.left).toEqual(['e']);
    expect((await http.delete('/v1/sessions/near/members/e').expect(200)).body.left).toEqual([]);
    await http.put('/v1/sessions/near/members/e').expect(422);
  });

  test('many patches survive leaving memory', async () => {
    const http = await serve({ IDLE_MS: '1', RECHECK_MS: '10' });
    const star = Array.from({ length: 400 }, (_, index) => link('hub', `n${index}`, 1, { id: index }));
    await http.put('/v1/topologies/star').send({ links: star });
    for (const weight of [2, 3, 4, 5, 6]) {
      await http
        .patch('/v1/topologies/star')
        .send({ links: star.slice(weight).map(({ id }) => ({ id, weight })) })
        .expect(200);
      await http.get('/v1/sessions/far');
      await expect.poll(async () => (await http.get('/metrics')).text).toMatch(/^steinerd_loaded_sessions 0$/m);
    }
    const { body } = await http.get('/v1/topologies/star');
    expect(body.links.slice(0, 8).map(({ weight }) => weight)).toEqual([1, 1, 2, 3, 4, 5, 6, 6]);
  });

  test('creating a session and deleting its topology cannot both succeed', async () => {
    const http = await serve();
    for (let round = 0; round < 15; round++) {
      await http.put(`/v1/topologies/t${round}`).send(RING).expect(201);
      const racing = [
        http.put(`/v1/sessions/s${round}`).send({ topology: `t${round}` }),
        http.delete(`/v1/topologies/t${round}`),
      ];
      const statuses = (await Promise.all(round % 2 ? racing : racing.reverse())).map(({ status }) => status).sort();
      expect(['201,409', '204,404']).toContain(String(statuses));
      await http.get(`/v1/sessions/s${round}`).expect(statuses[0] === 201 ? 200 : 404);
    }
  });
});

test('GET then PUT changes nothing', async () => {
  const { http } = await owned(startService());
  const nodes = [
    { id: 'a', label: 'Paris', lat: 48.86, lon: 2.35 },
    { id: 'alone', up: false },
  ];
  const links = [
    link('a', 'b', 2),
    link('b', 'a', 0),
    link('a', 'a'),
    link('a', 'b', 1, { id: 'own', fromPort: 2, up: false }),
  ];
  const { body: first } = await http.put('/v1/topologies/t').send({ nodes, links }).expect(201);
  expect(first).toMatchObject({ version: 1, nodeCount: 3, linkCount: 4, format: 'json', warnings: [] });
  const { body: whole, headers } = await http.get('/v1/topologies/t').expect(200);
  expect(whole.nodes).toEqual([...nodes, { id: 'b' }]);
  expect(whole.links.map(({ id }) => id)).toEqual(['a~b#2', 'a~b', 'a~a', 'own']);
  expect(whole.links[3]).toMatchObject({ fromPort: '2', up: false });
  await http.put('/v1/topologies/t').send(whole).expect(200, first);
  await http.get('/v1/topologies/t').set('if-none-match', headers.etag).expect(304);
  await http.put('/v1/topologies/t').set('if-match', '"1-0"').send(RING).expect(412);
  await http.put('/v1/topologies/t?dryRun=true').send(RING).expect(200);
  await http.get('/v1/topologies/t').expect(200, whole);
});

test('a file is read whatever its content type', async () => {
  const { http } = await owned(startService());
  const file = gzipSync('from;to;km\r\nA;B;1,5\r\n');
  const { body } = await http.put('/v1/topologies/t?weight=km').set('content-type', 'nonsense').send(file).expect(201);
  expect(body).toMatchObject({ format: 'csv', weightSource: 'km' });
  expect((await http.get('/v1/topologies/t')).body.links).toMatchObject([{ from: 'A', to: 'B', weight: 1.5 }]);
});

test('a wrong topology or patch is refused by name, and changes nothing', async () => {
  const { http } = await owned(startService());
  const { body: before } = await http.put('/v1/topologies/t').send(RING);
  const good = { from: 'a', to: 'b', up: false };
  const cases = [
    ['put', { links: [link('a', 'b', -1)] }, 422, /links\[0\].weight is -1/],
    ['put', { links: [{ from: 'a', to: 'b', weight: null }] }, 400, /links\[0\].weight/],
    ['put', { links: [link('a', 'b', 1, { id: 1 }), link('b', 'c', 1, { id: '1' })] }, 422, /used twice/],
    ['put', { nodes: [{ id: 'a' }, { id: 'a' }], links: [] }, 422, /listed twice/],
    ['put', { nodes: [{ id: 'a', lat: 91, lon: 0 }], links: [] }, 422, /"lat" 91/],
    ['put', undefined, 400, /empty/],
    ['patch', { links: [good, { from: 'a', to: 'c', up: false }] }, 422, /no link between "a" and "c"/],
    ['patch', { links: [good, { id: 'nope', up: false }] }, 422, /no link "nope"/],
    ['patch', { links: [good, { id: 'a~b', weight: -2 }] }, 422, /negative/],
    ['patch', { links: [{ from: 'a', up: false }] }, 400, /both "from" and "to"/],
    ['patch', { links: [{ id: 'a~b' }] }, 400, /changes nothing/],
    ['patch', { links: [good], nodes: [{ id: 'z', up: false }] }, 422, /no node/],
  ] as const;
  for (const [method, body, status, detail] of cases) {
    expect((await http[method]('/v1/topologies/t').send(body).expect(status)).body.detail).toMatch(detail);
  }
  await http.get('/v1/topologies/t').expect('etag', `"${before.cursor}"`);
});

test('a session that is busy does not hold up the repairs of the others', async () => {
  const { http, url } = await owned(startService());
  const random = seeded(1);
  const chords = Array.from({ length: 9000 }, (_, at) => link(`${at % 3000}`, `${(at + 1 + random.below(99)) % 3000}`));
  await http
    .put('/v1/topologies/t')
    .send({ links: [...RING.links, ...chords] })
    .expect(201);
  const members = Array.from({ length: 500 }, (_, index) => 6 * index);
  await http.put('/v1/sessions/busy').send({ topology: 't', members }).expect(201);
  await http
    .put('/v1/sessions/small')
    .send({ topology: 't', root: 'a', members: ['c'] })
    .expect(201);
  const socket = await openSocket(url, '/v1/sessions/small/watch');
  await socket.next();

  let optimized = false;
  const leaving = new AbortController();
  fetch(`${url}/v1/sessions/busy/optimize`, { method: 'POST', body: '{"effort":30}', signal: leaving.signal }).then(
    () => (optimized = true),
    () => {},
  );
  const patches = [];
  for (const weight of [2, 3]) {
    await http.get('/healthz');
    patches.push(
      http
        .patch('/v1/topologies/t')
        .send({ links: [{ from: 'a', to: 'b', weight }] })
        .then(),
    );
    expect((await socket.next()).reweighted).toMatchObject([{ weight }]);
  }
  expect(optimized).toBe(false);
  leaving.abort();
  await Promise.all(patches);
});

test('twin links keep their ids in any order, and a self-loop is named by its ends', async () => {
  const { http } = await owned(startService());
  const twins = [link('a', 'b'), link('a', 'b', 1, { up: false })];
  for (const links of [twins, twins.toReversed()]) {
    await http.put('/v1/topologies/t').send({ links: [...links, link('a', 'a')] });
    await http
      .patch('/v1/topologies/t')
      .send({ links: [{ from: 'a', to: 'a', up: false }] })
      .expect(200);
    const { body } = await http.get('/v1/topologies/t');
    expect(body.links.filter(({ up }) => up === false).map(({ id }) => id)).toEqual(['a~b#2', 'a~a']);
  }
});
