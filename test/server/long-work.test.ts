import { afterEach, expect, test, vi } from 'vitest';
import { owned } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { type Http, openSession, startService } from '../support/service.js';

const TV = '/v1/sessions/tv';
const PATIENCE = { timeout: 30_000, interval: 10 };
const JOB_TIMEOUT_MS = 120_000;

afterEach(() => void vi.useRealTimers());

/** A session on a grid, whose root hangs on the one link `feed`. With that down, the first tree costs nothing. */
async function onGrid(side: number, memberCount: number, env = {}, up = true) {
  const service = await owned(startService({ WORKER_THREADS: '1', ...env }));
  const random = seeded(side);
  const links: object[] = [{ id: 'feed', from: 'root', to: '0', weight: 1, up }];
  for (let node = 0; node < side * side; node++) {
    if (node % side > 0) links.push({ from: `${node}`, to: `${node - 1}`, weight: 1 + random.below(99) });
    if (node >= side) links.push({ from: `${node}`, to: `${node - side}`, weight: 1 + random.below(99) });
  }
  await service.http.put('/v1/topologies/grid').send({ links }).expect(201);
  const members = Array.from({ length: memberCount }, () => `${100 + random.below(side * side - 100)}`);
  await service.http.put(TV).send({ topology: 'grid', root: 'root', members }).expect(201);
  return service;
}

const patchFeed = (http: Http, change: object) =>
  http.patch('/v1/topologies/grid').send({ links: [{ id: 'feed', ...change }] });

async function metric(http: Http, name: string) {
  const line = (await http.get('/metrics')).text.split('\n').find((line) => line.startsWith(`steinerd_${name} `));
  return Number(line?.split(' ')[1] ?? 0);
}

const jobsReach = (http: Http, lane: string, state: string, count: number) =>
  expect.poll(() => metric(http, `jobs{lane="${lane}",state="${state}"}`), PATIENCE).toBe(count);

/** A call that is under way, and can be left. */
function call(url: string, method = 'GET', body?: object) {
  const controller = new AbortController();
  const pending = {
    isAnswered: false,
    leave: () => controller.abort(),
    answer: fetch(url, { method, body: JSON.stringify(body), signal: controller.signal }).then(async (response) => {
      pending.isAnswered = true;
      return { status: response.status, body: await response.json() };
    }),
  };
  pending.answer.catch(() => {});
  return pending;
}

/** The workers are real. Only the timers can be put forward, so that a limit strikes at a known point. */
const takeTimers = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });

test('joins, repairs and uploads pass long searches, which queue up to a limit and stop when their callers leave', async () => {
  const { http, url } = await onGrid(70, 900, { MAX_WAITING_JOBS: '2' });
  const preview = () => call(`${url}${TV}/optimize?dryRun=true`, 'POST', { effort: 30 });
  const calls = [preview()];
  await jobsReach(http, 'searches', 'running', 1);
  calls.push(preview(), call(`${url}${TV}/report`));
  await jobsReach(http, 'searches', 'waiting', 2);
  const refused = await preview().answer;
  expect(refused).toMatchObject({ status: 429, body: { detail: expect.stringMatching(/MAX_WAITING_JOBS/) } });
  expect(await metric(http, 'queue_full_total{queue="searches"}')).toBe(1);

  await http.put(`${TV}/members/5`).expect(200);
  for (const up of [false, true]) expect((await patchFeed(http, { up }).expect(200)).body.sessions).toHaveLength(1);
  await openSession(http, 'other');
  expect(calls.map(({ isAnswered }) => isAnswered)).toEqual([false, false, false]);

  const steps = await metric(http, 'engine_seconds_count{algorithm="steady"}');
  for (const { leave } of calls) leave();
  await jobsReach(http, 'searches', 'running', 0);
  expect(await metric(http, 'engine_seconds_count{algorithm="steady"}')).toBe(steps);
  await http.get(`${TV}/report`).expect(200);
}, 90_000);

