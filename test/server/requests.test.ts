import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { owned } from '../support/owned.js';
import { BACKBONE, churn, openSession, spawnService, startService } from '../support/service.js';

/** What the service answers to these very bytes. */
async function raw(url: string, ...parts: string[]) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  for (const part of parts) socket.write(part);
  const [answer] = await once(socket, 'data');
  socket.destroy();
  return String(answer);
}

test('a body is JSON whatever its content type or encoding, and an empty one is none', async () => {
  const { http } = await owned(startService());
  await openSession(http);
  await http.post('/v1/sessions/tv/changes').type('form').send('{"add":["Oslo"]}').expect(200);
  await http.delete('/v1/sessions/tv/members/Oslo').type('json').expect(200);
  await http.put('/v1/sessions/tv/members/Oslo').type('json').send(' ').expect(200);
  for (const encoding of ['utf8', 'utf16le'] as const) {
    await http.post('/v1/sessions/tv/changes').send(Buffer.from('\ufeff{"add":["Rome"]}', encoding)).expect(200);
  }
});

test('a mistake gets a problem document that names it', async () => {
  const { http } = await owned(startService());
  const state = await openSession(http);
  const cases = [
    [http.put('/v1/sessions/s').send('{topology:x}'), 400, /not JSON.*single quotes/],
    [http.put('/v1/sessions/s').send({ topolgy: 'x' }), 400, /"topolgy" is not known. Use: topology/],
    [
      http.put('/v1/sessions/s').send({ topology: 'backbone', churnPrice: null }),
      400,
      /"churnPrice" must be of type number, not null/,
    ],
    [
      http.put('/v1/sessions/s').send({ topology: 'backbone', maxChanges: '3' }),
      400,
      /"maxChanges" .* not the text "3"/,
    ],
    [http.put('/v1/sessions/s').send({ metric: 'taxi' }), 400, /one of: euclidean/],
    [http.put('/v1/sessions/s').send('{"topology":"backbone","churnPrice":1e999}'), 400, /churnPrice/],
    [
      http.put('/v1/sessions/s').send({ metric: 'geo', members: [{ id: 'a', latitude: 1 }] }),
      400,
      /"members\[0\].latitude" is not known/,
    ],
    [
      http.put('/v1/sessions/s').send({ topology: 'backbone', root: 1.5 }),
      400,
      /"root" must be of type string or integer/,
    ],
    [http.put('/v1/sessions/s').send(Buffer.from('{"root":"é"}', 'latin1')), 400, /not UTF-8/],
    [http.put('/v1/sessions/tv/members/Oslo').send({ id: 'Rome' }), 400, /"id" is not known/],
    [http.put('/v1/sessions/tv/members/Oslo?dryrun=true'), 400, /"dryrun" is not known. Use: dryRun/],
    [http.put('/v1/sessions/tv/members/Oslo?dryRun=maybe'), 400, /"dryRun"/],
    [http.put(`/v1/sessions/${'n'.repeat(201)}`).send({}), 400, /"name" must not have more than 200/],
    [http.get('/v1/sessions/a%0Ab'), 400, /control characters/],
    [http.get('/v1/sessions/%E0%A4'), 400, /percent-encoded/],
    [http.get('/v1/sessions/none'), 404, /no session "none"/],
    [http.get('/v2/sessions'), 404, /\/docs/],
    [http.post('/v1/sessions/tv').send('{}'), 405, /takes GET, PUT, PATCH, DELETE, not POST/],
  ] as const;
  for (const [request, status, detail] of cases) {
    const { body } = await request.expect(status).expect('content-type', /^application\/problem\+json/);
    expect(body).toMatchObject({
      status,
      code: expect.any(String),
      detail: expect.stringMatching(detail),
      requestId: expect.any(String),
    });
  }
  await http.get('/v1/sessions/tv').expect(200, state);
});

test('each limit is refused by the name of its variable', async () => {
  const limits = {
    MAX_BODY_BYTES: 500,
    MAX_NESTING: 5,
    MAX_LINKS: 60,
    MAX_NODES: 40,
    MAX_MEMBERS: 3,
    MAX_SESSIONS: 1,
    MAX_BATCH: 3,
    MAX_TOPOLOGIES: 1,
  };
  const { http, url } = await owned(
    startService(Object.fromEntries(Object.entries(limits).map(([name, value]) => [name, `${value}`]))),
  );
  const state = await openSession(http);
  const changes = (body: object | string) => http.post('/v1/sessions/tv/changes').send(body);
  const upload = (body: object) => http.put('/v1/topologies/backbone').send(body);
  const cases = [
    [changes(`${' '.repeat(500)}{}`), 'MAX_BODY_BYTES'],
    [changes('[[[[[[]]]]]]'), 'MAX_NESTING'],
    [changes({ add: ['Oslo', 'Rome', 'Riga'] }), 'MAX_MEMBERS'],
    [changes({ delete: ['Oslo', 'Rome', 'Riga', 'Sofia'] }), 'MAX_BATCH'],
    [http.patch('/v1/topologies/backbone').send({ nodes: Array(4).fill({ id: 'Oslo', up: false }) }), 'MAX_BATCH'],
    [upload({ links: Array(61).fill({ from: 1, to: 2 }) }), 'MAX_LINKS'],
    [upload({ links: Array.from({ length: 40 }, (_, to) => ({ from: 'hub', to })) }), 'MAX_NODES'],
    [http.put('/v1/topologies/second').send(BACKBONE), 'MAX_TOPOLOGIES'],
    [http.put('/v1/sessions/second').send({ metric: 'geo' }), 'MAX_SESSIONS'],
  ] as const;
  for (const [request, name] of cases) expect((await request.expect(413)).body.detail).toContain(name);
  const chunked = 'POST /v1/sessions/tv/changes HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked\r\n\r\n';
  expect(await raw(url, chunked, `200\r\n${' '.repeat(512)}\r\n`)).toMatch(/^HTTP\/1.1 413/);
  await http.get('/v1/sessions/tv').expect(200, state);
  await http.delete('/v1/sessions/tv');
  await openSession(http, 'second');
});

