import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { owned, ownedFolder, STORES } from '../support/owned.js';
import { freePort, launch } from '../support/processes.js';
import { startProxy } from '../support/proxy.js';
import { inSync, replicaOf, startRedis } from '../support/redis.js';
import { churn, type Http, openSession, spawnService, startService } from '../support/service.js';
import { openSocket } from '../support/sockets.js';
import { limitFileSize } from './setups.js';

const ready = (http: Http) => expect.poll(async () => (await http.get('/readyz')).status).toBe(200);

async function expectAway(http: Http) {
  const writes = ['Oslo', 'Rome', 'Riga'].map((id) => http.put(`/v1/sessions/tv/members/${id}`));
  const patch = http.patch('/v1/topologies/backbone').send({ nodes: [{ id: 'Porto', up: false }] });
  for (const { status, headers, body } of await Promise.all([...writes, patch])) {
    expect([status, headers['retry-after'], body.code]).toEqual([503, '1', 'store-unavailable']);
  }
  await http.get('/readyz').expect(503);
  await http.get('/healthz').expect(200);
}

test.each(['embedded', 'redis'] as const)(
  'an answered write survives kill -9 with the %s store, and a watcher resumes',
  async (kind) => {
    const env = await STORES[kind]();
    const first = await owned(spawnService(env));
    await openSession(first.http);
    const diffs = await churn(first.http, 45);
    const { body: state } = await first.http.get('/v1/sessions/tv');
    await first.kill();
    const { http, url } = await owned(spawnService(env));
    await http.get('/v1/sessions/tv').expect(200, state);
    const watcher = await openSocket(url, `/v1/sessions/tv/watch?since=${diffs[2].cursor}`);
    diffs.push(...(await churn(http, 1)));
    expect(await watcher.take(43)).toEqual(diffs.slice(3));
  },
);

test('while Redis is down, paused or full, writes get 503, and then it recovers by itself', async () => {
  const redis = await owned(startRedis());
  const { http, url } = await owned(startService({ REDIS_URL: redis.url }));
  await openSession(http);
  const watcher = await openSocket(url, '/v1/sessions/tv/watch');
  await watcher.next();
  const faults = [
    [() => redis.kill(), () => redis.restart()],
    [() => redis.call('config', 'set', 'maxmemory', 1), () => redis.call('config', 'set', 'maxmemory', 0)],
    [() => redis.signal('SIGSTOP'), () => redis.signal('SIGCONT')],
  ];
  for (const [harm, heal] of faults) {
    await harm();
    await expectAway(http);
    await heal();
    await ready(http);
    await churn(http, 1);
  }
  const { diffs } = (await http.get('/v1/sessions/tv/diffs')).body;
  expect(await watcher.take(diffs.length)).toEqual(diffs);
});

test('it starts before Redis does', async () => {
  const redis = await owned(startRedis());
  await redis.kill();
  const { http } = await owned(startService({ REDIS_URL: redis.url, REDIS_TIMEOUT_MS: '500' }));
  await expectAway(http);
  await redis.restart();
  await ready(http);
});

test('a write whose reply was lost ran once: its repeat is empty, and watchers get it', async () => {
  const proxy = await owned(startProxy((await owned(startRedis())).port));
  const { http, url } = await owned(startService({ REDIS_URL: proxy.url }));
  await openSession(http);
  const watcher = await openSocket(url, '/v1/sessions/tv/watch');
  await watcher.next();
  proxy.state.repliesToLose = 1;
  await http.put('/v1/sessions/tv/members/Oslo').expect(503);
  expect(await watcher.next()).toMatchObject({ version: 1, joined: ['Oslo'] });
  expect((await http.put('/v1/sessions/tv/members/Oslo').expect(200)).body).toMatchObject({ version: 1, joined: [] });
});

test('a watcher who is ahead of the store gets a snapshot, never a diff of the new history', async () => {
  const redis = await owned(startRedis(['--appendonly', 'no']));
  const env = { REDIS_URL: redis.url, RECHECK_MS: '3600000' };
  const [one, other] = [await owned(startService(env)), await owned(startService(env))];
  await openSession(one.http);
  await churn(one.http, 2);
  const watcher = await openSocket(one.url, '/v1/sessions/tv/watch');
  await watcher.next();
  await redis.call('save');
  const lost = await churn(one.http, 3);
  await watcher.take(3);
  await redis.restart();
  await ready(other.http);
  const kept = await churn(other.http, 6, 'tv', 'Oslo');
  await expect.poll(() => watcher.frames.at(-1).cursor).toBe(kept[5].cursor);
  const [snapshot, ...rest] = watcher.frames.slice(4);
  expect(snapshot.type).toBe('snapshot');
  expect(rest).toEqual(kept.slice(snapshot.version - 2));
  expect(await (await openSocket(other.url, `/v1/sessions/tv/watch?since=${lost[2].cursor}`)).next()).toMatchObject({
    type: 'snapshot',
  });
});

