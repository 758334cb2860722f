import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { readStore, readVariables } from '../../src/server/config.js';
import { allListings, freshId } from '../../src/sessions/records/catalog.js';
import { Repairs } from '../../src/sessions/repairs/repairs.js';
import { Holder } from '../../src/sessions/usage/holder.js';
import { addressOf, amountOf, directionTerm } from '../../src/sessions/usage/terms.js';
import { openStore } from '../../src/store/open.js';
import { owned, ownedFolder, STORES } from '../support/owned.js';
import { steinerd } from '../support/processes.js';
import { startCluster, startRedis } from '../support/redis.js';
import { type Http, startService } from '../support/service.js';
import { checkUsage } from '../support/usage.js';

const NET = { links: ['B', 'C'].map((to) => ({ id: `to${to}`, from: 'A', to, capacity: 20 })) };
const stream = { topology: 'net', root: 'A', members: ['B'], bandwidth: 10 };

const get = async (http: Http, path: string) => (await http.get(path).expect(200)).body;
const open = (http: Http, name: string, body = {}) =>
  http
    .put(`/v1/sessions/${name}`)
    .send({ ...stream, ...body })
    .expect(201);
const reserved = async (http: Http) =>
  Object.fromEntries((await get(http, '/v1/topologies/net/usage')).links.map((row) => [row.link, row.reserved]));

async function storeAt(env: Record<string, string>) {
  const store = await openStore(readStore(readVariables(env)), { info: () => {}, warn: () => {} });
  onTestFinished(() => store.close());
  return store;
}

async function serve(env: Record<string, string>) {
  const service = await owned(startService(env));
  await service.http.put('/v1/topologies/net').send(NET).expect(201);
  return service;
}

describe.each(Object.entries({ redis: STORES.redis, cluster: async () => (await owned(startCluster())).env }))(
  'on %s',
  (_kind, newStore) => {
    test('room that a dead replica claimed comes back, and a frozen one can no longer append', async () => {
      const env = await newStore();
      const [{ http }, store] = [await serve(env), await storeAt(env)];
      await open(http, 'old', { members: [] });
      const [existing] = await allListings(store, 'topology/net');
      const [unborn, expected] = [{ name: 'new', id: freshId() }, await store.head('session/old')];
      await store.enlist('session/new', unborn.id);
      for (const listing of [existing, unborn]) {
        await new Holder({ store }, addressOf('net', listing)).claim('7~', [
          [directionTerm('toB', 'A', 'B'), amountOf(10)],
        ]);
      }
      await open(http, 'waiter');
      await expect.poll(async () => (await get(http, '/v1/sessions/waiter')).unreachable).toEqual([]);
      await expect.poll(() => reserved(http)).toEqual({ toB: 10 });
      const commit = { head: 'late', firstVersion: 1, entries: [], keepFrom: 0 };
      expect(await store.append('session/old', { ...commit, expected })).toBe(false);
      expect(await store.append('session/new', { ...commit, ticket: unborn.id })).toBe(false);
      expect((await get(http, '/v1/sessions?topology=net')).total).toBe(2);
    });
  },
);

test('repairs that were cut short are finished, though nobody uses their sessions', async () => {
  const { http } = await serve(await STORES.redis());
  await open(http, 'idle');
  const after = vi.spyOn(Repairs.prototype, 'after').mockResolvedValueOnce({ sessions: [], unrepaired: [] });
  onTestFinished(() => after.mockRestore());
  await http
    .patch('/v1/topologies/net')
    .send({ links: [{ id: 'toB', up: false }] })
    .expect(200);
  expect(await reserved(http)).toEqual({ toB: 10 });
  await expect.poll(() => reserved(http)).toEqual({});
});

