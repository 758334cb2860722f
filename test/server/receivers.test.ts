import { describe, expect, test } from 'vitest';
import { owned, ownedFolder } from '../support/owned.js';
import { startService } from '../support/service.js';

const LINE = {
  links: [
    { from: 'A', fromPort: 1, to: 'B', toPort: 1 },
    { from: 'B', fromPort: 2, to: 'C', toPort: 1 },
    { id: 'spare', from: 'A', to: 'C', weight: 5, tags: ['backup'] },
  ],
};
const TV = '/v1/sessions/tv';

async function open(body: object = {}, env = {}) {
  const service = await owned(startService(env));
  await service.http.put('/v1/topologies/net').send(LINE).expect(201);
  await service.http
    .put(TV)
    .send({ topology: 'net', root: 'A', ...body })
    .expect(201);
  return service;
}

describe('receivers', () => {
  test('a node is a member while it has a port, or was added without one', async () => {
    const { http } = await open();
    const send = async (method: 'put' | 'delete', path: string) =>
      (await http[method](`${TV}/members/${path}`).expect(200)).body;
    expect(await send('put', 'C/ports/7')).toMatchObject({
      joined: ['C'],
      portsJoined: [{ node: 'C', port: '7' }],
      version: 1,
    });
    expect(await send('put', 'C/ports/8')).toMatchObject({ joined: [], added: [], version: 2 });
    expect(await send('put', 'C/ports/8')).not.toHaveProperty('portsJoined');
    expect(await send('delete', 'C/ports/7')).toMatchObject({
      left: [],
      portsLeft: [{ node: 'C', port: '7' }],
      version: 3,
    });
    expect(await send('delete', 'C/ports/8')).toMatchObject({ left: ['C'], cost: 0 });
    await send('put', 'C/ports/7');
    await send('put', 'C');
    expect(await send('delete', 'C/ports/7')).toMatchObject({ left: [], cost: 2 });
    await send('put', 'C/ports/9');
    expect(await send('delete', 'C')).toMatchObject({ left: ['C'], portsLeft: [{ node: 'C', port: '9' }] });
    await send('put', 'A/ports/3');
    expect(await send('delete', 'A/ports/3')).toMatchObject({ left: [] });
    expect((await http.get(TV)).body).not.toHaveProperty('ports');
    await http
      .post(`${TV}/changes`)
      .send({ add: [{ id: 'C', port: 1 }], delete: ['C'] })
      .expect(422);
  });

  test('forwarding, ports and options survive a restart', async () => {
    const env = { DATA_DIR: ownedFolder() };
    const first = await open({ rootPort: 9, labels: { group: '232.1.1.1' }, members: [{ id: 'B', port: 5 }] }, env);
    await first.http.put(`${TV}/members/C/ports/7?dryRun=true`).expect(200);
    await first.http
      .post(`${TV}/changes`)
      .send({
        add: [
          { id: 'C', port: 6 },
          { id: 'A', port: 4 },
        ],
      })
      .expect(200);
    await first.http
      .patch(TV)
      .send({ labels: { vlan: '7' } })
      .expect(200);
    const { body: before } = await first.http.get(TV);
    await first.stop();
    const { http } = await owned(startService(env));
    expect((await http.get(TV)).body).toEqual(before);
    expect(before).toMatchObject({ rootPort: '9', labels: { group: '232.1.1.1', vlan: '7' } });
    expect((await http.get(`${TV}/forwarding`).expect(200)).body).toEqual({
      version: 2,
      cursor: before.cursor,
      nodes: [
        { node: 'A', in: '9', out: ['1', '4'] },
        { node: 'B', in: '1', out: ['2', '5'] },
        { node: 'C', in: '1', out: ['6'] },
      ],
    });
    expect((await http.delete(`${TV}/members/B/ports/5`)).body.left).toEqual(['B']);
    await http
      .patch('/v1/topologies/net')
      .send({ links: [{ from: 'B', fromPort: 2, up: false }] })
      .expect(200);
    expect((await http.get(`${TV}/forwarding`)).body.nodes[1]).toEqual({ node: 'C', in: 'spare', out: ['6'] });
  });

  test('no tree sends the stream back to a receiver on the port by which it enters', async () => {
    const ports = [
      ['A', 9],
      ['A', 4],
      ['B', 1],
      ['C', 1],
      ['C', 'spare'],
    ];
    const { http } = await open({ rootPort: 9, protected: true, members: ports.map(([id, port]) => ({ id, port })) });
    const { body } = await http.get(`${TV}/forwarding`).expect(200);
    const entries: { node: string; in: string; out: string[] }[] = [...body.nodes, ...body.backup.nodes];
    expect(entries.map((entry) => `${entry.node} ${entry.in} > ${entry.out}`).sort()).toEqual([
      'A 9 > 1,4',
      'A 9 > 4,spare',
      'B 1 > 2',
      // The other tree enters by another port, and gives the receiver its second copy.
      'B 2 > 1',
      'C 1 > spare',
      // Here "spare" enters as the id of a link with no port, and leaves as a receiver's port.
      'C spare > 1,spare',
    ]);
  });

  test('a session that uses nothing new gets no new field', async () => {
    const { http } = await open();
    const fields = 'type session version cursor cause joined left unreachable cost added removed reversed reweighted';
    expect(Object.keys((await http.put(`${TV}/members/C`)).body).join(' ')).toBe(fields);
  });

  test('equal spines share the sessions, and a tree stays on its own', async () => {
    const { http } = await owned(startService());
    const links = [0, 1, 2, 3].flatMap((spine) =>
      [0, 1, 2].map((leaf) => ({ from: `leaf${leaf}`, to: `spine${spine}` })),
    );
    await http.put('/v1/topologies/fabric').send({ links }).expect(201);
    for (const algorithm of ['steady', 'shortest-path']) {
      const counts = new Map<string, number>();
      for (let index = 0; index < 100; index++) {
        const path = `/v1/sessions/${algorithm}-${index}`;
        const members = index % 2 ? ['leaf1'] : [];
        await http.put(path).send({ topology: 'fabric', root: 'leaf0', algorithm, members }).expect(201);
        await http.put(`${path}/members/leaf1`);
        expect((await http.put(`${path}/members/leaf2`)).body).toMatchObject({ cost: 3, removed: [] });
        const [spine] = (await http.get(path)).body.relays;
        counts.set(spine, (counts.get(spine) ?? 0) + 1);
      }
      expect([...counts.values()].filter((count) => count >= 10 && count <= 40)).toHaveLength(4);
    }
    await http.patch('/v1/topologies/fabric').send({ nodes: [{ id: 'spine0', up: false }] });
    expect(
      (await http.patch('/v1/topologies/fabric').send({ nodes: [{ id: 'spine0', up: true }] })).body.sessions,
    ).toEqual([]);
  });
});

