import { once } from 'node:events';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { createTree } from '../../src/engine/index.js';
import { owned } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { BACKBONE, spawnService, startService } from '../support/service.js';

test('a file or a body too large for a worker gets 413, and the service and the upload behind it go on', async () => {
  const { http } = await owned(spawnService({ WORKER_MEMORY_MB: '64', WORKER_THREADS: '1' }));
  const links = (count: number) =>
    Buffer.from(
      `{"links":[${Array.from({ length: count }, (_, n) => `{"from":"node-${n}","to":"node-${n + 1}","weight":1.5}`)}]}`,
    );
  const file = links(1_400_000);
  const body = Buffer.from(`{"members":[${Array.from({ length: 3_000_000 }, (_, n) => `"${n}"`)}]}`);
  const sent = [
    ['topologies', file],
    ['topologies', gzipSync(file, { level: 1 })],
    ['sessions', body],
  ] as const;
  for (const [kind, bytes] of sent) {
    const [large, small] = await Promise.all([
      http.put(`/v1/${kind}/large`).send(bytes),
      http.put('/v1/topologies/small').send(BACKBONE),
    ]);
    expect([large.status, large.body.detail]).toEqual([413, expect.stringMatching(/WORKER_MEMORY_MB/)]);
    expect(small.ok).toBe(true);
  }
}, 90_000);

test.each(['keep-alive', 'close'])('a client that sends all before it reads gets its 413 (%s)', async (connection) => {
  const { url } = await owned(startService({ MAX_UPLOAD_BYTES: '1000' }));
  const bytes = Buffer.alloc(30 << 20, 'a');
  const framings = [
    [`content-length: ${bytes.length}\r\n\r\n`, ''],
    [`transfer-encoding: chunked\r\n\r\n${bytes.length.toString(16)}\r\n`, '\r\n0\r\n\r\n'],
  ];
  for (const [before, after] of framings) {
    const socket = connect(Number(new URL(url).port), '127.0.0.1').pause();
    const head = `PUT /v1/topologies/big HTTP/1.1\r\nhost: localhost\r\nconnection: ${connection}\r\n${before}`;
    await new Promise((resolve, reject) => {
      const whole = Buffer.concat([Buffer.from(head), bytes, Buffer.from(after)]);
      socket.on('error', reject).write(whole, (error) => (error ? reject(error) : resolve(undefined)));
    });
    expect(String((await once(socket.resume(), 'data'))[0])).toMatch(/^HTTP\/1.1 413 /);
    socket.destroy();
  }
});

test('a large body is parsed, and refused, as a small one is', async () => {
  const { http } = await owned(startService());
  const put = (text: string) => http.put('/v1/sessions/s').send(' '.repeat(2 << 20) + text);
  expect((await put('{"metric":').expect(400)).body.detail).toMatch(/not JSON/);
  expect((await put('{"metric":"geo","__proto__":{}}').expect(400)).body.field).toBe('__proto__');
  const members = Array.from({ length: 300 }, (_, n) => ({ id: `é${n}`, at: [n, 0.1] }));
  const { body } = await put(JSON.stringify({ metric: 'euclidean', members })).expect(201);
  expect(body).toMatchObject({ cost: 299, members: members.map(({ id }) => id) });
});

test('a large session, whose engine is on a thread, answers as the library does', async () => {
  const { http } = await owned(startService({ WORKER_THREADS: '1' }));
  const random = seeded(1);
  const links = Array.from({ length: 4400 }, (_, n) => ({
    id: `l${n}`,
    from: `${n}`,
    to: `${n + 1}`,
    weight: 1 + random.below(9),
  }));
  const options = { algorithm: 'fully-dynamic', members: Array.from({ length: 4200 }, (_, n) => `${n}`) } as const;
  await http.put('/v1/topologies/line').send({ links }).expect(201);
  await http
    .put('/v1/sessions/s')
    .send({ topology: 'line', ...options })
    .expect(201);
  const twin = createTree({ topology: { links }, ...options });
  for (let round = 0; round < 4; round++) {
    const ids = Array.from({ length: 5 }, (_, n) => `${4210 + 10 * round + n}`);
    await http.put('/v1/sessions/s/members/4399?dryRun=true').expect(200);
    await http.put('/v1/sessions/s/members/nowhere').expect(422);
    const diffs = await Promise.all(ids.map(async (id) => (await http.put(`/v1/sessions/s/members/${id}`)).body));
    for (const diff of diffs.sort((a, b) => a.version - b.version))
      expect(diff).toMatchObject(twin.add(diff.joined[0]));
    expect((await http.delete(`/v1/sessions/s/members/${round + 7}`)).body).toMatchObject(twin.delete(round + 7));
    const patch = { links: [{ id: `l${100 + round}`, weight: 50 }] };
    expect((await http.patch('/v1/topologies/line').send(patch)).body.sessions[0].diff).toMatchObject(
      twin.patch(patch),
    );
  }
  expect((await http.get('/v1/sessions/s')).body.cost).toBe(twin.state().cost);
}, 60_000);
