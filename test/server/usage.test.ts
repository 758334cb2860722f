import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { owned, STORES } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { startCluster } from '../support/redis.js';
import { BACKBONE, type Http, openSession, startService } from '../support/service.js';
import { checkNobodyWaitsInVain, checkUsage, hopsOf } from '../support/usage.js';

const SETUPS = { ...STORES, cluster: async () => (await owned(startCluster())).env };
const ONE = '/v1/topologies/backbone';
const CITIES: string[] = BACKBONE.nodes.map(({ id }) => id);

const get = async (http: Http, path: string) => (await http.get(path).expect(200)).body;
const namesIn = ({ sessions }) => sessions.map(({ name }) => name);
const unserved = ({ unreachable, backup }) => unreachable.filter((id) => backup?.unreachable.includes(id) ?? true);
const setLink = async (http: Http, link: object) =>
  (
    await http
      .patch(ONE)
      .send({ links: [link] })
      .expect(200)
  ).body;

async function allPages(http: Http, path: string, field: string) {
  const rows: never[] = [];
  for (let after = ''; ; ) {
    const page = await get(http, path + after);
    rows.push(...(page[field] as never[]));
    if (page.next === undefined) return { rows, total: page.total };
    after = `&after=${encodeURIComponent(page.next)}`;
  }
}

const KINDS = [
  { root: 'Frankfurt', bandwidth: 40 },
  { root: 'Frankfurt', bandwidth: 30, priority: 2 },
  { root: 'Paris', bandwidth: 50, algorithm: 'shortest-path' },
  { root: 'Paris', bandwidth: 25, protected: true },
  { root: 'Frankfurt', protected: true },
  {},
  { algorithm: 'fully-dynamic', root: 'Paris' },
];