describe('PATCH of a session', () => {
  test('is one diff that holds all the options, and a preview gives the same', async () => {
    const { http } = await open({ members: ['C'], labels: { a: '1', b: '2' }, maxStretch: 3 });
    const patch = { avoid: { nodes: ['B'] }, labels: { a: null }, maxStretch: null };
    const { body: preview } = await http.patch(`${TV}?dryRun=true`).send(patch).expect(200);
    const { body: diff } = await http.patch(TV).send(patch).expect(200);
    expect(diff).toEqual(preview);
    expect(diff).toMatchObject({ cause: 'options', version: 1, cost: 5 });
    expect(diff.options).toEqual({ root: 'A', churnPrice: 0.039, labels: { b: '2' }, avoid: { nodes: ['B'] } });
    expect((await http.patch(TV).send(patch).expect(200)).body.version).toBe(1);
    expect((await http.put(`${TV}/members/B`)).body).toMatchObject({ unreachable: ['B'], blocked: { B: 'policy' } });
    await http.patch(TV).set('if-match', `"${diff.cursor}"`).send({ avoid: null }).expect(412);
    const { body: freed } = await http.patch(TV).send({ avoid: null }).expect(200);
    expect(freed).toMatchObject({ unreachable: [], cost: 2 });
    expect(freed).not.toHaveProperty('blocked');
  });

  test('a former root stays only for its ports', async () => {
    const { http } = await open({ members: ['C', { id: 'A', port: 3 }] });
    const { body: turned } = await http.patch(TV).send({ root: 'C' }).expect(200);
    expect(turned).toMatchObject({ left: [], added: [], removed: [], reversed: [{ from: 'C' }, { from: 'B' }] });
    expect((await http.patch(TV).send({ root: 'B' })).body).toMatchObject({ joined: ['B'], left: ['C'], cost: 1 });
    expect((await http.delete(`${TV}/members/A/ports/3`)).body.left).toEqual(['A']);
  });

  test.each([
    ['from the start', { root: 'B' }, {}],
    ['that was a member only for that port', {}, { root: 'B' }],
  ])('a root %s stays when its last port leaves', async (_, body, patch) => {
    const { http } = await open({ members: ['C', { id: 'B', port: 5 }], ...body });
    await http.patch(TV).send(patch).expect(200);
    const { body: diff } = await http.delete(`${TV}/members/B/ports/5`).expect(200);
    expect(diff).toMatchObject({ portsLeft: [{ node: 'B', port: '5' }], left: [], removed: [], cost: 1 });
    expect((await http.get(TV)).body.members.sort()).toEqual(['B', 'C']);
  });

  test.each([
    [{ swapRatio: 3 }, 422, 'swapRatio'],
    [{ maxDelay: 5, maxStretch: 2 }, 422, 'cannot be combined'],
    [{ protected: true, maxGap: 0.1 }, 422, 'cannot be combined'],
    [{ root: null, bandwidth: 5 }, 422, 'needs a \\"root\\"'],
    [{ avoid: { nodes: ['Bb'] } }, 422, 'unknown-node'],
    [{ avoid: { links: ['nowhere'] } }, 422, 'unknown-link'],
    [{ avoid: { nodes: ['A'] } }, 422, 'names the root'],
    [{ priority: 8 }, 422, 'priority'],
    [{ algorithm: 'shortest-path' }, 400, 'algorithm'],
  ])('refuses %j by name, and changes nothing', async (patch, status, named) => {
    const { http } = await open({ members: ['C'] });
    const { body: before } = await http.get(TV);
    expect((await http.patch(TV).send(patch).expect(status)).text).toContain(named);
    expect((await http.get(TV)).body).toEqual(before);
    expect((await http.put(`${TV}/members/B`).expect(200)).body.cost).toBe(2);
  });

  test('protection goes on and off without moving the first tree', async () => {
    const { http } = await open({ members: ['C'] });
    const still = { added: [], removed: [], cost: 2 };
    expect((await http.patch(TV).send({ protected: true })).body).toMatchObject({
      ...still,
      backup: { cost: 5, added: [{ link: 'spare' }] },
    });
    expect((await http.get(`${TV}/forwarding`)).body.backup.nodes).toEqual([
      { node: 'A', out: ['spare'] },
      { node: 'C', in: 'spare', out: [] },
    ]);
    expect((await http.get(`${TV}/report`)).body.members[1].shared).toEqual({ links: [], nodes: [], risks: [] });
    expect((await http.patch(TV).send({ protected: false })).body).toMatchObject({
      ...still,
      backup: { cost: 0, removed: [{ link: 'spare' }] },
    });
    expect((await http.get(TV)).body).not.toHaveProperty('backup');
  });
});

