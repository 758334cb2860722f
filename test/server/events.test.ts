import { get, type IncomingMessage } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { owned } from '../support/owned.js';
import { churn, openSession, startService } from '../support/service.js';
import { openSocket } from '../support/sockets.js';

async function listen(url: string, headers = {}) {
  const response = await new Promise<IncomingMessage>((resolve) => get(url, { headers }, resolve));
  onTestFinished(() => void response.destroy());
  const stream = { response, text: '', isOver: false };
  response.setEncoding('utf8').on('data', (chunk) => (stream.text += chunk));
  response.on('close', () => (stream.isOver = true)).on('error', () => {});
  const events = () =>
    [...stream.text.matchAll(/^(?:id: (.*)\n)?data: (.*)\n\n/gm)].map(([, id, data]) => ({
      id,
      frame: JSON.parse(data),
    }));
  return Object.assign(stream, { events });
}

test('events are the frames, with cursors as ids, and resume from Last-Event-ID', async () => {
  const { http, url } = await owned(startService());
  const state = await openSession(http);
  const stream = await listen(`${url}/v1/sessions/tv/events`);
  expect(stream.response.headers['content-type']).toMatch(/^text\/event-stream/);
  await expect.poll(() => stream.events().length).toBe(1);
  const diffs = await churn(http, 3);
  const expected = diffs.map((frame) => ({ id: frame.cursor, frame }));
  await expect
    .poll(stream.events)
    .toEqual([{ id: state.cursor, frame: { type: 'snapshot', session: 'tv', ...state } }, ...expected]);
  // EventSource comes back with its first address, and a later id.
  const resumed = await listen(`${url}/v1/sessions/tv/events?since=${state.cursor}`, {
    'last-event-id': diffs[0].cursor,
  });
  await expect.poll(resumed.events).toEqual(expected.slice(1));
  await http.delete('/v1/sessions/tv').expect(204);
  await expect.poll(() => stream.isOver).toBe(true);
  expect(stream.events().at(-1)?.frame).toEqual({ type: 'deleted', session: 'tv' });
  await http.get('/v1/sessions/tv/events').expect(404);
});

test('it has the access rules and the heartbeat of the sockets, and ends when the service stops', async () => {
  const { http, url, stop } = await owned(startService({ API_TOKENS: 'w'.repeat(20), HEARTBEAT_MS: '100' }));
  const authorization = `Bearer ${'w'.repeat(20)}`;
  await http.put('/v1/sessions/tv').set({ authorization }).send({ metric: 'geo' }).expect(201);
  await http.get('/v1/sessions/tv/events').expect(401);
  await http.get('/v1/sessions/tv/events').set({ authorization, origin: 'https://elsewhere.example' }).expect(403);
  const stream = await listen(`${url}/v1/sessions/tv/events`, { authorization });
  await expect.poll(() => stream.events()[1]).toEqual({ id: undefined, frame: { type: 'heartbeat' } });
  await stop();
  await expect.poll(() => stream.isOver).toBe(true);
});

test('a reader that falls behind is dropped', async () => {
  const { http, url } = await owned(startService({ MAX_BUFFERED_BYTES: '65536' }));
  await http.put('/v1/sessions/tv').send({ metric: 'geo' }).expect(201);
  const stream = await listen(`${url}/v1/sessions/tv/events`);
  stream.response.pause();
  const dropped = async () => /slow\w* 1\n/.test((await http.get('/metrics')).text);
  for (let turn = 0; turn < 2000 && !(turn % 50 === 0 && (await dropped())); turn++) {
    const labels = Object.fromEntries(Array.from({ length: 32 }, (_, name) => [name, `${turn}`.padEnd(1000)]));
    await http.patch('/v1/sessions/tv').send({ labels }).expect(200);
  }
  expect(await dropped()).toBe(true);
  stream.response.resume();
  await expect.poll(() => stream.isOver).toBe(true);
});

test('detail adds times and triggers for those who ask', async () => {
  const { http, url } = await owned(startService());
  const { cursor } = await openSession(http, 'tv', { members: ['London', 'Madrid'] });
  const [plain, detailed] = await Promise.all(
    ['', '&detail=true'].map((more) => openSocket(url, `/v1/sessions/tv/watch?since=${cursor}${more}`)),
  );
  const stream = await listen(`${url}/v1/sessions/tv/events?since=${cursor}&detail=true`);
  const { link } = (await http.get('/v1/sessions/tv')).body.edges.find(({ to }) => to === 'London');
  const started = Date.now();
  await http
    .patch('/v1/topologies/backbone')
    .send({ links: [{ id: link, up: false }], nodes: [{ id: 'Oslo', up: false }] });
  await http.patch('/v1/topologies/backbone').send({ nodes: [{ id: 'Madrid', up: false }] });
  await churn(http, 1);
  const { diffs } = (await http.get('/v1/sessions/tv/diffs?detail=true')).body;
  expect(diffs.map(({ trigger }) => trigger)).toEqual([
    { links: [link], nodes: [] },
    { links: [], nodes: ['Madrid'] },
    undefined,
  ]);
  for (const { time } of diffs) expect(Date.parse(time)).toBeGreaterThanOrEqual(started);
  await expect.poll(() => detailed.frames).toEqual(diffs);
  await expect.poll(() => stream.events().map(({ frame }) => frame)).toEqual(diffs);
  await expect.poll(() => plain.frames).toEqual(diffs.map(({ time, trigger, ...diff }) => diff));
});