describe.each(Object.entries(SETUPS))('the usage record in the %s store', (kind, newStore) => {
  test('is the sum of the trees after any requests, and a change reaches all that it affects', async () => {
    const { http } = await owned(startService({ ...(await newStore()), MAX_LOADED_SESSIONS: '4', HOLD_MS: '0' }));
    const random = seeded(kind.length);
    const twins = BACKBONE.links
      .slice(0, 8)
      .map(({ from, to, weight }) => ({ from, to, weight, id: `#\n${from}${to}` }));
    const links = [...BACKBONE.links, ...twins].map((link) => ({ ...link, capacity: 100 }));
    await http.put(ONE).send({ ...BACKBONE, links });
    const path = (index: number) => `/v1/sessions/s${index}`;
    const open = (index: number) =>
      http
        .put(path(index))
        .send({ topology: 'backbone', members: random.shuffle(CITIES).slice(0, 4), ...KINDS[index] });
    for (const index of KINDS.keys()) await open(index).expect(201);

    const act = async (link: { id: string }) => {
      const [index, city] = [random.below(KINDS.length), random.pick(CITIES)];
      const patch = (body: object) => http.patch(ONE).send(body);
      return random.pick([
        () => http.put(`${path(index)}/members/${city}`),
        () => http.post(`${path(index)}/changes`).send({ add: random.shuffle(CITIES).slice(0, 3) }),
        () => http.post(`${path(index)}/changes`).send({ delete: random.shuffle(CITIES).slice(0, 12) }),
        () => http.patch(path(index % 4)).send({ bandwidth: random.pick([null, 20, 60]) }),
        () => http.patch(path(index)).send({ root: city, labels: { city } }),
        () => http.delete(path(index)).then(() => open(index)),
        () => patch({ links: [{ id: link.id, up: random.below(3) === 0 }] }),
        () => patch({ links: [{ id: link.id, capacity: random.pick([0, 45, 100]) }] }),
        () => patch({ links: [{ id: link.id, weight: 1 + random.below(900) }] }),
        () => patch({ remove: { links: [{ id: link.id }] } }),
      ])();
    };
    let known = (await get(http, ONE)).links;
    for (let count = 0; count < (kind === 'memory' ? 200 : 40); count++) {
      const { links: used } = await get(http, `${ONE}/usage`);
      const { status } = await act(
        used.length > 0 && random.below(3) ? { id: random.pick(used).link } : random.pick(known),
      );
      expect([200, 201, 409]).toContain(status);
      known = (await get(http, ONE)).links;
      let isFirst = true;
      const look = async () => {
        const { links: usage } = await get(http, `${ONE}/usage?limit=1000`);
        // Before any read, which would repair a session that the change had missed.
        if (isFirst)
          for (const { link, reserved, capacity } of usage) {
            expect(known.find(({ id }) => id === link).up).not.toBe(false);
            expect(reserved).toBeLessThanOrEqual(capacity);
          }
        isFirst = false;
        const states = await Promise.all(KINDS.map((_, index) => get(http, path(index))));
        checkUsage(usage, states, known);
        checkNobodyWaitsInVain(states, known);
        const { id } = random.pick<{ id: string }>(known);
        const filters = {
          [`topology=backbone&link=${encodeURIComponent(id)}`]: (state) =>
            hopsOf(state, known).some(({ link }) => link === id),
          'unreachable=true': (state) => unserved(state).length > 0,
          'unprotected=true&blocked=true': (state) =>
            state.unprotectedCount > 0 && unserved(state).some((id) => state.blocked?.[id]),
        };
        for (const [query, passes] of Object.entries(filters)) {
          expect(namesIn(await get(http, `/v1/sessions?${query}`))).toEqual(
            namesIn({ sessions: states.filter(passes) }),
          );
        }
      };
      // Waiting members are served after the answer, so the trees may move between two of these reads.
      await look().catch((error) => (isFirst ? Promise.reject(error) : vi.waitFor(look, 10_000)));
    }
  });

  test('filters, counts and pages without loading a session', async () => {
    const { http } = await owned(startService({ ...(await newStore()), MAX_LOADED_SESSIONS: '1' }));
    const labels = { group: 'a=b\n\u{1F4FA}', long: 'x'.repeat(1000) };
    const names = ['a', 'b/ü', '\uFF21', '\u{1F4FA}'];
    for (const name of names) await openSession(http, name, { members: ['Paris'], labels, priority: 3, bandwidth: 5 });
    await openSession(http, 'plain', { members: ['Oslo', 'Paris'] });
    await http.put('/v1/sessions/c').send({ metric: 'geo', labels }).expect(201);
    for (const [name, value] of Object.entries(labels)) {
      const { rows, total } = await allPages(
        http,
        `/v1/sessions?limit=2&label=${encodeURIComponent(`${name}=${value}`)}`,
        'sessions',
      );
      expect([namesIn({ sessions: rows }), total]).toEqual([names.toSpliced(2, 0, 'c'), 5]);
    }
    expect(await get(http, '/v1/sessions?limit=1')).toMatchObject({
      total: 6,
      sessions: [{ labels, priority: 3, bandwidth: 5 }],
    });
    await http.patch('/v1/sessions/c').send({ labels: null }).expect(200);
    await http.delete('/v1/sessions/a').expect(204);
    expect((await get(http, `/v1/sessions?label=long=${labels.long}`)).total).toBe(3);
    for (const query of ['link=x', 'label=group', 'label==x']) await http.get(`/v1/sessions?${query}`).expect(400);

    const { links, total } = await get(http, `${ONE}/usage?sort=load`);
    expect(links[0]).toMatchObject({ from: 'Frankfurt', to: 'Paris', sessions: 4, reserved: 15 });
    await setLink(http, { id: links[0].link, capacity: 1e7 });
    const { rows } = await allPages(http, `${ONE}/usage?sort=load&limit=1`, 'links');
    expect([rows, total]).toEqual([links.with(0, { ...links[0], capacity: 1e7 }), links.length]);
    await http.get(`${ONE}/usage?after=x`).expect(400);
    await http.get('/v1/topologies/none/usage').expect(404);
  });

  test('holds a tree that is too large for one update', async () => {
    const { http } = await owned(startService(await newStore()));
    const links = Array.from({ length: 1000 }, (_, at) => ({
      id: `l${at}`,
      from: `n${at}`,
      to: `n${at + 1}`,
      capacity: 10,
    }));
    await http.put(ONE).send({ links }).expect(201);
    const total = async () => (await get(http, `${ONE}/usage`)).total;
    await openSession(http, 'long', { root: 'n0', members: ['n1', 'n1000'], bandwidth: 10 });
    expect(await total()).toBe(1000);
    await setLink(http, { id: 'l1', up: false });
    expect(await total()).toBe(1);
    await setLink(http, { id: 'l1', up: true });
    expect(await total()).toBe(1000);
    await http.delete('/v1/sessions/long').expect(204);
    expect(await total()).toBe(0);
    await http.delete(ONE).expect(204);
  });
});