test('a report goes on for the caller that stays', async () => {
  const { http, url } = await onGrid(40, 300);
  const blocker = call(`${url}${TV}/optimize?dryRun=true`, 'POST', { effort: 30 });
  await jobsReach(http, 'searches', 'running', 1);
  const [leaves, stays] = [call(`${url}${TV}/report`), call(`${url}${TV}/report`)];
  await jobsReach(http, 'searches', 'waiting', 1);
  leaves.leave();
  blocker.leave();
  expect((await stays.answer).status).toBe(200);
}, 60_000);

test('an optimize that a join overtakes commits the preview of the cursor after that join', async () => {
  const { http, url } = await onGrid(40, 300);
  const optimize = call(`${url}${TV}/optimize`, 'POST', { effort: 1 });
  await jobsReach(http, 'searches', 'running', 1);
  const previewing = call(`${url}${TV}/optimize?dryRun=true`, 'POST', { effort: 1 });
  await jobsReach(http, 'searches', 'waiting', 1);
  const { body: join } = await http.put(`${TV}/members/5`).expect(200);
  expect(join.version).toBe(1);
  // With one thread, this takes its turn between the search that was overtaken and the next.
  const { body: preview } = await previewing.answer;
  const { body: diff } = await optimize.answer;
  expect(diff).toMatchObject({ version: 2, cause: 'optimize' });
  expect(diff).toEqual(preview);
  expect((await http.get(TV)).body).toMatchObject({ cost: diff.cost, members: expect.arrayContaining(['5']) });
}, 60_000);

test('an optimize ends under endless joins, and gives up under endless repairs', async () => {
  const { http, url } = await onGrid(40, 300);
  const amidJoins = call(`${url}${TV}/optimize`, 'POST', { effort: 0.3 });
  for (let turn = 0; !amidJoins.isAnswered; turn++)
    await http[turn % 2 ? 'delete' : 'put'](`${TV}/members/5`).expect(200);
  expect((await amidJoins.answer).status).toBe(200);

  const amidRepairs = call(`${url}${TV}/optimize`, 'POST', { effort: 30 });
  for (let weight = 2; !amidRepairs.isAnswered; weight++) await patchFeed(http, { weight }).expect(200);
  expect(await amidRepairs.answer).toMatchObject({
    status: 429,
    body: { detail: expect.stringMatching(/6 searches/) },
  });
  await http.put(`${TV}/members/6`).expect(200);
}, 60_000);

test('a repair past its limit fails by name, and the session can be read and mended', async () => {
  const { http, url } = await onGrid(150, 8000, { LOG_LEVEL: 'silent' }, false);
  takeTimers();
  const patch = call(`${url}/v1/topologies/grid`, 'PATCH', { links: [{ id: 'feed', up: true }] });
  await jobsReach(http, 'restorations', 'running', 1);
  vi.advanceTimersByTime(JOB_TIMEOUT_MS);
  const detail = expect.stringMatching(/could not be repaired.*JOB_TIMEOUT_MS/);
  expect((await patch.answer).body.unrepaired).toEqual([{ name: 'tv', code: 'limit-exceeded', detail }]);
  expect((await http.get(TV).expect(200)).body).toMatchObject({ version: 0, unrepaired: detail });
  expect((await http.put(`${TV}/members/5`).expect(413)).body.detail).toEqual(detail);
  expect(await metric(http, 'job_timeouts_total{lane="restorations"}')).toBe(1);

  expect((await patchFeed(http, { up: false }).expect(200)).body.unrepaired).toEqual([]);
  expect((await http.get(TV).expect(200)).body.unrepaired).toBeUndefined();
  await http.put(`${TV}/members/5`).expect(200);
}, 60_000);

