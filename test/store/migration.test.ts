import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { migrate } from '../../src/sessions/migration/migrate.js';
import { headAt, keyIn, type Store, tryWrite } from '../../src/store/store.js';
import { holding, QUIET, startReplica, storeAt } from '../support/held-store.js';
import { checkAsRelease, fillAsRelease, fixture } from '../support/old-store.js';
import { owned, ownedFolder, STORES } from '../support/owned.js';
import { steinerd } from '../support/processes.js';
import { startCluster, startRedis, startSentinel } from '../support/redis.js';
import { type Http, spawnService } from '../support/service.js';
import { checkUsage } from '../support/usage.js';

const getter = (http: Http) => async (path: string) => (await http.get(path).expect(200)).body;
const STEADY = keyIn('topology/backbone', 'session/steady');

async function checkWhole(store: Store, format: number) {
  const get = getter((await startReplica(store)).http);
  await checkAsRelease(get, format);
  const { links, nodes } = await get('/v1/topologies/backbone');
  const isUp = (id: string) => nodes.find((node) => node.id === id).up !== false;
  const live = links.map((link) => ({ ...link, up: link.up !== false && isUp(link.from) && isUp(link.to) }));
  const { sessions } = await get('/v1/sessions?topology=backbone');
  const states = await Promise.all(sessions.map(({ name }) => get(`/v1/sessions/${encodeURIComponent(name)}`)));
  expect(states.length).toBeGreaterThan(5);
  checkUsage((await get('/v1/topologies/backbone/usage?limit=1000')).links, states, live);
}

async function oldStore(env: Record<string, string>, format = 2) {
  const store = await storeAt(env);
  await fillAsRelease(store, format);
  return store;
}

async function redisOfRelease(format: number, args: string[] = []) {
  const folder = ownedFolder();
  writeFileSync(join(folder, 'dump.rdb'), fixture(format, 'dump.rdb'));
  return owned(startRedis(['--dir', folder, ...args], ''));
}

describe.each([1, 2])('format %i', (format) => {
  test.each(Object.entries({ Sentinel: startSentinel, 'a Cluster': startCluster }))(
    'opens whole on %s',
    async (_, start) => {
      await checkWhole(
        await oldStore((await owned<{ env: Record<string, string>; stop(): unknown }>(start())).env, format),
        format,
      );
    },
  );

  test('leaves nothing of the old layout, and nothing that an earlier release would take for its own', async () => {
    const redis = await redisOfRelease(format);
    const { output } = await owned(spawnService({ REDIS_URL: redis.url }));
    expect(output()).toMatch(
      /Migrating to format 3: topologies 1, sessions \d+.*The store is in format 3.*listens at/s,
    );
    const keys = (await redis.call('keys', '*')) as string[];
    expect(keys.filter((key) => /:(users|totals|held:.*)$|backbone}:list|{session\/steady}:log/.test(key))).toEqual([]);
    for (const name of ['session/steady', 'topology/backbone'])
      expect(await redis.call('hget', `steinerd:{${name}}`, 'head')).toMatch(/^3\t/);
  });
});

test('it can be killed before any of its writes, and the next start finishes it', async () => {
  const env = await STORES.redis();
  let kills = 0;
  for (let isDone = false; !isDone; kills++) {
    const real = await oldStore({ ...env, REDIS_PREFIX: `${kills}:` });
    const { store, hold, die } = holding(real);
    let count = 0;
    const { reached, release } = hold(() => count++ === kills);
    void reached.then(die).then(release);
    isDone = await migrate(store, QUIET).then(
      () => true,
      () => false,
    );
    await migrate(real, QUIET);
    const { sessions, total } = await getter((await startReplica(real)).http)('/v1/sessions?topology=backbone');
    expect([sessions.length, total, await real.usage.counts('topology/backbone', 'ticket')]).toEqual([
      11,
      11,
      new Map(),
    ]);
    if (kills % 8 === 0 || isDone) await checkWhole(real, 2);
  }
  expect(kills).toBeGreaterThan(40);
});

const STEPS = {
  ticket: ({ writes: [{ key, expected }] }) => key === STEADY && !expected,
  fence: ({ writes: [{ key, replaces }] }) => key === 'session/steady' && !replaces,
  copy: ({ writes: [{ key, snapshot }] }) => key === STEADY && snapshot,
  pointer: ({ writes: [{ key, replaces }] }) => key === 'session/steady' && replaces,
};

