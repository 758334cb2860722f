import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { readStore, readVariables } from '../../src/server/config.js';
import { openStore } from '../../src/store/open.js';
import { headAt, keyIn, type Store, tryWrite, type Write } from '../../src/store/store.js';
import { owned } from '../support/owned.js';
import { until } from '../support/processes.js';
import { inSync, replicaOf, startCluster, startRedis, startSlotEnforcing } from '../support/redis.js';
import { churn, type Http, openSession, startService } from '../support/service.js';
import { startSlowLink } from '../support/slow-link.js';
import { openSocket } from '../support/sockets.js';

const ready = (http: Http) => expect.poll(async () => (await http.get('/readyz')).status).toBe(200);
const asUser = (url: string, password = 'PASSWORD') => url.replace('//', `//steinerd:${password}@`);

/** The rules exactly as the manual gives them. */
const [LEAST_ACL, CLUSTER_ACL] = Array.from(
  readFileSync('docs/operations.md', 'utf8').matchAll(/^ACL SETUSER steinerd (.*)$/gm),
  ([, rules]) => rules.split(' '),
);

async function open(env: Record<string, string>) {
  const warnings: string[] = [];
  const store = await openStore(readStore(readVariables(env)), { info() {}, warn: (line) => warnings.push(line) });
  onTestFinished(() => store.close());
  return Object.assign(store, { warnings });
}

const append = (store: Store, key: string, write: Omit<Write, 'key'>) => tryWrite(store, { key, ...write });

const commitOf = (bytes: Uint8Array, entries: string[] = []) => ({
  head: 'h',
  firstVersion: 1,
  entries,
  snapshot: { version: 0, bytes },
  keepFrom: 0,
});

async function useEverything(env: Record<string, string>) {
  const quiet = { ...env, HISTORY: '2', RECHECK_MS: '3600000' };
  const [one, other] = [await owned(startService(quiet)), await owned(startService(quiet))];
  await Promise.all([ready(one.http), ready(other.http)]);
  await openSession(one.http);
  const watcher = await openSocket(other.url, '/v1/sessions/tv/watch');
  await watcher.next();
  const diffs = await churn(one.http, 1);
  expect(await watcher.take(1)).toEqual(diffs);
  await Promise.all([churn(one.http, 10), churn(other.http, 10, 'tv', 'Oslo')]);
  await other.http.get('/v1/sessions').expect(200);
  await other.http.delete('/v1/sessions/tv').expect(204);
  await one.http.delete('/v1/topologies/backbone').expect(204);
  const store = await open(env);
  await until(() =>
    store.probe().then(
      () => true,
      () => false,
    ),
  );
  expect(await append(store, 'large', commitOf(randomBytes(1 << 20)))).toBe(true);
  expect((await store.load('large'))?.snapshot.bytes.length).toBe(1 << 20);
}

test.each([
  ['is out of range', ['--databases', '1']],
  ['is forbidden', ['--user', 'default', 'on', 'nopass', '~*', '&*', '+@all', '-select']],
])('when its database %s, it says so and leaves database 0 alone', async (_, args) => {
  const redis = await owned(startRedis(args));
  const owner = await owned(startService({ REDIS_URL: redis.url }));
  await openSession(owner.http);
  const { http } = await owned(startService({ REDIS_URL: `${redis.url}/1`, REDIS_TIMEOUT_MS: '500' }));
  await http.delete('/v1/sessions/tv').expect(503);
  expect((await http.get('/readyz').expect(503)).body.detail).toContain('refuses the database in REDIS_URL');
  await owner.http.get('/v1/sessions/tv').expect(200);
});

test('a database that is refused only on reconnecting is not swapped either, and serves once it is back', async () => {
  const redis = await owned(startRedis());
  const store = await open({ REDIS_URL: `${redis.url}/1` });
  await append(store, 'key', commitOf(Buffer.of(1)));
  await redis.call('acl', 'setuser', 'default', '-select');
  await redis.call('client', 'kill', 'type', 'normal');
  await until(() => store.warnings.join().includes('refuses the database'));
  await expect(headAt(store, 'key')).rejects.toThrow('refuses the database');
  await redis.call('acl', 'setuser', 'default', '+select');
  await expect.poll(() => headAt(store, 'key').catch(() => {})).toBe('h');
});

test('the least ACL in the manual is enough, and Redis denies nothing', async () => {
  const redis = await owned(startRedis());
  await inSync(await owned(startRedis(replicaOf(redis))));
  await redis.call('acl', 'setuser', 'steinerd', ...LEAST_ACL);
  await useEverything({ REDIS_URL: `${asUser(redis.url)}/2`, REDIS_WAIT_REPLICAS: '1' });
  expect(await redis.call('acl', 'log')).toEqual([]);
});