test("a session's full queue refuses requests, but neither a failure nor a forced DELETE, which ends its repair", async () => {
  const { http, url } = await onGrid(150, 8000, { MAX_WAITING_REQUESTS: '1', LOG_LEVEL: 'silent' }, false);
  const patch = call(`${url}/v1/topologies/grid`, 'PATCH', { links: [{ id: 'feed', up: true }] });
  await jobsReach(http, 'restorations', 'running', 1);
  expect((await http.get(TV).expect(429)).body.detail).toMatch(/MAX_WAITING_REQUESTS/);
  expect(await metric(http, 'queue_full_total{queue="session"}')).toBe(1);
  // Editing so large a graph needs the one thread for repairs, which the restoration has left free.
  await http
    .patch('/v1/topologies/grid')
    .send({ links: [{ from: '1', to: '0', up: false }] })
    .expect(200);
  expect(patch.isAnswered).toBe(false);
  await http.delete(`${TV}?force=true`).expect(204);
  expect((await patch.answer).body).toMatchObject({ sessions: [], unrepaired: [] });
}, 60_000);

test('the job that waits behind a thread that is ended still runs', async () => {
  const { http, url } = await onGrid(40, 300);
  takeTimers();
  const first = call(`${url}${TV}/optimize`, 'POST', { effort: 30 });
  await jobsReach(http, 'searches', 'running', 1);
  const second = call(`${url}${TV}/report`);
  await jobsReach(http, 'searches', 'waiting', 1);
  vi.advanceTimersByTime(JOB_TIMEOUT_MS);
  expect(await first.answer).toMatchObject({
    status: 413,
    body: { detail: expect.stringMatching(/^The optimization/) },
  });
  expect((await second.answer).status).toBe(200);
}, 60_000);

test('a failure takes its session out of the queue of restorations', async () => {
  const { http, url } = await onGrid(150, 8000, { LOG_LEVEL: 'silent' }, false);
  const members = ['side', ...Array.from({ length: 700 }, (_, at) => `${100 + 31 * at}`)];
  const add = { nodes: [{ id: 'side' }], links: [{ id: 'spur', from: 'root', to: 'side', weight: 1 }] };
  await http.patch('/v1/topologies/grid').send({ add }).expect(200);
  await http.put('/v1/sessions/zone').send({ topology: 'grid', root: 'root', members }).expect(201);
  call(`${url}/v1/topologies/grid`, 'PATCH', { links: [{ id: 'feed', up: true }] });
  await jobsReach(http, 'restorations', 'waiting', 1);
  const failure = call(`${url}/v1/topologies/grid`, 'PATCH', { links: [{ id: 'spur', up: false }] });
  await jobsReach(http, 'restorations', 'waiting', 0);
  await jobsReach(http, 'steps', 'running', 1);
  expect(await metric(http, 'jobs{lane="restorations",state="running"}')).toBe(1);
  expect((await failure.answer).body.sessions).toMatchObject([{ name: 'zone', cutOff: ['side'] }]);
}, 60_000);

test('with room for one of two trees that are too large for the main thread, the preview is the result', async () => {
  const { http } = await onGrid(150, 1);
  const links = [
    { id: 'wide', from: 'source', to: 'root', weight: 1, capacity: 20 },
    { id: 'narrow', from: 'source', to: '22499', weight: 1e6, capacity: 10 },
  ];
  await http.patch('/v1/topologies/grid').send({ add: { links } }).expect(200);
  const members = Array.from({ length: 3000 }, (_, at) => `${7 * at}`);
  for (const [name, priority] of [
    ['low', 5],
    ['high', 1],
  ])
    await http
      .put(`/v1/sessions/${name}`)
      .send({ topology: 'grid', root: 'source', members, bandwidth: 10, priority })
      .expect(201);
  const fail = async (query: string) =>
    (
      await http
        .patch(`/v1/topologies/grid${query}`)
        .send({ links: [{ id: 'wide', up: false }] })
        .expect(200)
    ).body;
  const preview = await fail('?dryRun=true');
  expect(preview.sessions.map(({ name, cutOff }) => [name, cutOff.length])).toEqual([
    ['high', 0],
    ['low', 3000],
  ]);
  expect(await fail('')).toEqual(preview);
}, 90_000);
