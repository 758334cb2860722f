import { describe, expect, test } from 'vitest';
import { Client } from '../../src/client/index.js';
import { startReplica, storeAt } from '../support/held-store.js';
import { NET, serveNetwork } from '../support/network-service.js';
import { linksOf } from '../support/networks.js';
import { STORES } from '../support/owned.js';

const RECEIVER = { id: 'b', port: '7' };
const SWITCH = [
  { name: 'cam-2', add: [RECEIVER] },
  { name: 'cam-1', delete: [RECEIVER] },
];

async function servePlant(env = {}) {
  const service = await serveNetwork('a-b:10 a-c:10', env);
  await service.open('cam-1', { members: [RECEIVER], bandwidth: 10 });
  await service.open('cam-2', { bandwidth: 10 });
  await service.open('waiter', { members: ['b'], bandwidth: 10, priority: 0 });
  return service;
}

describe.each(Object.entries(STORES))('in the %s store', (_kind, newStore) => {
  test('a salvo switches a receiver on a full link, before any waiter, and can be repeated', async () => {
    const { url, salvo, state } = await servePlant(await newStore());
    const updates = new Client({ url }).watch({ topology: 'net' });
    for (let snapshots = 0; snapshots < 3; snapshots++) await updates.next();
    const preview = await salvo(SWITCH, '?dryRun=true&strict=true');
    expect(preview.sessions).toMatchObject([
      { name: 'cam-2', diff: { version: 1, cause: 'changes', joined: ['b'], unreachable: [] } },
      { name: 'cam-1', diff: { version: 1, left: ['b'] } },
    ]);
    expect(await salvo(SWITCH, '?strict=true')).toEqual(preview);
    expect([(await updates.next()).value, (await updates.next()).value]).toMatchObject([
      { session: 'cam-1' },
      { session: 'cam-2' },
    ]);
    await updates.return();
    expect((await salvo(SWITCH)).sessions).toMatchObject(
      Array(2).fill({ diff: { version: 1, added: [], removed: [] } }),
    );
    expect((await state('waiter')).unreachable).toEqual(['b']);
  });

  test('an entry that changes nothing is still checked when the salvo commits', async () => {
    const store = await storeAt(await newStore());
    const [one, other] = [await startReplica(store), await startReplica(store)];
    await one.http.put(NET).send({ links: linksOf('a-b a-c') });
    const open = async (name: string) =>
      (await one.http.put(`/v1/sessions/${name}`).send({ topology: 'net', root: 'a' })).body;
    const [{ cursor }] = [await open('guard'), await open('tv')];
    const { reached, release } = one.hold('session/tv');
    const sessions = [
      { name: 'guard', ifMatch: cursor },
      { name: 'tv', add: ['b'] },
    ];
    const sending = Promise.resolve(one.http.post(`${NET}/changes`).send({ sessions }));
    await reached;
    await other.http.put('/v1/sessions/guard/members/c').expect(200);
    release();
    expect((await sending).body).toMatchObject({ status: 412, session: 'guard' });
    expect((await other.http.get('/v1/sessions/tv')).body.version).toBe(0);
  });

  test('salvos that overlap each other, single writes and failures all end, on two replicas', async () => {
    const store = await storeAt(await newStore());
    const replicas = [await startReplica(store), await startReplica(store)];
    const { http } = replicas[0];
    await http.put(NET).send({ links: linksOf('a-b:100 b-c:100 a-c:100 c-d:100') });
    const names = ['s0', 's1', 's2', 's3'];
    for (const name of names)
      await http.put(`/v1/sessions/${name}`).send({ topology: 'net', root: 'a', bandwidth: 10 });
    const rounds = [...Array(10).keys()];
    const work = replicas.flatMap(({ http }, at) =>
      rounds.flatMap((round) => [
        http.post(`${NET}/changes`).send({
          sessions: (at ? names : names.toReversed()).map((name) => ({
            name,
            add: [{ id: 'c', port: `${at}-${round}` }],
          })),
        }),
        http.put(`/v1/sessions/${names[round % 4]}/members/d/ports/${at}-${round}`),
        http.patch(NET).send({ links: [{ id: 'a-c', up: round % 2 === 0 }] }),
      ]),
    );
    expect(new Set((await Promise.all(work)).map(({ status }) => status))).toEqual(new Set([200]));
    for (const name of names)
      expect((await http.get(`/v1/sessions/${name}`)).body.ports.filter(({ node }) => node === 'c')).toHaveLength(20);
  });
});

test('an error names its entry, and changes nothing', async () => {
  const { http, salvo, state, open } = await servePlant({ MAX_BATCH: '4' });
  await http.put('/v1/topologies/other').send({ links: linksOf('a-b') });
  await open('elsewhere', { topology: 'other' });
  const cases = [
    [{ name: 'cam-2', add: ['nowhere'] }, 422, 'unknown-node'],
    [{ name: 'cam-2', delete: ['a'] }, 409, 'root-cannot-leave'],
    [{ name: 'cam-2', add: ['c'], delete: ['c'] }, 422, 'invalid-change'],
    [{ name: 'cam-2', ifMatch: '9-000000000000' }, 412, 'cursor-mismatch'],
    [{ name: 'cam-1' }, 422, 'invalid-change'],
    [{ name: 'none' }, 404, 'no-such-session'],
    [{ name: 'elsewhere' }, 404, 'no-such-session'],
    [{ name: 'waiter', add: ['b'] }, 409, 'cannot-serve'],
  ] as const;
  for (const [entry, status, code] of cases) {
    const problem = await salvo([{ name: 'cam-1', add: ['c'] }, entry], '?strict=true', status);
    expect(problem).toMatchObject({
      code,
      field: 'sessions[1]',
      session: entry.name,
      detail: expect.stringContaining(entry.name),
    });
  }
  await salvo(
    [
      { name: 'cam-1', add: ['c', 'c', 'c'] },
      { name: 'cam-2', delete: ['c', 'c'] },
    ],
    '',
    413,
  );
  await salvo(
    Array.from({ length: 1001 }, (_, at) => ({ name: `s${at}` })),
    '',
    413,
  );
  expect((await state('cam-1')).version).toBe(0);
});

test('two sessions swap their receivers on full links, under any algorithm and after a change of the topology', async () => {
  const { open, salvo, patch } = await serveNetwork('a-b:10 a-c:10 c-d');
  await open('one', { members: ['b'], bandwidth: 10 });
  await open('other', { members: ['c'], bandwidth: 10, algorithm: 'shortest-path' });
  await open('tunnels', { members: ['b'], algorithm: 'fully-dynamic' });
  await patch({ links: [{ id: 'c-d', up: false }] });
  const { sessions } = await salvo([
    { name: 'one', delete: ['b'], add: ['c'] },
    { name: 'other', delete: ['c'], add: ['b'] },
    { name: 'tunnels', add: ['c'] },
  ]);
  expect(sessions).toMatchObject(Array(3).fill({ diff: { version: 1, unreachable: [], added: [{}] } }));
});
