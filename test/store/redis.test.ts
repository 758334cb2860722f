import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { readStore, readVariables } from '../../src/server/config.js';
import { openStore } from '../../src/store/open.js';
import { owned } from '../support/owned.js';
import { until } from '../support/processes.js';
import { inSync, replicaOf, startCluster, startRedis } from '../support/redis.js';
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
  expect(await store.append('large', commitOf(randomBytes(1 << 20)))).toBe(true);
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
  await store.append('key', commitOf(Buffer.of(1)));
  await redis.call('acl', 'setuser', 'default', '-select');
  await redis.call('client', 'kill', 'type', 'normal');
  await until(() => store.warnings.join().includes('refuses the database'));
  await expect(store.head('key')).rejects.toThrow('refuses the database');
  await redis.call('acl', 'setuser', 'default', '+select');
  await expect.poll(() => store.head('key').catch(() => {})).toBe('h');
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
  const scripts = ['append', 'stage', 'read', 'load', 'remove', 'attach', 'enlist'];
  const lua = scripts.map((name) => readFileSync(`src/store/redis/lua/${name}.lua`, 'utf8')).join();
  const commands = new Set(Array.from(lua.matchAll(/redis\.call\('(\w+)'/g), ([, command]) => command));
  expect(commands).toContain('XADD');
  for (const command of [...commands, 'ZREM', 'ZRANGEBYLEX']) {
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
    expect(await store.append(way, commitOf(Buffer.of(1)))).toBe(true);
    expect((await store.load(way))?.head).toBe('h');
    expect(link.state[way] - before).toBeLessThan(bytes.length);
    const result = await transfer;
    expect(link.state[way] - before).toBeLessThan(1.1 * bytes.length);
    return result;
  }
  expect(await overtake('up', store.append('large', commitOf(bytes, entries)))).toBe(true);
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
  await store.append('large', commit);
  Object.assign(link.state, { bytesPerMs: 2000, up: 0, down: 0 });
  const transfer =
    way === 'up' ? store.append('large', { ...commit, expected: 'h', head: 'next' }) : store.load('large');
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
  const refused = expect(store.append('large', commitOf(randomBytes(3e6)))).rejects.toThrow('did not reach Redis');
  await until(async () => (await redis.call('dbsize')) === 1);
  await redis.call('flushall');
  await refused;
  expect(await store.head('large')).toBeUndefined();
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
  const write = patient.append('small', commitOf(Buffer.of(1)));
  await until(async () => /blocked_clients:1/.test(String(await redis.call('info', 'clients'))));
  expect(await patient.head('small')).toBe('h');
  Object.assign(link.state, { stalled: false, bytesPerMs: 4000 });
  expect(await write).toBe(true);

  const store = await open({ ...env, REDIS_TIMEOUT_MS: '600' });
  expect(await store.append('large', commitOf(randomBytes(4e6)))).toBe(true);
  expect(await replica.call('hstrlen', 'steinerd:{large}', 'snapshot')).toBe(4e6);
});

test('appends and loads that share a call fail alone', async () => {
  const redis = await owned(startRedis());
  const store = await open({ REDIS_URL: redis.url });
  await redis.call('set', 'steinerd:{b}', 'something else');
  await redis.call('config', 'resetstat');
  const outcomes = (work: (key: string) => Promise<unknown>) =>
    Promise.all(['a', 'b', 'é'].map((key) => work(key).catch(({ code }) => code)));
  const first = {
    firstVersion: 1,
    entries: ['\u{1f333}'],
    snapshot: { version: 0, bytes: Buffer.of(0, 255) },
    keepFrom: 0,
  };
  expect(await outcomes((key) => store.append(key, { head: key, ...first }))).toEqual([true, 'damaged-record', true]);
  const loaded = (head: string) => ({ head, firstVersion: 1, entries: first.entries, snapshot: first.snapshot });
  expect(await outcomes((key) => store.load(key))).toEqual([loaded('a'), 'damaged-record', loaded('é')]);
  expect(await redis.call('info', 'commandstats')).toMatch(/cmdstat_eval:calls=2,/);
});