describe('a failure', () => {
  const loaded = async (http: Http) =>
    Number(/^steinerd_loaded_sessions (\d+)/m.exec((await http.get('/metrics')).text)?.[1]);

  test('repairs only the trees that it hits, keeps none in memory, and changes no other, however many failures that one missed', async () => {
    const env = await STORES.embedded();
    const first = await owned(startService(env));
    await openSession(first.http, 'hit', { members: ['Lisbon'] });
    await openSession(first.http, 'alone', { root: 'Lisbon' });
    await openSession(first.http, 'off', { members: ['Paris'], churnPrice: 0, maxChanges: 3 });
    const eastern = ['Warsaw', 'Vienna', 'Oslo', 'Rome'];
    for (const city of eastern) await first.http.put(`/v1/sessions/off/members/${city}`).expect(200);
    const before = await get(first.http, '/v1/sessions/off');
    await first.stop();

    const second = await owned(startService(env));
    const down = { nodes: [{ id: 'Lisbon', up: false }] };
    const { body } = await second.http.patch(ONE).send(down).expect(200);
    expect(body.sessions).toMatchObject([{ name: 'alone' }, { name: 'hit', cutOff: ['Lisbon'] }]);
    await second.http.patch(ONE).send(down).expect(200);
    const used = new Set(before.edges.map(({ link }) => link));
    for (const { id } of (await get(second.http, ONE)).links.filter(({ id }) => !used.has(id)).slice(0, 5)) {
      await setLink(second.http, { id, up: false });
    }
    expect(await loaded(second.http)).toBe(0);
    const { text } = await second.http.get('/metrics');
    expect(text).toMatch(/^steinerd_engine_seconds_count{algorithm="steady"} 2$/m);
    expect(text).toMatch(/^steinerd_unreachable_members 2$/m);
    await second.stop();
    expect(await get((await owned(startService(env))).http, '/v1/sessions/off')).toEqual(before);
  });

  test('is pushed in order of priority, also to the watchers of sessions that have left memory', async () => {
    const { http, url } = await owned(startService({ ...(await STORES.redis()), MAX_LOADED_WATCHED_SESSIONS: '3' }));
    const priorities = Array.from({ length: 40 }, (_, index) => (index * 5) % 8);
    for (const [index, priority] of priorities.entries())
      await openSession(http, `s${index}`, { members: ['Paris'], priority });
    const socket = new WebSocket(`${url.replace('http', 'ws')}/v1/watch`);
    const frames: { type: string; session: string }[] = [];
    socket.on('message', (data) => frames.push(JSON.parse(String(data))));
    await once(socket, 'open');
    socket.send(JSON.stringify({ type: 'subscribe', topology: 'backbone' }));
    await expect.poll(() => frames.at(-1)?.type).toBe('subscribed');
    await expect.poll(() => loaded(http)).toBe(3);
    frames.length = 0;
    await setLink(http, { from: 'Frankfurt', to: 'Paris', up: false });
    await expect.poll(() => frames.map(({ type }) => type)).toEqual(priorities.map(() => 'diff'));
    expect(frames.map(({ session }) => priorities[Number(session.slice(1))])).toEqual(priorities.toSorted());
    socket.terminate();
  });
});