test('past the request rate comes 429, but not for health checks', async () => {
  const { http } = await owned(startService({ MAX_REQUESTS_PER_SECOND: '1' }));
  const answers = await Promise.all(Array.from({ length: 30 }, () => http.get('/v1/sessions')));
  const refused = answers.find(({ status }) => status === 429);
  expect([refused?.body.code, refused?.headers['retry-after']]).toEqual(['rate-limited', '1']);
  await http.get('/healthz').expect(200);
});

test('under a memory cap, small bodies that stand for huge ones are refused, and the service goes on', async () => {
  const { http, url } = await owned(
    spawnService({ NODE_OPTIONS: '--max-old-space-size=96', MAX_UPLOAD_BYTES: '8000000' }),
  );
  await openSession(http);
  for (const path of ['topologies/t', 'sessions/s']) {
    expect(
      await raw(url, `PUT /v1/${path} HTTP/1.1\r\nhost: localhost\r\ncontent-length: 9000000000\r\n\r\n{`),
    ).toMatch(/^HTTP\/1.1 413/);
  }
  await http
    .put('/v1/topologies/t')
    .send(gzipSync(Buffer.alloc(200_000_000, '1 2\n')))
    .expect(413);
  await http.put('/v1/topologies/t').send('p sp 2000000000 2000000000\na 1 2 3\n').expect(413);
  await http.put('/v1/sessions/s').send('['.repeat(20_000_000)).expect(413);
  const { body } = await http
    .post('/v1/sessions/tv/changes')
    .send(`{"add":[${'{},'.repeat(10_000_000)}{}]}`)
    .expect(413);
  expect(body.code).toBe('limit-exceeded');
  expect(await churn(http, 1)).toMatchObject([{ version: 1 }]);
});

test('work that outgrows its thread is refused, and the service goes on', async () => {
  const { http } = await owned(startService({ WORKER_MEMORY_MB: '32' }));
  const links = Array.from({ length: 1_000_000 }, (_, index) => `n${index} n${index + 1}\n`).join('');
  expect((await http.put('/v1/topologies/t').send(links).expect(413)).body.detail).toContain('WORKER_MEMORY_MB');
  await openSession(http);
});

test('metrics count what happened, and name no session', async () => {
  const { http } = await owned(startService());
  await openSession(http, 'secret-name');
  const [{ added }] = await churn(http, 2, 'secret-name');
  const { text } = await http.get('/metrics').expect(200);
  expect(text).toContain(
    'steinerd_request_seconds_count{method="PUT",route="/v1/sessions/:name/members/:id",status="200"} 1',
  );
  expect(text).toContain('steinerd_engine_seconds_count{algorithm="steady"} 2');
  expect(text).toContain('steinerd_commit_seconds_count 3');
  expect(text).toContain(`steinerd_churn_edges_total{change="removed"} ${added.length}`);
  expect(text).not.toContain('secret-name');
});

test('an offer of HTTP/2, as Java makes by default, is served as plain HTTP', async () => {
  const { url } = await owned(startService());
  const curl = async (...args: string[]) =>
    JSON.parse((await promisify(execFile)('curl', ['--silent', '--noproxy', '*', '--http2', ...args])).stdout);
  expect(await curl(`${url}/healthz`)).toEqual({ status: 'ok' });
  expect(await curl('-T', 'examples/backbone.json', `${url}/v1/topologies/t`)).toMatchObject({ nodeCount: 35 });
  const session = ['-X', 'PUT', `${url}/v1/sessions/s`, '-d', '{"topology":"t","root":"Oslo"}'];
  expect(await curl(...session)).toMatchObject({ root: 'Oslo' });
  expect(await curl(`${url}/v1/sessions/s/watch`)).toMatchObject({ code: 'upgrade-required' });
});

test('what is not HTTP gets a problem document too', async () => {
  const { url } = await owned(startService());
  expect(await raw(url, 'GET /v1/sessions/a b HTTP/1.1\r\n\r\n')).toMatch(/400.*"code":"malformed-request".*%20/s);
  expect(await raw(url, `GET /${'x'.repeat(20_000)} HTTP/1.1\r\n\r\n`)).toMatch(/413.*"code":"limit-exceeded"/s);
});

test('a connection that never speaks does not spoil the shutdown', async () => {
  const { url, http, stop } = await spawnService();
  await once(
    connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {}),
    'connect',
  );
  await http.get('/healthz').expect(200);
  expect(await stop()).toBe(0);
});

test("a dry run's ETag commits it, and If-None-Match keeps a name from being replaced", async () => {
  const { http } = await owned(startService({ MAX_SESSIONS: '1' }));
  await openSession(http);
  const writes = [
    (query: string) => http.put(`/v1/sessions/tv/members/Oslo${query}`),
    (query: string) => http.patch(`/v1/topologies/backbone${query}`).send({ nodes: [{ id: 'Oslo', up: false }] }),
  ];
  for (const write of writes) {
    const preview = await write('?dryRun=true').expect(200);
    await write('').set('if-match', preview.headers.etag).expect(200, preview.body);
  }
  await http.put('/v1/topologies/backbone').set('if-none-match', '*').send(BACKBONE).expect(412);
  await http.put('/v1/topologies/other').set('if-none-match', '*').send(BACKBONE).expect(201);
  await http.put('/v1/sessions/radio?dryRun=true').send({ metric: 'geo' }).expect(413);
});