test('on a Cluster the least ACL is enough, a wrong password is named, and /readyz asks every primary', async () => {
  const { env } = await owned(startCluster());
  const nodes = Array.from(
    env.REDIS_URL.matchAll(/:(\d+)/g),
    ([, port]) => new Redis(Number(port), '127.0.0.1', { protocol: 2 }),
  );
  onTestFinished(() => nodes.forEach((node) => void node.disconnect()));
  for (const node of nodes) await node.call('acl', 'setuser', 'steinerd', ...LEAST_ACL, ...CLUSTER_ACL);
  await useEverything({ ...env, REDIS_URL: asUser(env.REDIS_URL) });

  const store = await open({ ...env, REDIS_URL: asUser(env.REDIS_URL) });
  for (const node of nodes) {
    await store.probe();
    await node.config('SET', 'maxmemory', 1);
    await expect(store.probe()).rejects.toThrow('OOM');
    await node.config('SET', 'maxmemory', 0);
  }

  const wrong = await open({ ...env, REDIS_URL: asUser(env.REDIS_URL, 'not-it'), REDIS_TIMEOUT_MS: '500' });
  await expect.poll(() => wrong.warnings.join()).toMatch(/user or password in REDIS_URL: WRONGPASS/);
  await expect(wrong.probe()).rejects.toThrow('WRONGPASS');
  expect(wrong.warnings.join()).not.toContain('not-it');
});

