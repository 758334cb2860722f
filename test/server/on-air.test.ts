/** Who stays served, as users see it. test/engine/allocation has the rules themselves. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Client, Rollout } from '../../src/client/index.js';
import { linksIn, serveNetwork } from '../support/network-service.js';
import { awkwardNetwork, linksOf } from '../support/networks.js';
import { ownedFolder, STORES } from '../support/owned.js';
import { steinerd } from '../support/processes.js';
import { seeded } from '../support/random.js';

const down = (id: string, up = false) => ({ links: [{ id, up }] });
const namesIn = ({ sessions }) => sessions.map(({ name }) => name);

describe('a protected member with one path', () => {
  const RING = 'a-x:10 x-m:10 a-y:10:2 y-m:10:2';
  const live = { members: [{ id: 'm', port: 'rx' }], protected: true, bandwidth: 10 };

  test('stays served when its first tree fails, everywhere that says so, and gets the path back', async () => {
    const { url, http, open, patch, get, state } = await serveNetwork(RING);
    const { edges } = await open('tv', live);
    const [lost, kept] = edges[0].to === 'x' || edges[0].from === 'x' ? ['x', 'y'] : ['y', 'x'];
    const updates = new Client({ url }).watch({ session: 'tv' });
    const rollout = new Rollout();
    rollout.plan((await updates.next()).value as never);

    const { sessions } = await patch(down(`${lost}-m`));
    const reach = { unreachable: ['m'], blocked: { m: 'capacity' }, backup: { unreachable: [] }, unprotectedCount: 1 };
    expect(sessions).toMatchObject([{ cutOff: [], diff: { ...reach, backup: { removed: [], unreachable: [] } } }]);
    expect(await state('tv')).toMatchObject(reach);
    const lists = await Promise.all(
      ['unreachable', 'blocked', 'unprotected'].map((filter) => get(`/v1/sessions?${filter}=true`)),
    );
    expect(lists.map(namesIn)).toEqual([[], [], ['tv']]);
    expect((await http.get('/metrics')).text).toMatch(/^steinerd_unreachable_members 0$/m);
    const delivery = { node: 'm', in: `to-${kept}`, out: ['rx'] };
    expect(await get('/v1/sessions/tv/forwarding')).toMatchObject({
      nodes: [{ node: 'a', out: [] }],
      backup: { nodes: [{}, {}, delivery] },
    });
    expect((await http.get('/v1/sessions/tv?format=dot')).text).toMatch(/"m" \[.*role="member".*onePath="true"/);
    const update = (await updates.next()).value as never;
    rollout.plan(update);
    expect(rollout.rules().filter(({ node }) => node === 'm')).toMatchObject([{ tree: 'backup', receivers: ['rx'] }]);
    await updates.return();
    const report = await get('/v1/sessions/tv/report');
    expect(report.blocked).toMatchObject([
      { id: 'm', lacks: 'second path', full: [{ short: 10, sessions: ['tv'] }, { short: 10 }] },
    ]);
    expect(report.members[1]).toMatchObject({ id: 'm', shared: { links: [`a-${kept}`, `${kept}-m`], nodes: [kept] } });

    expect((await patch(down(`${lost}-m`, true))).sessions).toMatchObject([
      { diff: { unreachable: [], unprotectedCount: 0 } },
    ]);
  });

  test('is what a joiner gets when only one path has room, unless it is strict', async () => {
    const { http, open, state } = await serveNetwork(RING);
    await open('other', { members: ['x'], bandwidth: 10 });
    await open('tv', { ...live, members: [] });
    const { body: refused } = await http.put('/v1/sessions/tv/members/m?strict=true').expect(409);
    expect(refused).toMatchObject({
      code: 'cannot-serve',
      unreachable: ['m'],
      detail: expect.stringContaining('second path'),
    });
    const { body: diff } = await http.put('/v1/sessions/tv/members/m').expect(200);
    expect(diff).toMatchObject({
      version: 1,
      unreachable: [],
      backup: { unreachable: ['m'], blocked: { m: 'capacity' } },
    });
    await http.delete('/v1/sessions/other').expect(204);
    await expect.poll(async () => (await state('tv')).unprotectedCount).toBe(0);
  });

  test('stays served when protection is turned off, although only the second tree reached it', async () => {
    const { http, open, patch } = await serveNetwork(RING);
    const { edges } = await open('tv', live);
    await patch(down(edges[0].link));
    expect((await http.patch('/v1/sessions/tv').send({ protected: false }).expect(200)).body.unreachable).toEqual([]);
  });
});

test('the report names the fewest full directions, the shortfall, and who holds the room', async () => {
  const { open, get, patch } = await serveNetwork('a-b:10 b-c:10 a-c:25:9 a-far:100');
  await open('two-hops', { members: ['c'], bandwidth: 10 });
  await open('high', { members: ['c'], bandwidth: 12, priority: 1 });
  await open('low', { members: ['c'], bandwidth: 12, priority: 5 });
  await open('tv', { members: ['c', 'far'], bandwidth: 7.5, avoid: { nodes: ['far'] } });
  const full = [{ link: 'a-c', from: 'a', to: 'c', short: 6.5, sessions: ['low', 'high'] }];
  expect((await get('/v1/sessions/tv/report')).blocked).toEqual([
    { id: 'c', reason: 'capacity', lacks: 'path', full },
    { id: 'far', reason: 'policy', lacks: 'path' },
  ]);
  await patch({ links: [{ id: 'a-c', capacity: 25 + 6.5 }] });
  expect((await get('/v1/sessions/tv/report?member=c')).blocked).toEqual([]);
});

test('a report that would list too much is refused, and can count or take one member', async () => {
  const links = Array.from({ length: 700 }, (_, at) => ({ from: at, to: at + 1 }));
  const { http, open, get } = await serveNetwork({ links });
  await open('tv', { root: 0, members: links.map(({ to }) => to), protected: true });
  expect((await http.get('/v1/sessions/tv/report').expect(413)).body.detail).toMatch(/\?shared=count.*\?member=/);
  const { members } = await get('/v1/sessions/tv/report?shared=count');
  expect(members.find(({ id }) => id === '700')).toEqual({
    id: '700',
    pathCost: 700,
    shortest: 700,
    stretch: 1,
    sharedCount: 1399,
  });
  expect((await get('/v1/sessions/tv/report?member=2')).members).toMatchObject([
    { id: '2', shared: { links: ['0~1', '1~2'], nodes: ['1'] } },
  ]);
  await http.get('/v1/sessions/tv/report?member=nobody').expect(422);
});

test('members whose paths share a colour count as unprotected', async () => {
  const spines = ['red1', 'blue1', 'blue2'];
  const links = spines.flatMap((spine) =>
    ['a', 'm'].map((leaf) => ({ id: `${spine}${leaf}`, from: leaf, to: spine, risks: [spine.slice(0, -1)] })),
  );
  const { open, patch, get } = await serveNetwork({ links });
  expect((await open('tv', { members: ['m'], protected: true })).unprotectedCount).toBe(0);
  expect((await patch({ nodes: [{ id: 'red1', up: false }] })).sessions).toMatchObject([
    { diff: { unprotectedCount: 1 } },
  ]);
  expect(namesIn(await get('/v1/sessions?unprotected=true'))).toEqual(['tv']);
});

describe.each(Object.entries(STORES))('in the %s store', (_kind, newStore) => {
  test('a join pre-empts only what it must, in the same commit, and its dry run says so', async () => {
    const { http, open, state, get } = await serveNetwork('a-b:30', await newStore());
    for (const [name, priority, bandwidth] of [
      ['small', 7, 5],
      ['news', 6, 10],
      ['peer', 1, 15],
    ])
      await open(name, { members: ['b'], priority, bandwidth });
    await open('tv', { bandwidth: 10, priority: 1, preempt: true });
    const { body: preview } = await http.put('/v1/sessions/tv/members/b?dryRun=true&strict=true').expect(200);
    expect(preview).toMatchObject({ cause: 'add', unreachable: [], preempted: ['news'] });
    expect((await state('news')).unreachable).toEqual([]);
    expect((await http.put('/v1/sessions/tv/members/b').expect(200)).body).toEqual(preview);
    expect((await get('/v1/sessions/news/diffs')).diffs).toMatchObject([
      { cause: 'preempted', blocked: { b: 'capacity' } },
    ]);
    await http.delete('/v1/sessions/tv').expect(204);
    await expect.poll(async () => (await state('news')).unreachable).toEqual([]);
  });

  test('a preview is the result, on a crowded network with all options', async () => {
    const random = seeded(4);
    const { nodes, links } = awkwardNetwork(random, 9);
    const { open, patch } = await serveNetwork(
      { nodes, links: links.map((link) => ({ ...link, capacity: 30 })) },
      { ...(await newStore()), HOLD_MS: '3600000' },
    );
    const kinds = [
      {},
      { protected: true },
      { maxChanges: 0 },
      { preempt: true, priority: 0 },
      { algorithm: 'shortest-path' },
    ];
    for (let at = 0; at < 40; at++) {
      const [root, ...members] = random
        .shuffle(nodes)
        .slice(0, 4)
        .map(({ id }) => id);
      await open(`s${at}`, { root, members, bandwidth: 10, priority: random.below(3), ...kinds[at % kinds.length] });
    }
    const causes = new Set();
    for (let flap = 0; flap < 8; flap++) {
      const [{ id }, change] = [
        random.pick(links),
        random.pick([
          [{ up: false }, { up: true }],
          [{ capacity: 10 }, { capacity: 30 }],
          [{ drain: true }, { drain: false }],
        ]),
      ];
      for (const body of change.map((each) => ({ links: [{ id, ...each }] }))) {
        const preview = await patch(body, '?dryRun=true');
        expect(await patch(body)).toEqual(preview);
        for (const { diff } of preview.sessions) causes.add(diff.cause);
      }
    }
    expect([...causes].sort()).toEqual(['capacity', 'preempted', 'topology']);
  });
});

test('a new session pre-empts too, and a strict one that cannot is not created', async () => {
  const { http, open, state } = await serveNetwork('a-b:10 a-c:10');
  await open('news', { members: ['b'], bandwidth: 10 });
  await open('peer', { members: ['c'], bandwidth: 10, priority: 0 });
  const urgent = { members: ['b'], bandwidth: 10, priority: 0, preempt: true };
  await open('tv', { ...urgent, members: ['b', 'c'] }, '?strict=true', 409);
  await http.get('/v1/sessions/tv').expect(404);
  expect(await open('tv', urgent, '?dryRun=true', 200)).toMatchObject({ unreachable: [], preempted: ['news'] });
  expect((await state('news')).version).toBe(0);
  expect(await open('tv', urgent, '?strict=true')).toMatchObject({ unreachable: [], preempted: ['news'] });
  expect((await state('news')).blocked).toEqual({ b: 'capacity' });
});

test('an interrupted member keeps its place through a restart and a backup', async () => {
  const [env, restored] = [await STORES.embedded(), await STORES.embedded()];
  const first = await serveNetwork('a-b:10 a-c:10 c-b:10:5', env);
  for (const name of ['z-live', 'detour', 'a-early']) await first.open(name, { members: ['b'], bandwidth: 10 });
  await first.patch({ links: [{ id: 'a-b', capacity: 0 }] });
  await first.stop();
  const file = join(ownedFolder(), 'backup.jsonl');
  await steinerd(['export', file], env);
  await steinerd(['import', file], restored);
  for (const store of [env, restored]) {
    const { http, state } = await serveNetwork({}, { ...store, HOLD_MS: '0' });
    await http.delete('/v1/sessions/detour').expect(204);
    await expect.poll(async () => (await state('z-live')).unreachable).toEqual([]);
    expect((await state('a-early')).unreachable).toEqual(['b']);
  }
});

test('a shortest-path tree leaves its detour when it needs room no more, or is optimized', async () => {
  const { http, open, state } = await serveNetwork({ links: linksOf('a-b:10 a-c:100 c-b:100') });
  for (const name of ['first', 'unset', 'optimized'])
    await open(name, { algorithm: 'shortest-path', members: ['b'], bandwidth: 10 });
  await http.patch('/v1/sessions/unset').send({ bandwidth: null }).expect(200);
  await http.delete('/v1/sessions/first').expect(204);
  expect(linksIn(await state('optimized'))).toEqual(['a-c', 'c-b']);
  await http.post('/v1/sessions/optimized/optimize').send({}).expect(200);
  for (const name of ['unset', 'optimized']) expect(linksIn(await state(name))).toEqual(['a-b']);
});

test('a second path that was lacking already does not take the room that a flap frees', async () => {
  const { open, patch, state } = await serveNetwork('a-b:20 b-c a-m b-m:10:9');
  await patch({ links: [{ id: 'b-m', reverse: { capacity: 0 } }] });
  await open('tv', { members: ['c'], bandwidth: 10 });
  await open('pair', { members: ['m'], bandwidth: 10, protected: true });
  await patch({ links: [{ id: 'a-b', capacity: 10 }] });
  expect((await state('pair')).unprotectedCount).toBe(1);
  expect((await patch({ links: [{ id: 'b-c', up: false }] })).sessions).toMatchObject([{ name: 'tv', cutOff: ['c'] }]);
  await patch({ links: [{ id: 'b-c', up: true }] });
  expect((await state('tv')).unreachable).toEqual([]);
  await patch({ links: [{ id: 'a-b', capacity: 20 }] });
  expect((await state('pair')).unprotectedCount).toBe(0);
});
