import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { owned, STORES } from '../support/owned.js';
import { startCluster } from '../support/redis.js';
import { type Http, startService } from '../support/service.js';

const SETUPS = { ...STORES, cluster: async () => (await owned(startCluster())).env };

/** A reaches B by `direct`, or at a higher cost over C. */
const triangle = (direct: number, detour: number) => ({
  links: [
    { id: 'direct', from: 'A', to: 'B', weight: 1, capacity: direct },
    { id: 'out', from: 'A', to: 'C', weight: 1000, capacity: detour },
    { id: 'back', from: 'C', to: 'B', weight: 1000 },
  ],
});

const stream = { topology: 'net', root: 'A', members: ['B'], bandwidth: 10 };

function helpers(http: Http) {
  return {
    open: async (name: string, body = {}) =>
      (
        await http
          .put(`/v1/sessions/${name}`)
          .send({ ...stream, ...body })
          .expect(201)
      ).body,
    patch: async (body: object, query = '') =>
      (await http.patch(`/v1/topologies/net${query}`).send(body).expect(200)).body,
    names: async (query: string) =>
      (await http.get(`/v1/sessions?${query}`).expect(200)).body.sessions.map(({ name }) => name),
    reserved: async () =>
      Object.fromEntries(
        (await http.get('/v1/topologies/net/usage').expect(200)).body.links.map((row) => [row.link, row.reserved]),
      ),
  };
}

describe.each(Object.entries(SETUPS))('bandwidth in the %s store', (kind, newStore) => {
  async function serve(topology: object) {
    const env = await newStore();
    const { http } = await owned(startService(env));
    await http.put('/v1/topologies/net').send(topology).expect(201);
    return { env, http, ...helpers(http) };
  }

  test('racing sessions fill a link exactly, go round it, and then wait', async () => {
    const { env, http, names, reserved } = await serve(triangle(0.7, 0.3));
    const other = kind === 'redis' || kind === 'cluster' ? (await owned(startService(env))).http : http;
    const opening = (index: number) => helpers(index % 2 ? http : other).open(`s${index}`, { bandwidth: 0.1 });
    await Promise.all(Array.from({ length: 16 }, (_, index) => opening(index)));
    await expect.poll(reserved).toEqual({ direct: 0.7, out: 0.3, back: 0.3 });
    expect(await names('blocked=true')).toHaveLength(6);
    expect((await other.get('/metrics')).text).toMatch(/^steinerd_blocked_members 6$/m);
    expect(
      (await helpers(other).open('opposite', { root: 'B', members: ['A'], bandwidth: 0.7 })).blocked,
    ).toBeUndefined();
  });

  test('freed room goes to the highest priority, and then to whoever waited longest', async () => {
    const { http, open, names, patch } = await serve(triangle(10, 0));
    await open('holder');
    await open('late', { members: [] });
    await open('early');
    expect((await http.put('/v1/sessions/late/members/B')).body.blocked).toEqual({ B: 'capacity' });
    await open('urgent', { priority: 1 });
    await open('last');
    await http.delete('/v1/sessions/holder/members/B').expect(200);
    await expect.poll(() => names('link=direct&topology=net')).toEqual(['urgent']);
    expect((await http.get('/v1/sessions/urgent/diffs')).body.diffs).toMatchObject([
      { cause: 'capacity', unreachable: [] },
    ]);
    await http.delete('/v1/sessions/urgent').expect(204);
    await expect.poll(() => names('link=direct&topology=net')).toEqual(['early']);
    await patch({ links: [{ id: 'direct', capacity: 20 }] });
    expect(await names('blocked=true')).toEqual(['last']);
  });

  test('room that a repair frees goes to the highest priority too, whoever is visited next', async () => {
    const links = ['AB', 'AC', 'CB', 'CD'].map(([from, to]) => ({ id: from + to, from, to, capacity: 10 }));
    const { open, names, patch } = await serve({ links });
    await open('p0', { priority: 0 });
    await open('p6', { priority: 6, members: ['D'] });
    await open('p7', { members: ['C'] });
    const failure = { links: ['AB', 'CD'].map((id) => ({ id, up: false })) };
    expect((await patch(failure, '?dryRun=true')).sessions.map(({ name }) => name)).toEqual(['p0', 'p6']);
    await patch(failure);
    await expect.poll(() => names('link=AC&topology=net')).toEqual(['p0']);
  });

  test('a member keeps its place in line while it is cut off', async () => {
    const { open, names, patch } = await serve({ links: [triangle(0, 0).links[0]] });
    await open('z-first');
    await sleep(2);
    await open('a-second');
    await patch({ links: [{ id: 'direct', up: false }] });
    await patch({ links: [{ id: 'direct', up: true, capacity: 10 }] });
    await expect.poll(() => names('link=direct&topology=net')).toEqual(['z-first']);
  });

  test('a lowered capacity moves or blocks the lowest priority, as its preview says', async () => {
    const { open, names, patch, reserved } = await serve(triangle(40, 10));
    for (const priority of [5, 0, 7, 3]) await open(`p${priority}`, { priority, algorithm: 'shortest-path' });
    const lower = { links: [{ id: 'direct', capacity: 25 }] };
    const preview = await patch(lower, '?dryRun=true');
    expect(await reserved()).toEqual({ direct: 40 });
    const { sessions } = await patch(lower);
    expect(sessions).toMatchObject([
      { name: 'p5', cutOff: [] },
      { name: 'p7', cutOff: ['B'], diff: { blocked: { B: 'capacity' } } },
    ]);
    expect(preview.sessions).toEqual(sessions);
    expect(await reserved()).toEqual({ direct: 20, out: 10, back: 10 });
    expect(await names('link=direct&topology=net')).toEqual(['p0', 'p3']);
  });

  test('a new bandwidth is reserved, and a preview or a refusal reserves nothing', async () => {
    const { http, open, names, reserved } = await serve(triangle(30, 0));
    await open('first');
    await open('second', { bandwidth: 0 });
    const set = (bandwidth: number | null, query = '') => http.patch(`/v1/sessions/second${query}`).send({ bandwidth });
    expect((await set(25, '?dryRun=true')).body.blocked).toEqual({ B: 'capacity' });
    await set(25, '?strict=true').expect(409);
    await http.put('/v1/sessions/third?dryRun=true').send(stream).expect(200);
    expect(await reserved()).toEqual({ direct: 10 });
    await set(20).expect(200);
    expect(await reserved()).toEqual({ direct: 30 });
    await http.put('/v1/sessions/third?strict=true').send(stream).expect(409);
    await open('third');
    await set(null).expect(200);
    await expect.poll(() => names('blocked=true')).toEqual([]);
    expect(await reserved()).toEqual({ direct: 20 });
  });
});