test.each(['topology', 'session'])(
  'when Redis loses the last writes to %s keys, the record follows the sessions',
  async (lost) => {
    const redis = await owned(startRedis());
    const { http } = await serve({ REDIS_URL: redis.url });
    await open(http, 'moved');
    await open(http, 'gone');
    const keys = async () => (await redis.call('keys', `steinerd:{${lost}/*`)) as string[];
    const saved = await keys();
    for (const key of saved) await redis.call('copy', key, `saved:${key}`);
    await http.post('/v1/sessions/moved/changes').send({ add: ['C'], delete: ['B'] });
    await http.delete('/v1/sessions/gone').expect(204);
    await open(http, 'fresh', { bandwidth: 5 });
    // As when one node of a Cluster goes back in time, and the others do not.
    const restore = `for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end
    for _, key in ipairs(redis.call('KEYS', 'saved:*')) do redis.call('RENAME', key, string.sub(key, 7)) end`;
    await redis.call('eval', restore, 0, lost === 'topology' ? 'steinerd:{topology/*' : 'steinerd:{session/*');
    if (lost === 'session') await redis.call('del', 'steinerd:{session/gone}');
    await expect.poll(() => reserved(http)).toEqual(lost === 'topology' ? { toB: 5, toC: 10 } : { toB: 10 });
    await expect
      .poll(async () => (await get(http, '/v1/sessions?topology=net')).total)
      .toBe(lost === 'topology' ? 2 : 1);
  },
);

test('an import reserves what its sessions hold, and the lowest priority gives way where that does not fit', async () => {
  const [source, target] = [await STORES.embedded(), await STORES.redis()];
  const [early, late] = ['early', 'late'].map((name) => join(source.DATA_DIR, name));
  const { http: first } = await serve(source);
  await open(first, 'low', { bandwidth: 15 });
  await steinerd(['export', early], source);
  await first.delete('/v1/sessions/low').expect(204);
  await open(first, 'high', { priority: 0 });
  await steinerd(['export', late], source);

  expect((await steinerd(['import', early], target)).output).not.toMatch(/more is reserved/);
  expect(await steinerd(['import', late], target)).toMatchObject({
    code: 0,
    output: expect.stringMatching(/more is reserved/),
  });
  const { http } = await owned(startService(target));
  await expect.poll(() => reserved(http)).toEqual({ toB: 10 });
  expect((await get(http, '/v1/sessions/low')).blocked).toEqual({ B: 'capacity' });
});

describe('sessions of format 1', () => {
  async function serveFixture() {
    const folder = ownedFolder();
    writeFileSync(join(folder, 'dump.rdb'), gunzipSync(readFileSync('test/store/fixtures/format-1/dump.rdb.gz')));
    const env = { REDIS_URL: (await owned(startRedis(['--dir', folder], ''))).url };
    const [{ http }, store] = [await owned(startService(env)), await storeAt(env)];
    const names: string[] = (await get(http, '/v1/sessions?topology=backbone')).sessions.map(({ name }) => name);
    return {
      http,
      formats: async () =>
        new Set((await store.heads(names.map((name) => `session/${name}`))).map((head) => head?.[0])),
      async check() {
        const { links: usage } = await get(http, '/v1/topologies/backbone/usage');
        const { links, nodes } = await get(http, '/v1/topologies/backbone');
        const isUp = (id: string) => nodes.find((node) => node.id === id).up !== false;
        const live = links.map((link) => ({ ...link, up: link.up !== false && isUp(link.from) && isUp(link.to) }));
        const states = await Promise.all(names.map((name) => get(http, `/v1/sessions/${encodeURIComponent(name)}`)));
        checkUsage(usage, states, live);
      },
    };
  }

  test('are recorded as they are', async () => {
    const { formats, check } = await serveFixture();
    await check();
    expect(await formats()).toEqual(new Set('1'));
  });

  test.each([true, false])('are all fenced by the first failure (recorded before: %s)', async (isRecorded) => {
    const { http, formats, check } = await serveFixture();
    if (isRecorded) await check();
    const failure = { links: [{ id: (await get(http, '/v1/sessions/steady')).edges[0].link, up: false }] };
    expect((await http.patch('/v1/topologies/backbone').send(failure)).body.sessions).not.toEqual([]);
    expect(await formats()).toEqual(new Set('2'));
    await vi.waitFor(check, 10_000);
  });
});