test('the probe fails by name without any one command that a script runs', async () => {
  const redis = await owned(startRedis());
  await redis.call('acl', 'setuser', 'steinerd', ...LEAST_ACL);
  const store = await open({ REDIS_URL: asUser(redis.url) });
  const scripts = ['commit', 'stage', 'heads', 'read', 'load', 'counts', 'summary', 'enlist'];
  const lua = scripts.map((name) => readFileSync(`src/store/redis/lua/${name}.lua`, 'utf8')).join();
  const commands = new Set(Array.from(lua.matchAll(/redis\.call\('(\w+)'/g), ([, command]) => command));
  expect(commands).toContain('XADD');
  for (const command of [...commands, 'ZREM', 'HSCAN']) {
    await redis.call('acl', 'setuser', 'steinerd', `-${command}`);
    await expect(store.probe()).rejects.toThrow(`at ${command})`);
    await redis.call('acl', 'setuser', 'steinerd', `+${command}`);
    await store.probe();
  }
  expect(await redis.call('dbsize')).toBe(0);
});

test('a user who loses its channels still writes, and watchers on other replicas still follow', async () => {
  const redis = await owned(startRedis());
  await redis.call('acl', 'setuser', 'steinerd', 'on', '>PASSWORD', '~steinerd:*', '&*', '+@all');
  const env = { REDIS_URL: asUser(redis.url), RECHECK_MS: '50' };
  const [one, other] = [await owned(startService(env)), await owned(startService(env))];
  await openSession(one.http);
  const watcher = await openSocket(other.url, '/v1/sessions/tv/watch');
  await watcher.next();
  await redis.call('acl', 'setuser', 'steinerd', 'resetchannels');
  const diffs = await churn(one.http, 3);
  expect(await watcher.take(3)).toEqual(diffs);
  await one.http.delete('/v1/sessions/tv').expect(204);
  await one.http.get('/readyz').expect(200);
  const { warnings } = await open(env);
  await expect.poll(() => warnings.join()).toContain('may not publish');
});

test('on a slow link a large record goes up and comes down once, and small calls overtake it', async () => {
  const redis = await owned(startRedis());
  const link = await owned(startSlowLink(redis.port));
  const store = await open({ REDIS_URL: link.url, REDIS_TIMEOUT_MS: '3000' });
  const [bytes, entries] = [randomBytes(4e6), ['ü'.repeat(100_000), '', 'last']];
  // Each transfer outlasts the timeout.
  link.state.bytesPerMs = 1100;
  async function overtake<T>(way: 'up' | 'down', transfer: Promise<T>) {
    const before = link.state[way];
    await until(() => link.state[way] > before + 1e6);
    expect(await append(store, way, commitOf(Buffer.of(1)))).toBe(true);
    expect((await store.load(way))?.head).toBe('h');
    expect(link.state[way] - before).toBeLessThan(bytes.length);
    const result = await transfer;
    expect(link.state[way] - before).toBeLessThan(1.1 * bytes.length);
    return result;
  }
  expect(await overtake('up', append(store, 'large', commitOf(bytes, entries)))).toBe(true);
  const loaded = await overtake('down', store.load('large'));
  expect(bytes.equals(loaded?.snapshot.bytes ?? Buffer.of())).toBe(true);
  expect(loaded?.entries).toEqual(entries);
  expect((await store.read('large', 0, 10))?.entries).toEqual(entries);
  expect(await redis.call('keys', '*staged*')).toEqual([]);
});

test.each(['up', 'down'] as const)('a transfer that stalls on its way %s fails, and changes nothing', async (way) => {
  const link = await owned(startSlowLink((await owned(startRedis())).port));
  const store = await open({ REDIS_URL: link.url, REDIS_TIMEOUT_MS: '500' });
  const commit = commitOf(randomBytes(4e6));
  await append(store, 'large', commit);
  Object.assign(link.state, { bytesPerMs: 2000, up: 0, down: 0 });
  const transfer =
    way === 'up' ? append(store, 'large', { ...commit, expected: 'h', head: 'next' }) : store.load('large');
  await until(() => link.state[way] > 2e5);
  link.state.stalled = true;
  await expect(transfer).rejects.toMatchObject({ code: 'store-unavailable' });
  Object.assign(link.state, { bytesPerMs: Infinity, stalled: false });
  await expect.poll(async () => (await store.load('large').catch(() => {}))?.head).toBe('h');
});

test('a large write that loses a part is refused whole', async () => {
  const redis = await owned(startRedis());
  const link = await owned(startSlowLink(redis.port));
  const store = await open({ REDIS_URL: link.url });
  link.state.bytesPerMs = 2000;
  const refused = expect(append(store, 'large', commitOf(randomBytes(3e6)))).rejects.toThrow('did not reach Redis');
  await until(async () => (await redis.call('dbsize')) === 1);
  await redis.call('flushall');
  await refused;
  expect(await headAt(store, 'large')).toBeUndefined();
});

test('WAIT holds up no read, and lasts as long as a slow replica advances', async () => {
  const redis = await owned(startRedis());
  const link = await owned(startSlowLink(redis.port));
  const replica = await owned(startRedis(['--replicaof', '127.0.0.1', `${link.port}`]));
  await inSync(replica);
  const env = { REDIS_URL: redis.url, REDIS_WAIT_REPLICAS: '1' };
  const patient = await open({ ...env, REDIS_TIMEOUT_MS: '600000' });
  await patient.probe();
  link.state.stalled = true;
  const write = append(patient, 'small', commitOf(Buffer.of(1)));
  await until(async () => /blocked_clients:1/.test(String(await redis.call('info', 'clients'))));
  expect(await headAt(patient, 'small')).toBe('h');
  Object.assign(link.state, { stalled: false, bytesPerMs: 4000 });
  expect(await write).toBe(true);

  const store = await open({ ...env, REDIS_TIMEOUT_MS: '600' });
  expect(await append(store, 'large', commitOf(randomBytes(4e6)))).toBe(true);
  expect(await replica.call('hstrlen', 'steinerd:{large}', 'snapshot')).toBe(4e6);
});

test('commits and loads that share a call fail alone', async () => {
  const redis = await owned(startRedis());
  const store = await open({ REDIS_URL: redis.url });
  await redis.call('set', 'steinerd:{net}:b/x', 'something else');
  await redis.call('config', 'resetstat');
  const outcomes = (work: (key: string) => Promise<unknown>) =>
    Promise.all(['a', 'b', 'é'].map((key) => work(keyIn('net', `${key}/x`)).catch(({ code }) => code)));
  const first = {
    firstVersion: 1,
    entries: ['\u{1f333}'],
    snapshot: { version: 0, bytes: Buffer.of(0, 255) },
    keepFrom: 0,
  };
  expect(await outcomes((key) => append(store, key, { head: key.at(-3), ...first }))).toEqual([true, false, true]);
  const loaded = (head: string) => ({ head, firstVersion: 1, entries: first.entries, snapshot: first.snapshot });
  expect(await outcomes((key) => store.load(key))).toEqual([loaded('a'), 'damaged-record', loaded('é')]);
  expect(await redis.call('info', 'commandstats')).toMatch(/cmdstat_eval:calls=2,/);
});

test('a stray entry in one log of a commit is found before another is written', async () => {
  const redis = await owned(startRedis());
  const store = await open({ REDIS_URL: redis.url });
  const keys = ['a', 'b'].map((name) => keyIn('net', `session/${name}`));
  for (const key of keys) await append(store, key, { head: 'h0' });
  await redis.call('xadd', 'steinerd:{net}:session/b:log', '1-0', 'entry', 'junk');
  const writes = keys.map((key) => ({ key, expected: 'h0', head: 'h1', entries: ['first'] }));
  expect(await store.commit({ writes })).toEqual({ refused: 'damaged', key: keys[1] });
  expect(await store.read(keys[0], 0, 9)).toEqual({ head: 'h0', entries: [] });
});

test('a writer that lost a race gets the next commit of all its logs', async () => {
  const env = { REDIS_URL: (await owned(startRedis())).url };
  const [slow, busy] = [await open(env), await open(env)];
  const [a, b] = ['a', 'b'].map((name) => keyIn('net', name));
  for (const key of [a, b]) await append(busy, key, { head: 'h1' });
  const both = (expected: string) => ({
    writes: [a, b].map((key) => ({ key, expected, head: 'h2' })),
    lease: { since: 5, holdMs: 60_000 },
  });
  expect(await slow.commit(both('h0'))).toEqual({ refused: 'head' });
  const later = { writes: [{ key: b, expected: 'h1', head: 'h9' }], lease: { since: 6, holdMs: 1 } };
  expect(await busy.commit(later)).toEqual({ refused: 'lease' });
  expect(await slow.commit(both('h1'))).toEqual({});
});

test('a write on a Cluster is one call', async () => {
  const { env, nodes } = await owned(startCluster());
  const { http } = await owned(startService(env));
  await openSession(http, 'tv', { bandwidth: 5 });
  await churn(http, 2);
  // The check of all pointers after connecting names the session too, so it must be over.
  await sleep(1000);
  const commits: string[][] = [];
  for (const { port } of nodes) {
    const monitor = await new Redis(port, '127.0.0.1', { protocol: 2, lazyConnect: true }).monitor();
    onTestFinished(() => monitor.disconnect());
    monitor.on(
      'monitor',
      (_time, args, source) => source !== 'lua' && /:session\/tv|{session\/tv/.test(`${args}`) && commits.push(args),
    );
  }
  await http.put('/v1/sessions/tv/members/Oslo').expect(200);
  await http.delete('/v1/sessions/tv/members/Oslo').expect(200);
  await expect.poll(() => commits.filter((args) => `${args}`.includes('"cause"')).length).toBe(2);
  expect(commits).toHaveLength(2);
});

test('the default mode works on an endpoint that enforces hash slots', async () => {
  const { url } = await owned(startSlotEnforcing());
  const { http } = await owned(startService({ REDIS_URL: url }));
  const names = ['a', 'b', 'c', 'd'];
  await openSession(http, 'tv', { members: ['Oslo'] });
  await Promise.all(names.map((name) => openSession(http, name, { bandwidth: 1 })));
  await Promise.all(
    names.map((name) => http.put(`/v1/sessions/on-${name}`).send({ metric: 'geo', labels: { name } }).expect(201)),
  );
  await Promise.all(names.map((name) => churn(http, 3, name)));
  await http
    .patch('/v1/topologies/backbone')
    .send({ nodes: [{ id: 'Athens', up: false }] })
    .expect(200);
  expect((await http.get('/v1/sessions').expect(200)).body.sessions).toHaveLength(9);
  await Promise.all(names.map((name) => http.delete(`/v1/sessions/${name}`).expect(204)));
});

test('a full Redis still serves reads and deletions', async () => {
  const redis = await owned(startRedis());
  const { http } = await owned(startService({ REDIS_URL: redis.url, MAX_LOADED_SESSIONS: '1' }));
  const links = ['B', 'C'].map((to) => ({ id: to, from: 'A', to, capacity: 100 }));
  await http.put('/v1/topologies/net').send({ links }).expect(201);
  const bodies = {
    plain: {},
    reserving: { bandwidth: 10 },
    waiting: { bandwidth: 95 },
    tunnels: { algorithm: 'fully-dynamic' },
  };
  for (const [name, body] of Object.entries(bodies))
    await http
      .put(`/v1/sessions/${name}`)
      .send({ topology: 'net', root: 'A', members: ['B'], ...body })
      .expect(201);
  await http
    .patch('/v1/topologies/net')
    .send({ links: [{ id: 'C', up: false }] })
    .expect(200);
  await redis.call('config', 'set', 'maxmemory', 1);
  await http.put('/v1/sessions/plain/members/C').expect(503);
  for (const name of Object.keys(bodies)) {
    expect((await http.get(`/v1/sessions/${name}`).expect(200)).body.unrepaired).toBeUndefined();
    await http.get(`/v1/sessions/${name}/diffs`).expect(200);
  }
  expect((await http.get('/v1/sessions?topology=net').expect(200)).body.total).toBe(4);
  for (const name of Object.keys(bodies)) await http.delete(`/v1/sessions/${name}`).expect(204);
  await http.delete('/v1/topologies/net').expect(204);
  expect(await redis.call('keys', '*')).toEqual([]);
});
