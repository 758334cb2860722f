import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { Agent } from 'node:http';
import type { Worker as Thread } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { SerialQueue } from '../../src/sessions/scheduling/queue.js';
import { Worker } from '../../src/sessions/workers/worker.js';
import { owned } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { openSession, spawnService } from '../support/service.js';
import { openSocket } from '../support/sockets.js';

const NOT_STARTED = { code: 'store-unavailable', message: expect.stringMatching(/worker could not be started/) };

test('a thread that is ended as it starts fails with the reason, and exits without loading its code', async () => {
  const created = once(process, 'worker') as Promise<[Thread]>;
  const worker = new Worker('thread', 64);
  const reason = new Error('ended');
  worker.end(reason);
  const [thread] = await created;
  const messages: unknown[] = [];
  thread.on('message', (message) => messages.push(message));
  await Promise.race([once(thread, 'exit'), once(thread, 'message')]);
  expect(messages).toEqual([]);
  await expect(worker.started).rejects.toBe(reason);
});

/** Starts a worker process with another program in the place of Node. */
function startedAs(program: string) {
  const { execPath } = process;
  process.execPath = program;
  const worker = new Worker('process', 64);
  process.execPath = execPath;
  return worker.started;
}

test.each([
  ['is missing', '/no/such/node'],
  ['is refused at once', '/dev/null/node'],
  ['ends before it is ready', '/bin/false'],
])('a process that %s fails its own task, and not the next in the queue', async (_, program) => {
  const queue = new SerialQueue();
  const [failed, next] = [queue.run(() => startedAs(program)), queue.run(async () => 'done')];
  await expect(failed).rejects.toMatchObject(NOT_STARTED);
  expect(await next).toBe('done');
});

/** A service with one open connection, which every call uses, since a new one would need a descriptor. */
async function limitedService() {
  const { http, pid, url } = await owned(spawnService());
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const call = (method: 'get' | 'put' | 'post' | 'patch', path: string, body?: object | string) =>
    http[method](`/v1${path}`).agent(agent).send(body);
  const descriptors = () => readdirSync(`/proc/${pid}/fd`).map(Number);
  function leaveSpare(count: number) {
    const open = new Set(descriptors());
    let limit = 0;
    for (let spare = 0; open.has(limit) || spare++ < count; ) limit++;
    execFileSync('prlimit', ['--pid', `${pid}`, `--nofile=${limit}:`]);
  }
  return { http, url, call, descriptors, leaveSpare };
}

test('while descriptors have run out, each job gets 503 and leaks none, and all work again afterwards', async () => {
  const { http, url, call, descriptors, leaveSpare } = await limitedService();
  await openSession(http);
  const watcher = await openSocket(url, '/v1/sessions/tv/watch');
  await watcher.next();
  const members = Array.from({ length: 300 }, (_, x) => ({ id: `p${x}`, at: [x, 0] }));
  const jobs = [
    () => call('put', '/topologies/file', 'a b 1\nb c 2\n'),
    () => call('post', '/sessions/tv/changes', `{"add": ["Oslo"]${' '.repeat(1 << 20)}}`),
    () => call('put', '/sessions/points', { metric: 'euclidean', members }),
    () => call('post', '/sessions/tv/optimize', {}),
    () => call('get', '/sessions/tv/report'),
  ];
  await call('get', '/sessions/tv').expect(200);
  const before = descriptors();
  for (const spare of [0, 1, 2, 3, 4]) {
    leaveSpare(spare);
    for (const job of jobs) {
      const { body } = await job().expect(503).expect('retry-after', '1');
      expect(body.detail).toMatch(/worker could not be started: too many files/);
    }
  }
  expect(before).toEqual(expect.arrayContaining(descriptors()));
  await call('put', '/sessions/tv/members/Rome').expect(200);
  expect(await watcher.next()).toMatchObject({ joined: ['Rome'] });

  // A thread that opened all its modules at once would need more than these, and would leak them if it were ended.
  leaveSpare(12);
  await call('get', '/sessions/tv/report').expect(200);
  leaveSpare(200);
  for (const job of jobs) expect((await job()).ok).toBe(true);
});

test('a repair whose worker could not start is finished once descriptors are back', async () => {
  const { url, call, leaveSpare } = await limitedService();
  // The network is small enough to be changed on the main thread, and its tree is too large to be built there.
  const random = seeded(1);
  const [side, links] = [30, [{ from: 'root', to: '0', weight: 1, up: false }] as object[]];
  for (let node = 0; node < side * side; node++) {
    if (node % side > 0) links.push({ from: `${node}`, to: `${node - 1}`, weight: 1 + random.below(99) });
    if (node >= side) links.push({ from: `${node}`, to: `${node - side}`, weight: 1 + random.below(99) });
  }
  await call('put', '/topologies/grid', { links }).expect(201);
  const members = Array.from({ length: 200 }, (_, index) => `${4 * index}`);
  await call('put', '/sessions/tv', { topology: 'grid', root: 'root', members, maxGap: 0.001 }).expect(201);
  const watcher = await openSocket(url, '/v1/sessions/tv/watch');
  await watcher.next();
  leaveSpare(0);
  await call('patch', '/topologies/grid', { links: [{ from: 'root', to: '0', up: true }] }).expect(503);
  leaveSpare(200);
  expect(await watcher.next()).toMatchObject({ cause: 'topology', unreachable: [] });
});
