import { describe, expect, test } from 'vitest';
import { owned } from '../support/owned.js';
import { BACKBONE, openSession, spawnService, startService } from '../support/service.js';
import { openSocket } from '../support/sockets.js';

const TOKENS = { API_TOKENS: 'full-one, full/two=', READ_TOKENS: 'read-only' };
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const forBrowsers = (token: string) => ['steinerd', `bearer.${Buffer.from(token).toString('base64url')}`];

describe('with tokens', () => {
  test('data needs one, and writing needs a full one', async () => {
    const { http } = await owned(startService(TOKENS));
    for (const path of ['/v1/sessions', '/v1/topologies/t', '/metrics', '/%761/sessions', '/v1/access']) {
      await http.get(path).expect(401).expect('www-authenticate', 'Bearer');
      await http.get(path).set(bearer('full-on')).expect(401);
    }
    for (const path of ['/healthz', '/readyz', '/openapi.json']) await http.get(path).expect(200);
    expect((await http.put('/v1/topologies/t').set(bearer('read-only')).send(BACKBONE).expect(403)).body.code).toBe(
      'read-only',
    );
    await http.put('/v1/topologies/t').set(bearer('full/two=')).send(BACKBONE).expect(201);
    await http.get('/v1/topologies/t').set(bearer('read-only')).set('host', 'any.example').expect(200);
    await http.get('/v1/access').set(bearer('read-only')).expect(200, { write: false });
    await http.get('/v1/access').set(bearer('full-one')).expect(200, { write: true });
  });

  test('a socket takes one as a header or a subprotocol, and none reaches the log', async () => {
    const { http, url, stop, output } = await owned(spawnService({ ...TOKENS, LOG_LEVEL: 'debug' }));
    await expect(openSocket(url, '/v1/watch')).rejects.toThrow('401');
    await expect(openSocket(url, '/v1/watch', {}, forBrowsers('wrong-token'))).rejects.toThrow('401');
    await openSocket(url, '/v1/watch', { headers: bearer('read-only') });
    expect((await openSocket(url, '/v1/watch', {}, forBrowsers('full/two=').reverse())).socket.protocol).toBe(
      'steinerd',
    );
    await http.get('/v1/sessions?token=full-one').set(bearer('full-one')).set('x-request-id', 'mine-1').expect(400);
    expect(await stop()).toBe(0);
    const lines = output()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines).toContainEqual(expect.objectContaining({ reqId: 'mine-1', path: '/v1/sessions', status: 400 }));
    expect(output()).not.toMatch(/full-one|full\/two|read-only|wrong-token|bearer\./i);
  });
});

test('a page of another origin can neither write nor watch, unless it is configured', async () => {
  const friend = 'https://noc.example.net';
  const { http, url } = await owned(startService({ ALLOWED_ORIGINS: `${friend}/` }));
  await openSession(http);
  for (const origin of ['https://evil.example', 'null', 'http://127.0.0.1:1', `${friend}.evil.example`]) {
    const { body } = await http
      .post('/v1/sessions/tv/changes')
      .set({ origin })
      .type('text')
      .send('{"add":["Oslo"]}')
      .expect(403);
    expect(body.code).toBe('forbidden-origin');
    await expect(openSocket(url, '/v1/sessions/tv/watch', { origin })).rejects.toThrow('403');
  }
  for (const origin of [url, friend]) {
    await http.put('/v1/sessions/tv/members/Oslo').set({ origin }).expect(200);
    expect((await (await openSocket(url, '/v1/sessions/tv/watch', { origin })).next()).version).toBe(1);
  }
  const preflight = http
    .options('/v1/sessions/tv/members/Oslo')
    .set({ origin: friend, 'access-control-request-method': 'PUT' });
  await preflight
    .expect(204)
    .expect('access-control-allow-origin', friend)
    .expect('access-control-allow-methods', /PUT/);
});

test('without tokens, it answers only to names that cannot be rebound', async () => {
  const { http, url } = await owned(startService({ ALLOWED_HOSTS: 'Trees.example' }));
  for (const host of ['localhost:8080', '[::1]:8080', '127.0.0.1', 'trees.example:80'])
    await http.get('/v1/sessions').set({ host }).expect(200);
  for (const host of ['evil.example', 'localhost.evil.example', '127.0.0.1.evil.example']) {
    expect((await http.get('/v1/sessions').set({ host }).expect(403)).body.code).toBe('forbidden-host');
    await expect(openSocket(url, '/v1/watch', { headers: { host } })).rejects.toThrow('403');
  }
});