describe.each(Object.keys(STEPS))('a slow second migrator, held before its %s,', (step) => {
  test.each(['deleted', 'written'])('does no harm to a session that is %s meanwhile', async (fate) => {
    const real = await oldStore(await STORES.embedded());
    const { store, hold } = holding(real);
    const { reached, release } = hold(STEPS[step]);
    const slow = migrate(store, QUIET);
    await reached;
    const { http } = await startReplica(real);
    if (fate === 'deleted') await http.delete('/v1/sessions/steady').expect(204);
    else await http.put('/v1/sessions/steady/members/Riga').expect(200);
    const all = async () => [
      await real.load(STEADY),
      await headAt(real, 'session/steady'),
      await real.usage.counts('topology/backbone', 't'),
    ];
    const before = await all();
    release();
    await slow;
    expect(await all()).toEqual(before);
  });
});

test('a write that an earlier release makes before the fence is moved too, and one after it is refused', async () => {
  const real = await oldStore(await STORES.embedded(), 1);
  const { store, hold } = holding(real);
  const [fence, copy] = [hold(STEPS.fence), hold(STEPS.copy)];
  const migrating = migrate(store, QUIET);
  // An earlier release writes with the head that it read. This moves the count of changes that took no version.
  const write = (expected: string) => ({
    key: 'session/steady',
    expected,
    head: expected.replace(/"revision":\d+/, (text) => `${text}7`.replace(':0', ':')),
  });
  await fence.reached;
  const early = write((await headAt(real, 'session/steady')) as string);
  expect(await tryWrite(real, early)).toBe(true);
  fence.release();
  await copy.reached;
  expect(await tryWrite(real, write(early.head))).toBe(false);
  copy.release();
  await migrating;
  expect(await headAt(real, STEADY)).toContain(/"revision":\d+/.exec(early.head)?.[0]);
});

test('what an earlier release creates after the start is migrated when it is first used', async () => {
  const store = await storeAt(await STORES.redis());
  const { http } = await startReplica(store);
  await fillAsRelease(store, 1);
  const { edges } = JSON.parse(fixture(1, 'expected.json').toString()).answers['/v1/sessions/steady'];
  const { body } = await http
    .patch('/v1/topologies/backbone')
    .send({ links: [{ id: edges[0].link, up: false }] })
    .expect(200);
  expect(body.sessions.map(({ name }) => name)).toContain('steady');
});

test('a damaged session stays as it is, and can be deleted by force', async () => {
  const redis = await redisOfRelease(2);
  await redis.call('hset', 'steinerd:{session/steady}', 'snapshot', 'junk');
  const before = await redis.call('dump', 'steinerd:{session/steady}');
  const { http, output } = await owned(spawnService({ REDIS_URL: redis.url }));
  expect(output()).toMatch(/not migrated.*steady/);
  expect((await http.get('/v1/sessions/steady').expect(500)).body.code).toBe('damaged-record');
  await http.get('/v1/sessions/capped').expect(200);
  expect(await redis.call('dump', 'steinerd:{session/steady}')).toEqual(before);
  await http.delete('/v1/sessions/steady?force=true').expect(204);
  await http.get('/v1/sessions/steady').expect(404);
});

test('a Redis that lacks the room stops it by name, before anything is changed', async () => {
  const redis = await redisOfRelease(2, ['--enable-debug-command', 'yes']);
  const used = Number(/used_memory:(\d+)/.exec(String(await redis.call('info', 'memory')))?.[1]);
  await redis.call('config', 'set', 'maxmemory', used + 500_000);
  const before = await redis.call('debug', 'digest');
  const { code, output } = await steinerd(['serve'], { REDIS_URL: redis.url, PORT: '0' });
  expect([code, output]).toEqual([
    1,
    expect.stringContaining(`steinerd: Redis at 127.0.0.1:${redis.port} lacks the room`),
  ]);
  expect(await redis.call('debug', 'digest')).toBe(before);
  await redis.call('config', 'set', 'maxmemory', used + 5_000_000);
  await checkWhole(await storeAt({ REDIS_URL: redis.url }), 2);
});

test("on a Cluster, a session's source stays until the replicas of its new node have the copy", async () => {
  const { env, addReplicas } = await owned(startCluster());
  const replicas = await addReplicas();
  const store = await oldStore({ ...env, REDIS_TIMEOUT_MS: '1000' });
  for (const replica of replicas) replica.signal('SIGSTOP');
  await expect(migrate(store, QUIET)).rejects.toThrow('confirmed the write');
  expect((await store.load('session/steady'))?.snapshot.bytes.length).toBeGreaterThan(0);
  for (const replica of replicas) replica.signal('SIGCONT');
  await checkWhole(store, 2);
});
