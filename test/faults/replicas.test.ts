import { expect, test } from 'vitest';
import { FORMAT } from '../../src/sessions/records/codec.js';
import { owned } from '../support/owned.js';
import { startProxy } from '../support/proxy.js';
import { startRedis } from '../support/redis.js';
import { BACKBONE, churn, openSession, startService } from '../support/service.js';
import { openSocket } from '../support/sockets.js';

const NO_TIMER = { RECHECK_MS: '3600000' };
const TV = 'steinerd:{topology/backbone}:session/tv';

async function twoReplicas(env: Record<string, string>) {
  const redis = await owned(startRedis());
  const proxy = await owned(startProxy(redis.port));
  const another = () => owned(startService({ REDIS_URL: proxy.url, ...env }));
  return { redis, proxy, another, one: await another(), other: await another() };
}

test('racing writers on two replicas all succeed, in one order', async () => {
  const { one, other } = await twoReplicas(NO_TIMER);
  await openSession(one.http);
  const writers = ['Oslo', 'Rome', 'Riga', 'Porto', 'Sofia'].map((member, index) =>
    churn((index > 0 ? one : other).http, 40, 'tv', member),
  );
  const diffs = (await Promise.all(writers)).flat().sort((a, b) => a.version - b.version);
  await other.http.get('/v1/sessions/tv/diffs').expect(200, { diffs });
  expect((await other.http.get('/metrics')).text).toMatch(/^steinerd_conflicts_total [1-9]/m);
});

test.each([
  ['notifications alone', NO_TIMER, false],
  ['the timer alone', { RECHECK_MS: '50' }, true],
])('a watcher hears of all that another replica does, by %s', async (_how, env, mutePubSub) => {
  const { one, other, proxy, redis } = await twoReplicas(env);
  proxy.state.mutePubSub = mutePubSub;
  await one.http.put('/v1/topologies/backbone').send(BACKBONE);
  const socket = await openSocket(other.url, '/v1/watch');
  socket.send({ type: 'subscribe', topology: 'backbone' });
  await socket.next();
  await expect.poll(() => redis.call('pubsub', 'channels')).toHaveLength(1);
  await openSession(one.http);
  expect(await socket.next()).toMatchObject({ type: 'snapshot', session: 'tv' });
  expect(await churn(one.http, 3)).toEqual(await socket.take(3));
  const { body } = await one.http.patch('/v1/topologies/backbone').send({ nodes: [{ id: 'Athens', up: false }] });
  expect(await socket.next()).toEqual(body.sessions[0].diff);
  await one.http.delete('/v1/sessions/tv');
  expect(await socket.next()).toEqual({ type: 'deleted', session: 'tv' });
});

test('a replica with the old topology in memory never answers with a dead link', async () => {
  const { one, other } = await twoReplicas(NO_TIMER);
  await openSession(other.http);
  await one.http.patch('/v1/topologies/backbone').send({ links: [{ from: 'Frankfurt', to: 'Paris', up: false }] });
  const { body } = await other.http.put('/v1/sessions/tv/members/Paris').expect(200);
  expect(body.added.map(({ to }) => to)).toEqual(['Brussels', 'Paris']);
});

test('a replica that holds an earlier session of a name serves the new one', async () => {
  const { one, other } = await twoReplicas(NO_TIMER);
  await openSession(other.http);
  await one.http.delete('/v1/sessions/tv').expect(204);
  await one.http.delete('/v1/topologies/backbone').expect(204);
  await other.http.get('/v1/topologies/backbone').expect(404);
  await one.http.put('/v1/sessions/tv').send({ metric: 'geo' }).expect(201);
  await other.http.put('/v1/sessions/tv/members/Paris').send({ lat: 48.86, lon: 2.35 }).expect(200);
});

test.each([
  ['a mangled head', ['hset', TV, 'head', '1\t{"version'], 'damaged-record'],
  ['a mangled snapshot', ['hset', TV, 'snapshot', '1\t0-0\t1\t{}'], 'damaged-record'],
  ['a missing snapshot', ['hdel', TV, 'snapshot'], 'damaged-record'],
  ['a missing entry', ['xdel', `${TV}:log`, '2-0'], 'damaged-record'],
  ['a stray entry', ['xadd', `${TV}:log`, '4-0', 'entry', 'junk'], 'damaged-record'],
  ['a key of another type', ['set', TV, 'junk'], 'damaged-record'],
  ['a mangled pointer', ['hset', 'steinerd:{session/tv}', 'head', 'junk'], 'damaged-record'],
  ['a newer head', ['hset', TV, 'head', `${FORMAT + 1}\tanything`], 'newer-format'],
  ['a newer snapshot', ['hset', TV, 'snapshot', `${FORMAT + 1}\tany\tthing`], 'newer-format'],
])('%s fails that session alone, by name, and is not overwritten', async (_damage, [command, ...args], code) => {
  const { one, other, redis } = await twoReplicas(NO_TIMER);
  for (const name of ['tv', 'radio']) await openSession(one.http, name, { members: ['Oslo'] });
  await churn(one.http, 3);
  await redis.call(command, ...args);
  const dump = async () => [await redis.call('dump', TV), await redis.call('dump', `${TV}:log`)];
  const damaged = await dump();

  const { http, url } = other;
  const tv = '/v1/sessions/tv';
  for (const request of [
    http.get(tv),
    http.put(`${tv}/members/Oslo`),
    http.put(tv).send({ metric: 'geo' }),
    http.delete(tv),
  ]) {
    expect((await request.expect(500)).body).toMatchObject({ code, detail: expect.stringContaining('tv') });
  }
  expect(await (await openSocket(url, `${tv}/watch`)).closed).toBe(1008);
  const { body } = await http
    .patch('/v1/topologies/backbone')
    .send({ nodes: [{ id: 'Oslo', up: false }] })
    .expect(200);
  // A repair finds its sessions in their topology, and so does without their pointers.
  if (args[0].startsWith(TV)) {
    expect(body).toMatchObject({ sessions: [{ name: 'radio' }], unrepaired: [{ name: 'tv', code }] });
    expect(await dump()).toEqual(damaged);
  }
  expect((await http.get('/v1/sessions').expect(200)).body.sessions[0].name).toBe('radio');

  await http.delete(`${tv}?force=true`).expect(204);
  expect((await http.get('/v1/sessions?topology=backbone').expect(200)).body.total).toBe(1);
  const { edges } = (await http.get('/v1/sessions/radio')).body;
  expect((await http.get('/v1/topologies/backbone/usage')).body.total).toBe(edges.length);
  await openSession(http);
});

test.each(['head', 'snapshot'])(
  'a topology with a mangled %s is replaced by force, and its sessions go on',
  async (field) => {
    const { one, other, redis } = await twoReplicas(NO_TIMER);
    const { edges } = await openSession(one.http, 'tv', { members: ['Oslo'] });
    await one.http.patch('/v1/topologies/backbone').send({ nodes: [{ id: 'Athens', up: false }] });
    await redis.call('hset', 'steinerd:{topology/backbone}', field, 'junk');
    const { http } = other;
    expect((await http.get('/v1/sessions/tv').expect(500)).body.detail).toMatch(/topology "backbone".*force=true/);
    await http.put('/v1/topologies/backbone').send(BACKBONE).expect(500);
    await http.put('/v1/topologies/backbone?force=true').send(BACKBONE).expect(200);
    for (const replica of [one, other]) {
      expect((await replica.http.get('/v1/sessions/tv').expect(200)).body.edges).toEqual(edges);
      expect((await replica.http.get('/v1/topologies')).body.topologies).toHaveLength(1);
    }
  },
);
