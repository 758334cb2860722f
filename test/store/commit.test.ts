/** Each test holds one replica's commit at the point where a rule matters, and lets another replica act meanwhile. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Transaction } from '../../src/store/store.js';
import { startReplica, storeAt } from '../support/held-store.js';
import { owned, STORES } from '../support/owned.js';
import { steinerd } from '../support/processes.js';
import { startRedis } from '../support/redis.js';
import { type Http, startService } from '../support/service.js';

const NET = { links: ['B', 'C'].map((to) => ({ id: `to${to}`, from: 'A', to, capacity: 20 })) };
const DETOUR = { links: [...NET.links, { id: 'BC', from: 'B', to: 'C', weight: 5 }] };
const stream = { topology: 'net', root: 'A', members: ['B'], bandwidth: 10 };

const get = async (http: Http, path: string) => (await http.get(path).expect(200)).body;
const create = (http: Http, name: string, body = {}) => http.put(`/v1/sessions/${name}`).send({ ...stream, ...body });
const open = (http: Http, name: string, body = {}) => create(http, name, body).expect(201);
const setLink = (http: Http, link: object) => http.patch('/v1/topologies/net').send({ links: [link] });
/** It loads no session, and so repairs none. */
const reserved = async (http: Http) =>
  Object.fromEntries((await get(http, '/v1/topologies/net/usage')).links.map((row) => [row.link, row.reserved]));
/** A request is sent once it is awaited. */
const sent = <T>(request: PromiseLike<T>) => Promise.resolve(request);
const firstCommit = ({ writes }: Transaction) =>
  writes.some(({ key, snapshot }) => key.includes('session/') && snapshot);

async function serve(env: Record<string, string>) {
  const service = await owned(startService(env));
  await service.http.put('/v1/topologies/net').send(NET).expect(201);
  return service;
}