test('strict refuses a joiner that would wait, and changes nothing', async () => {
  const { http } = await open({ requireAll: ['backup'] });
  const { body } = await http
    .post(`${TV}/changes?strict=true`)
    .send({ add: ['C', 'B'] })
    .expect(409);
  expect(body).toMatchObject({ code: 'cannot-serve', unreachable: ['B'] });
  expect((await http.put(`${TV}/members/C?strict=true`).expect(200)).body).toMatchObject({ version: 1, joined: ['C'] });
  const other = { topology: 'net', root: 'A', members: ['B'], requireAll: ['backup'] };
  await http.put('/v1/sessions/other?strict=true').send(other).expect(409);
  await http.get('/v1/sessions/other').expect(404);
});

test('a body that spells out the defaults, or orders its lists otherwise, is the same body', async () => {
  const { http } = await open({ avoid: { tags: ['x', 'y'] } });
  const same = {
    churnPrice: 0.039,
    priority: 7,
    minimize: 'weight',
    protected: false,
    requireAny: [],
    avoid: { tags: ['y', 'x'], nodes: [] },
  };
  await http
    .put(TV)
    .send({ topology: 'net', root: 'A', ...same })
    .expect(200);
  await http
    .put(TV)
    .send({ topology: 'net', root: 'A', ...same, churnPrice: 0.04 })
    .expect(409);
});

test('the name of a member that has gone does not hide the node that has it as a label', async () => {
  const { http } = await open({ members: ['C'] });
  await http
    .put('/v1/topologies/net')
    .send({ nodes: [{ id: 'n5', label: 'C' }], links: [{ from: 'A', to: 'n5' }] })
    .expect(200);
  expect((await http.delete(`${TV}/members/C`)).body.left).toEqual(['C']);
  expect((await http.put(`${TV}/members/C`)).body.joined).toEqual(['n5']);
  expect((await http.delete(`${TV}/members/C`)).body.left).toEqual(['n5']);
});

test('the smallest weight there is does not wedge a session', async () => {
  const { http } = await open({ members: ['C'] });
  const { body } = await http
    .patch('/v1/topologies/net')
    .send({ links: [{ id: 'spare', weight: 5e-324 }] })
    .expect(200);
  expect(body).toMatchObject({ sessions: [{ diff: { cost: 5e-324 } }], unrepaired: [] });
  await http
    .put('/v1/sessions/new')
    .send({ topology: 'net', members: ['A', 'C'] })
    .expect(201);
});
