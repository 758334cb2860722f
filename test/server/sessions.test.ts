import { describe, expect, test } from 'vitest';
import { owned, STORES } from '../support/owned.js';
import { Replica } from '../support/replica.js';
import { BACKBONE, churn, openSession, startService } from '../support/service.js';

describe.each(Object.entries(STORES))('sessions in the %s store', (_kind, newStore) => {
  const serve = async (env = {}) => (await owned(startService({ ...(await newStore()), ...env }))).http;

  test('are created once, listed, and deleted', async () => {
    const http = await serve();
    const state = await openSession(http, 'tv', { members: ['Paris', 'Oslo'] });
    expect(state).toMatchObject({ name: 'tv', algorithm: 'steady', root: 'Frankfurt', version: 0, settled: true });
    new Replica(state).checkTree();
    const same = { members: ['Oslo', 'Paris'], algorithm: 'steady', root: 'Frankfurt', topology: 'backbone' };
    await http.put('/v1/sessions/tv').send(same).expect(200, state).expect('etag', `"${state.cursor}"`);
    const other = await http.put('/v1/sessions/tv').send({ topology: 'backbone' }).expect(409);
    expect(other.body.code).toBe('session-exists');
    await http.put('/v1/sessions/dry?dryRun=true').send(same).expect(200);

    await http.put('/v1/sessions/tv-2').send({ metric: 'geo' }).expect(201);
    const { body: first } = await http.get('/v1/sessions?limit=1');
    expect(first).toMatchObject({ sessions: [{ name: 'tv', memberCount: 3, cost: state.cost }], next: 'tv' });
    const { body: second } = await http.get('/v1/sessions?limit=1&after=tv');
    expect([second.sessions[0].name, second.next]).toEqual(['tv-2', undefined]);
    expect((await http.get('/v1/sessions?topology=backbone')).body.sessions).toHaveLength(1);

    await http.delete('/v1/topologies/backbone').expect(409);
    await http.delete('/v1/sessions/tv?dryRun=true').expect(204);
    await http.delete('/v1/sessions/tv').set('if-match', '"9-0"').expect(412);
    await http.delete('/v1/sessions/tv').expect(204);
    await http.delete('/v1/sessions/tv').expect(404);
    await http.put('/v1/sessions/tv/members/Oslo').expect(404);
    await http.delete('/v1/topologies/backbone').expect(204);
    expect((await http.get('/v1/topologies')).body.topologies).toEqual([]);
  });

  test('answer a write with its diff, and a repeat with an empty one', async () => {
    const http = await serve();
    await openSession(http);
    const { body: diff, headers } = await http.put('/v1/sessions/tv/members/Paris').expect(200);
    const edge = {
      from: 'Frankfurt',
      to: 'Paris',
      weight: 478,
      link: 'Frankfurt@1~Paris@5',
      fromPort: '1',
      toPort: '5',
    };
    const empty = { type: 'diff', session: 'tv', version: 1, cursor: diff.cursor, cause: 'add', cost: 478 };
    const lists = { joined: [], left: [], unreachable: [], added: [], removed: [], reversed: [], reweighted: [] };
    expect(diff).toEqual({ ...empty, ...lists, joined: ['Paris'], added: [edge] });
    expect(headers.etag).toBe(`"${diff.cursor}"`);
    await http.put('/v1/sessions/tv/members/Paris').expect(200, { ...empty, ...lists });
    await http.delete('/v1/sessions/tv/members/Oslo').expect(200, { ...empty, ...lists, cause: 'delete' });
    await http.get('/v1/sessions/tv/diffs').expect(200, { diffs: [diff] });
  });

  test('take a batch whole or not at all', async () => {
    const http = await serve();
    const state = await openSession(http, 'tv', { members: ['Paris'] });
    const refused = [
      [{ add: ['Oslo', 'Atlantis'] }, 422, 'unknown-node'],
      [{ add: ['Oslo'], delete: ['Frankfurt'] }, 409, 'root-cannot-leave'],
      [{ add: ['Oslo'], delete: ['Oslo'] }, 422, 'invalid-change'],
      [{ add: [{ id: 'Oslo', at: [1] }] }, 422, 'invalid-place'],
    ] as const;
    for (const [changes, status, code] of refused) {
      expect((await http.post('/v1/sessions/tv/changes').send(changes).expect(status)).body.code).toBe(code);
    }
    await http.get('/v1/sessions/tv').expect(200, state);
    const { body } = await http
      .post('/v1/sessions/tv/changes')
      .send({ add: ['Oslo', 'Rome', 'Oslo'], delete: ['Paris'] });
    expect(body).toMatchObject({ version: 1, cause: 'changes', left: ['Paris'] });
    expect(body.joined.sort()).toEqual(['Oslo', 'Rome']);
  });

  test('honour If-Match, among racing writers too', async () => {
    const http = await serve();
    const { cursor } = await openSession(http);
    const racing = ['Oslo', 'Rome', 'Riga', 'Porto'].map((id) =>
      http.put(`/v1/sessions/tv/members/${id}`).set('if-match', `"${cursor}"`),
    );
    expect((await Promise.all(racing)).map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
    await http.put('/v1/sessions/tv/members/Sofia').set('if-match', '*').expect(200);
  });

  test('put racing writes in one order', async () => {
    const http = await serve();
    const replica = new Replica(await openSession(http));
    const ids = BACKBONE.nodes.map(({ id }) => id).filter((id) => id !== 'Frankfurt');
    const answers = await Promise.all(
      ids.flatMap((id) => [
        http.put(`/v1/sessions/tv/members/${id}`),
        http.delete(`/v1/sessions/tv/members/${id}?dryRun=true`),
      ]),
    );
    const diffs = answers
      .map(({ body }) => body)
      .filter(({ cause }) => cause === 'add')
      .sort((a, b) => a.version - b.version);
    await http.get('/v1/sessions/tv/diffs').expect(200, { diffs });
    for (const diff of diffs) replica.apply(diff);
    replica.checkTree();
    replica.checkEquals((await http.get('/v1/sessions/tv')).body);
  });

  test('keep a bounded history, in pages', async () => {
    const http = await serve({ HISTORY: '5' });
    const state = await openSession(http);
    const diffs = await churn(http, 23);
    await http.get('/v1/sessions/tv/diffs').expect(200, { diffs: diffs.slice(-5) });
    const page = { diffs: diffs.slice(18, 20), next: diffs[19].cursor };
    await http.get(`/v1/sessions/tv/diffs?since=${diffs[17].cursor}&limit=2`).expect(200, page);
    await http.get(`/v1/sessions/tv/diffs?since=${diffs[22].cursor}`).expect(200, { diffs: [] });
    for (const since of [state.cursor, diffs[16].cursor, '20-000000000000', '23-0', '99-000000000000']) {
      expect((await http.get(`/v1/sessions/tv/diffs?since=${since}`).expect(410)).body.code).toBe('cursor-gone');
    }
    for (const since of ['2', 'nonsense', '']) {
      const { body } = await http.get(`/v1/sessions/tv/diffs?since=${since}`).expect(400);
      expect(body).toMatchObject({ code: 'invalid-field', field: 'since', detail: expect.stringMatching(/no cursor/) });
    }
  });

  test('treat names and ids as text', async () => {
    const http = await serve();
    const odd = ['__proto__', '{a}', 'a/b ü', 'constructor', '"\\', '%2F?#', '界'.repeat(200)];
    const links = [...odd, 'tab\tand\nline'].map((to) => ({ from: 7, to }));
    for (const name of odd) {
      const path = encodeURIComponent(name);
      await http.put(`/v1/topologies/${path}`).send({ links }).expect(201);
      await http
        .put(`/v1/sessions/${path}`)
        .send({ topology: name, root: 7, members: ['tab\tand\nline'] })
        .expect(201);
      const { body } = await http.put(`/v1/sessions/${path}/members/${path}`).expect(200);
      expect(body).toMatchObject({ session: name, joined: [name], added: [{ from: '7', to: name }] });
    }
    expect((await http.get('/v1/sessions')).body.sessions.map(({ name }) => name)).toEqual(odd.toSorted());
  });

  test('leave memory when idle, and load again', async () => {
    const http = await serve({ IDLE_MS: '30', RECHECK_MS: '10' });
    await openSession(http);
    await churn(http, 41);
    const { body: state } = await http.get('/v1/sessions/tv');
    await expect.poll(async () => (await http.get('/metrics')).text).toMatch(/^steinerd_loaded_sessions 0$/m);
    await http.get('/v1/sessions/tv').expect(200, state);
    expect((await http.get('/v1/sessions/tv/report')).body.churn.diffs).toBe(41);
  });
});

test('a member is an id or a unique label, and a wrong one gets help', async () => {
  const { http } = await owned(startService());
  const labels = ['Zürich', 'Geneva', 'Basel', 'Basel'];
  const nodes = labels.map((label, id) => ({ id, label }));
  await http.put('/v1/topologies/ch').send({ nodes, links: [1, 2, 3].map((to) => ({ from: 0, to })) });
  expect((await http.put('/v1/sessions/s').send({ topology: 'ch', root: 'Geneva' })).body.root).toBe('1');
  expect((await http.put('/v1/sessions/s/members/Z%C3%BCrich')).body.joined).toEqual(['0']);
  const { body: ambiguous } = await http.put('/v1/sessions/s/members/Basel').expect(422);
  expect(ambiguous).toMatchObject({ code: 'ambiguous-label', candidates: ['2', '3'] });
  const { body: unknown } = await http.delete('/v1/sessions/s/members/zurich').expect(422);
  expect(unknown).toMatchObject({
    code: 'unknown-node',
    suggestions: ['Zürich'],
    detail: expect.stringContaining('"Zürich"'),
  });
});

test('options that cannot work are refused by name', async () => {
  const { http } = await owned(startService());
  await openSession(http);
  const topology = 'backbone';
  const cases = [
    [{}, /either "topology"/],
    [{ topology, metric: 'geo' }, /either "topology"/],
    [{ metric: 'geo', algorithm: 'steady' }, /runs on a topology/],
    [{ topology, algorithm: 'shortest-path' }, /needs a "root"/],
    [{ topology, maxStretch: 2 }, /needs a "root"/],
    [{ topology, root: 'Oslo', maxStretch: 0.5 }, /"maxStretch" is 0.5/],
    [{ topology, maxChanges: 2 }, /"maxChanges" is 2/],
    [{ topology, churnPrice: -1 }, /"churnPrice" is -1/],
    [{ topology, swapRatio: 2 }, /not an option of steady/],
    [{ metric: 'geo', swapRatio: 1 }, /"swapRatio" is 1/],
  ] as const;
  for (const [body, detail] of cases)
    expect((await http.put('/v1/sessions/s').send(body).expect(422)).body.detail).toMatch(detail);
  await http.post('/v1/sessions/tv/optimize').send({ maxChanges: 1 }).expect(422);
  await http.put('/v1/sessions/s').send({ topology: 'nowhere' }).expect(404);
  await http.get('/v1/sessions/s').expect(404);
});

test('on a metric, a member brings its place', async () => {
  const { http } = await owned(startService());
  const members = [{ id: 'a', at: [0, 0] }];
  await http.put('/v1/sessions/p').send({ metric: 'euclidean', root: 'a', members }).expect(201);
  const { body } = await http
    .put('/v1/sessions/p/members/b')
    .send({ at: [3, 4] })
    .expect(200);
  expect(body.added).toEqual([{ from: 'a', to: 'b', weight: 5 }]);
  await http
    .put('/v1/sessions/p/members/b')
    .send({ at: [3, 5] })
    .expect(409);
  await http
    .put('/v1/sessions/p/members/c')
    .send({ at: [1] })
    .expect(422);
  await http.put('/v1/sessions/p/members/c').expect(422);
  await http.get('/v1/sessions/p/places').expect(200, { places: [...members, { id: 'b', at: [3, 4] }] });

  await http.put('/v1/sessions/d').send({ metric: 'euclidean', algorithm: 'deletions-amortized', members }).expect(201);
  expect(
    (
      await http
        .put('/v1/sessions/d/members/b')
        .send({ at: [1, 1] })
        .expect(409)
    ).body.code,
  ).toBe('deletions-only');

  await http
    .put('/v1/sessions/e')
    .send({ metric: 'explicit', members: ['__proto__'] })
    .expect(201);
  expect((await http.put('/v1/sessions/e/members/x').send({ distances: {} }).expect(422)).body.detail).toContain(
    '__proto__',
  );
  expect((await http.put('/v1/sessions/e/members/x').send('{"distances":{"__proto__":2}}').expect(200)).body.cost).toBe(
    2,
  );
});

test('optimize previews exactly, and report proves how close the tree is', async () => {
  const { http } = await owned(startService());
  await openSession(http, 'tv', { maxChanges: 0 });
  for (const id of ['Athens', 'Lisbon', 'Helsinki', 'Rome', 'Warsaw', 'Dublin', 'Marseille', 'Milan'])
    await http.put(`/v1/sessions/tv/members/${id}`);
  const { body: before } = await http.get('/v1/sessions/tv/report').expect(200);
  const options = { maxChanges: 50, effort: 0.1 };
  const { body: preview } = await http.post('/v1/sessions/tv/optimize?dryRun=true').send(options).expect(200);
  await http.post('/v1/sessions/tv/optimize').send(options).expect(200, preview);
  const { body: after } = await http.get('/v1/sessions/tv/report').expect(200);
  expect(after).toMatchObject({ cost: preview.cost, version: before.version + 1, churn: { diffs: 9 } });
  expect(after.cost).toBeLessThan(before.cost);
  expect(after.lowerBound).toBeLessThanOrEqual(after.cost);
  expect(after.gap).toBeCloseTo(after.cost / after.lowerBound - 1);
  expect(after.shortestPathCost).toBeGreaterThan(after.cost);
  expect(after.members.find(({ id }) => id === 'Athens').stretch).toBeGreaterThanOrEqual(1);
});

test('a tree is exported in each format', async () => {
  const { http } = await owned(startService());
  await openSession(http, 'tv', { members: ['London'] });
  const types = { dot: /graphviz/, graphml: /graphml|xml/, geojson: /geo\+json/, csv: /csv/, svg: /svg/ };
  for (const [format, type] of Object.entries(types)) {
    const { body } = await http
      .get(`/v1/sessions/tv?format=${format}`)
      .responseType('blob')
      .expect(200)
      .expect('content-type', type);
    expect(String(body)).toContain('London');
  }
});