describe.each(Object.entries(STORES))('in the %s store', (_kind, newStore) => {
  async function twoReplicas(topology: object = NET) {
    const store = await storeAt(await newStore());
    const [one, other] = [await startReplica(store), await startReplica(store)];
    await one.http.put('/v1/topologies/net').send(topology).expect(201);
    return { one, other, store };
  }

  test('a join that was computed before a failure is computed again', async () => {
    const { one, other } = await twoReplicas(DETOUR);
    await open(one.http, 'tv', { members: [], bandwidth: 0 });
    const { reached, release } = one.hold('session/tv');
    const joining = sent(one.http.put('/v1/sessions/tv/members/B'));
    await reached;
    expect((await setLink(other.http, { id: 'toB', up: false })).body.sessions).toEqual([]);
    release();
    expect((await joining).body.added.map(({ link }) => link)).toEqual(['toC', 'BC']);
  });

  test('a join that is outrun by changes of the topology is kept, and then repaired', async () => {
    const { one, other } = await twoReplicas(DETOUR);
    await open(one.http, 'tv', { members: [], bandwidth: 0 });
    const gates = [1, 2, 3].map(() => one.hold('session/tv'));
    const joining = sent(one.http.put('/v1/sessions/tv/members/B'));
    for (const [at, { reached, release }] of gates.entries()) {
      await reached;
      await setLink(other.http, { id: 'BC', weight: 6 + at }).expect(200);
      // The fourth attempt reads the topology before its step, and again before its commit.
      if (at === 2) one.beforeRead('topology/net', 2, () => setLink(other.http, { id: 'toB', up: false }));
      release();
    }
    expect((await joining).body.added.map(({ link }) => link)).toEqual(['toB']);
    await expect.poll(async () => Object.keys(await reserved(other.http))).toEqual(['toC', 'BC']);
  });

  test('a replica that found no need for a repair looks again once it has caught up', async () => {
    const { one, other } = await twoReplicas(DETOUR);
    await open(one.http, 'tv', { members: [], bandwidth: 0 });
    await other.http.put('/v1/sessions/tv/members/B').expect(200);
    const { reached, release } = other.hold('session/tv');
    const failing = sent(setLink(other.http, { id: 'toB', up: false }));
    await reached;
    // It learns of the failure, and still holds the tree without B.
    await get(one.http, '/v1/topologies/net');
    await one.http.put('/v1/sessions/tv/members/C').expect(200);
    release();
    await failing;
    expect((await get(one.http, '/v1/sessions/tv')).edges.map(({ link }) => link).sort()).toEqual(['BC', 'toC']);
  });

  test('a join whose room is taken meanwhile waits', async () => {
    const { one, other } = await twoReplicas();
    await open(one.http, 'tv', { members: [] });
    const { reached, release } = one.hold('session/tv');
    const joining = sent(one.http.put('/v1/sessions/tv/members/B'));
    await reached;
    await open(other.http, 'wide', { bandwidth: 15 });
    release();
    expect((await joining).body.blocked).toEqual({ B: 'capacity' });
    expect(await reserved(one.http)).toEqual({ toB: 15 });
  });

  test('a join that another has overtaken goes on from that', async () => {
    const { one, other } = await twoReplicas();
    await open(one.http, 'tv', { members: [] });
    const { reached, release } = one.hold('session/tv');
    const joining = sent(one.http.put('/v1/sessions/tv/members/B'));
    await reached;
    await other.http.put('/v1/sessions/tv/members/B').expect(200);
    release();
    expect((await joining).body).toMatchObject({ version: 1, joined: [] });
    expect(await reserved(one.http)).toEqual({ toB: 10 });
  });

  test('room that is freed while a member begins to wait is offered to it', async () => {
    const { one, other } = await twoReplicas();
    await open(one.http, 'wide', { bandwidth: 15 });
    await open(one.http, 'tv', { members: [] });
    const { reached, release } = one.hold('session/tv');
    const joining = sent(one.http.put('/v1/sessions/tv/members/B'));
    await reached;
    await other.http.delete('/v1/sessions/wide').expect(204);
    release();
    expect((await joining).body.blocked).toEqual({ B: 'capacity' });
    await expect.poll(() => reserved(one.http)).toEqual({ toB: 10 });
  });

  test('the sessions of one plan are committed together, and planned again if one of them has moved', async () => {
    const { one, other } = await twoReplicas({
      links: [NET.links[0], NET.links[1]].map((link) => ({ ...link, capacity: 0 })),
    });
    for (const name of ['first', 'second']) await open(one.http, name);
    const { reached, release } = one.hold('session/first');
    const widening = sent(setLink(one.http, { id: 'toB', capacity: 20 }));
    await reached;
    await other.http.delete('/v1/sessions/second').expect(204);
    expect(await reserved(other.http)).toEqual({});
    release();
    expect((await widening).body.sessions.map(({ name }) => name)).toEqual(['first']);
    expect(await reserved(other.http)).toEqual({ toB: 10 });
  });

  test('a read or a join on another replica does not take room ahead of the reconciler', async () => {
    const { one, other } = await twoReplicas({
      links: [NET.links[0], { ...NET.links[1], capacity: 10 }, DETOUR.links[2]],
    });
    await open(one.http, 'low');
    await open(one.http, 'high', { priority: 0 });
    const { reached, release } = one.hold('session/high');
    const failing = sent(setLink(one.http, { id: 'toB', up: false }));
    await reached;
    const others = [sent(other.http.get('/v1/sessions/low')), sent(other.http.put('/v1/sessions/low/members/A'))];
    // The other replica has had its turn once it answers a later request.
    for (let turn = 0; turn < 5; turn++) await reserved(other.http);
    release();
    expect((await failing).body.sessions).toMatchObject([
      { name: 'high', cutOff: [] },
      { name: 'low', cutOff: ['B'] },
    ]);
    for (const { body } of await Promise.all(others)) expect(body.blocked).toEqual({ B: 'capacity' });
  });

  test('a creation that is held loses its name to a later one, and stores nothing', async () => {
    const { one, other } = await twoReplicas();
    await one.http.put('/v1/topologies/second').send(NET).expect(201);
    const { reached, release } = one.hold(firstCommit);
    const slow = sent(create(one.http, 'tv'));
    await reached;
    await other.http.get('/v1/sessions/tv').expect(404);
    await open(other.http, 'tv', { topology: 'second' });
    release();
    expect((await slow).body.code).toBe('session-exists');
    expect(await reserved(one.http)).toEqual({});
    expect(await get(one.http, '/v1/sessions')).toMatchObject({ total: 1, sessions: [{ topology: 'second' }] });
  });

  test('a creation that is held fails when its topology is deleted', async () => {
    const { one, other } = await twoReplicas();
    const { reached, release } = one.hold(firstCommit);
    const slow = sent(create(one.http, 'tv'));
    await reached;
    await other.http.delete('/v1/topologies/net').expect(204);
    release();
    expect((await slow).body.code).toBe('no-such-topology');
    expect((await get(one.http, '/v1/sessions')).total).toBe(0);
  });

  test("a topology's deletion that is held fails when a session is created", async () => {
    const { one, other } = await twoReplicas();
    const { reached, release } = one.hold('topology/net');
    const deleting = sent(one.http.delete('/v1/topologies/net'));
    await reached;
    await open(other.http, 'tv');
    release();
    expect((await deleting).body.code).toBe('topology-in-use');
  });

  test("the end of a deletion spares the name's next session", async () => {
    const { one, other } = await twoReplicas();
    await open(one.http, 'tv');
    const { reached, release } = one.hold(({ writes }) => writes[0].key === 'session/tv');
    const deleting = sent(one.http.delete('/v1/sessions/tv'));
    await reached;
    await open(other.http, 'tv', { members: ['C'] });
    release();
    await deleting;
    expect((await get(one.http, '/v1/sessions/tv')).members).toEqual(['A', 'C']);
    expect((await get(one.http, '/v1/sessions')).total).toBe(1);
  });

  test('a topology that is deleted and created again brings no old loads to another replica', async () => {
    const { one, other } = await twoReplicas({ links: [{ ...NET.links[0], capacity: 100 }] });
    await open(other.http, 'old');
    await create(other.http, 'preview').query({ dryRun: true });
    await one.http.delete('/v1/sessions/old').expect(204);
    await one.http.delete('/v1/topologies/net').expect(204);
    await one.http
      .put('/v1/topologies/net')
      .send({ links: [{ ...NET.links[0], capacity: 100 }] })
      .expect(201);
    await open(one.http, 'new', { bandwidth: 80 });
    expect((await setLink(other.http, { id: 'toB', capacity: 50 })).body.sessions).toMatchObject([{ cutOff: ['B'] }]);
    expect(await reserved(other.http)).toEqual({});
  });
});