test('with REDIS_WAIT_REPLICAS, neither a write nor its repeat is answered before a replica holds it', async () => {
  const primary = await owned(startRedis());
  const replica = await owned(startRedis(replicaOf(primary)));
  await inSync(replica);
  const { http } = await owned(startService({ REDIS_URL: primary.url, REDIS_WAIT_REPLICAS: '1' }));
  await ready(http);
  await openSession(http);
  replica.signal('SIGSTOP');
  for (let attempt = 0; attempt < 2; attempt++) {
    expect((await http.put('/v1/sessions/tv/members/Oslo').expect(503)).body.detail).toContain('0 of the 1 replicas');
  }
  replica.signal('SIGCONT');
  await ready(http);
  await http.put('/v1/sessions/tv/members/Oslo').expect(200);
  expect(await replica.call('xlen', 'steinerd:{topology/backbone}:session/tv:log')).toBe(1);
});

test('it warns when Redis may evict or does not persist, and only then', async () => {
  for (const risky of [true, false]) {
    const redis = await owned(startRedis(risky ? ['--appendonly', 'no', '--maxmemory-policy', 'allkeys-lru'] : []));
    const { http, stop, output } = await owned(spawnService({ REDIS_URL: redis.url }));
    await ready(http);
    await stop();
    expect([/may evict/.test(output()), /does not persist/.test(output())]).toEqual([risky, risky]);
  }
});

test('it speaks TLS with a client certificate, as a user, under a prefix', async () => {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(ownedFolder(), name));
  const subject = ['-subj', '/CN=redis', '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync('openssl', ['req', '-x509', '-newkey', 'ed25519', '-nodes', '-keyout', key, '-out', cert, ...subject], {
    stdio: 'ignore',
  });
  const port = await freePort();
  const redis = await owned(
    startRedis(['--tls-port', `${port}`, '--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', cert]),
  );
  await redis.call('acl', 'setuser', 'trees', 'on', '>p@ss', '~blue:*', '&blue:*', '+@all', '-@admin');
  const env = { REDIS_PREFIX: 'blue:', REDIS_TLS_CA_FILE: cert, REDIS_TLS_CERT_FILE: cert, REDIS_TLS_KEY_FILE: key };
  const { http } = await owned(startService({ ...env, REDIS_URL: `rediss://trees:p%40ss@127.0.0.1:${port}` }));
  await openSession(http);
  await churn(http, 1);
  expect(await redis.call('keys', '*session/*')).toEqual(
    expect.arrayContaining(['blue:{session/tv}', 'blue:{topology/backbone}:session/tv:log']),
  );

  const wrong = await owned(spawnService({ ...env, REDIS_URL: `rediss://trees:not-it@127.0.0.1:${port}` }));
  await wrong.http.get('/readyz').expect(503);
  await wrong.printed(/WRONGPASS/);
  expect(wrong.output()).not.toContain('not-it');
});

test('a full disk under the embedded store gives 503, loses nothing, and passes', async () => {
  const DATA_DIR = ownedFolder();
  const { http, pid, kill } = await owned(spawnService({ DATA_DIR }));
  await openSession(http);
  limitFileSize(pid, statSync(join(DATA_DIR, 'steinerd.mdb')).size);
  let answered = 0;
  while ((await http[answered % 2 ? 'delete' : 'put']('/v1/sessions/tv/members/Athens')).status === 200)
    expect(++answered).toBeLessThan(1000);
  await http.get('/readyz').expect(503);
  expect((await http.get('/v1/sessions/tv').expect(200)).body.version).toBe(answered);
  limitFileSize(pid, 'unlimited');
  await ready(http);
  await churn(http, 1);
  await kill();
  expect((await (await owned(startService({ DATA_DIR }))).http.get('/v1/sessions/tv')).body.version).toBe(answered + 1);
});

test('a DATA_DIR that cannot be used ends the command with one clear line', async () => {
  const service = launch(process.execPath, ['dist/cli/main.js', 'serve'], { DATA_DIR: 'package.json', PORT: '0' });
  expect(await service.exited).toBe(1);
  expect(service.output()).toMatch(/^steinerd: DATA_DIR package.json cannot be used/);
});