describe.each([0, 10])('with a bandwidth of %i, another replica finishes', (bandwidth) => {
  const CHANGES = {
    'a failure': { before: { up: true }, change: { up: false }, links: [] },
    'a return': { before: { up: false }, change: { up: true }, links: ['toB'] },
    ...(bandwidth && { 'a lower capacity': { before: { up: true }, change: { capacity: 5 }, links: [] } }),
  };
  test.each(Object.entries(CHANGES))(
    '%s whose replica died, though nobody uses the session',
    async (_, { before, change, links }) => {
      const store = await storeAt(await STORES.redis());
      const [dying, other] = [await startReplica(store), await startReplica(store)];
      const capacity = bandwidth ? 20 : undefined;
      await dying.http.put('/v1/topologies/net').send({ links: [{ ...NET.links[0], capacity, ...before }] });
      await open(dying.http, 'idle', { bandwidth });
      const { reached, release } = dying.hold('session/idle');
      const patching = sent(setLink(dying.http, { id: 'toB', ...change }));
      await reached;
      dying.die();
      release();
      expect((await patching).status).toBe(503);
      await expect.poll(async () => Object.keys(await reserved(other.http))).toEqual(links);
      expect((await get(other.http, '/v1/sessions/idle/diffs')).diffs).toHaveLength(1);
      await expect.poll(() => store.usage.counts('topology/net', 'pending')).toEqual(new Map());
    },
  );
});

test('room that a replica freed just before it died is offered by another', async () => {
  const store = await storeAt(await STORES.memory());
  const [dying, other] = [await startReplica(store), await startReplica(store)];
  await dying.http.put('/v1/topologies/net').send(NET);
  await open(other.http, 'wide', { bandwidth: 15 });
  await open(other.http, 'waiter');
  void dying.hold('session/waiter').reached.then(dying.die);
  await dying.http.delete('/v1/sessions/wide');
  await expect.poll(() => reserved(other.http)).toEqual({ toB: 10 });
});

test('after a failover that lost pointers and listings, they come back, or the session that lost its name goes', async () => {
  const redis = await owned(startRedis());
  const { http } = await serve({ REDIS_URL: redis.url, MAX_LOADED_SESSIONS: '1' });
  for (const name of ['kept', 'replaced', 'last']) await open(http, name, { bandwidth: 5 });
  // The first check of the pointers must be over, or it would restore them before the name is taken.
  await new Promise((resume) => setTimeout(resume, 1200));
  await redis.call('del', 'steinerd:{session/kept}', 'steinerd:{session/replaced}', 'steinerd:{sessions}:list');
  await http.put('/v1/sessions/replaced').send({ metric: 'geo' }).expect(201);
  await redis.call('client', 'kill', 'type', 'normal');
  await expect.poll(() => reserved(http)).toEqual({ toB: 10 });
  await expect
    .poll(async () => (await get(http, '/v1/sessions')).sessions.map(({ name, topology }) => `${name} ${topology}`))
    .toEqual(['kept net', 'last net', 'replaced undefined']);
});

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
