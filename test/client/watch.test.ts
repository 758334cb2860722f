import { expect, test } from 'vitest';
import { Client } from '../../src/client/index.js';
import { awkwardNetwork, disturb } from '../support/networks.js';
import { ownedFolder } from '../support/owned.js';
import { freePort, until } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { churn } from '../support/service.js';
import { follow, serve, sorted, startLine } from './support.js';

const TV = { session: 'tv' };

test.each(['steady', 'fully-dynamic'] as const)(
  'holds the tree of %s through diffs, cuts and snapshots',
  async (algorithm) => {
    const random = seeded(7);
    const { client, url } = await serve({ HISTORY: '3' });
    const network = awkwardNetwork(random, 14);
    await client.putTopology('awkward', network);
    await client.createSession('s', { topology: 'awkward', root: 'n0', algorithm });
    const line = await startLine(url);
    const watch = follow(new Client(line), { session: 's' });
    for (let round = 0; round < 16; round++) {
      if (round % 2 === 1) line.cut();
      for (let step = 0; step < 12; step++) {
        if (random.below(3) === 0) await client.patchTopology('awkward', disturb(random, network));
        else await client[random.below(3) ? 'addMember' : 'deleteMember']('s', `n${1 + random.below(13)}`);
      }
      line.mend();
      const { cursor, edges, members, unreachable, cost } = await client.getSession('s');
      await until(() => watch.updates.at(-1)?.cursor === cursor);
      const { tree } = watch.updates[0];
      expect(tree).toMatchObject({ cursor, cost, unreachable, members: new Set(members) });
      expect(sorted(tree.edges())).toEqual(sorted(edges));
      expect(watch.installed()).toEqual(sorted(edges));
    }
    expect(watch.updates.filter(({ type }) => type === 'snapshot').length).toBeGreaterThan(2);
  },
);

test('holds receivers, options, the gap and the backup tree through diffs and snapshots', async () => {
  const random = seeded(3);
  const { client, url } = await serve({ HISTORY: '3' });
  const line = await startLine(url);
  const watch = follow(new Client(line), TV);
  const node = () => random.pick(['Lisbon', 'Oslo', 'Rome', 'Athens', 'Paris']);
  const patches = [
    { protected: true, maxGap: null, labels: { group: '232.1.1.1' } },
    { root: 'Paris', rootPort: '9' },
    { protected: null, maxGap: 0.03, avoid: { nodes: ['Oslo'] }, labels: null },
    { root: 'Frankfurt', maxGap: null, avoid: null, rootPort: null },
  ];
  await client.addPort('tv', 'Oslo', 'kept');
  const seen = new Set<string>();
  for (let round = 0; round < 12; round++) {
    if (round % 3 === 2) line.cut();
    await client.patchSession('tv', patches[round % patches.length]);
    for (let step = 0; step < 12; step++) {
      await client[random.below(2) ? 'addPort' : 'deletePort']('tv', node(), `r${random.below(2)}`);
    }
    line.mend();
    const state = await client.getSession('tv');
    await until(() => watch.updates.at(-1)?.cursor === state.cursor);
    const { tree } = watch.updates[0];
    for (const field of ['root', 'blocked', 'lowerBound', 'gapMet']) expect(tree[field]).toEqual(state[field]);
    for (const field of ['root', 'rootPort', 'labels', 'avoid']) expect(tree.options[field]).toEqual(state[field]);
    expect(new Set(tree.ports())).toEqual(new Set(state.ports));
    expect(tree.backup?.cost).toBe(state.backup?.cost);
    expect(sorted(tree.backup?.edges() ?? [])).toEqual(sorted(state.backup?.edges ?? []));
    for (const field of Object.keys(state)) seen.add(field);
  }
  expect([...seen]).toEqual(expect.arrayContaining(['ports', 'blocked', 'gapMet', 'backup']));
  expect(watch.updates.filter(({ type }) => type === 'snapshot').length).toBeGreaterThan(2);
});

test('resumes after a dropped link with the diffs that it missed, and backs off meanwhile', async () => {
  const { http, url } = await serve();
  const line = await startLine(url);
  const watch = follow(new Client(line), TV, { maxBackoffMs: 600 });
  await until(() => watch.state() === 'live');
  line.cut();
  const missed = await churn(http, 3);
  await until(() => watch.statuses.length > 3);
  line.mend();
  await until(() => watch.state() === 'live');
  expect(watch.updates.slice(1)).toMatchObject(missed);
  for (const [at, most] of [250, 500, 600].entries()) {
    expect(watch.statuses[at + 1]).toMatchObject({ retryInMs: expect.toSatisfy((ms) => ms >= most / 2 && ms <= most) });
  }
});

test('with detail, a repair says what caused it', async () => {
  const { client } = await serve();
  const watch = follow(client, TV, { detail: true });
  await until(() => watch.state() === 'live');
  const { cursor, edges } = await client.getSession('tv');
  await client.patchTopology('backbone', { links: [{ id: edges[0].link, up: false }] });
  const repair = { trigger: { links: [edges[0].link] } };
  await expect.poll(() => watch.updates[1]).toMatchObject(repair);
  expect((await client.listDiffs('tv', { since: cursor, detail: true })).diffs).toMatchObject([repair]);
});

test('resumes after a restart', async () => {
  const env = { PORT: `${await freePort()}`, DATA_DIR: ownedFolder() };
  const first = await serve(env);
  const watch = follow(first.client, TV);
  await until(() => watch.state() === 'live');
  await first.stop();
  await churn((await serve(env)).http, 2);
  await expect.poll(watch.story).toEqual(['snapshot tv 0', 'diff tv 1', 'diff tv 2']);
});

test('heartbeats keep an idle watch alive, and silence ends a dead connection', async () => {
  const { http, url } = await serve({ HEARTBEAT_MS: '20' });
  const line = await startLine(url);
  const watch = follow(new Client(line), TV, { silenceMs: 1000 });
  await until(() => watch.state() === 'live');
  await new Promise((resolve) => setTimeout(resolve, 1200));
  expect(watch.statuses).toHaveLength(1);
  line.silence();
  await churn(http, 1);
  await expect.poll(watch.story).toEqual(['snapshot tv 0', 'diff tv 1']);
  expect(watch.statuses[1]).toMatchObject({ error: { message: expect.stringContaining('heartbeat') } });
});

test.each([false, true])(
  'a deleted session withdraws its tree and ends the loop (while cut off: %s)',
  async (isCut) => {
    const { client, url } = await serve();
    const line = await startLine(url);
    const watch = follow(new Client(line), TV);
    await until(() => watch.state() === 'live');
    if (isCut) line.cut();
    await client.deleteSession('tv');
    line.mend();
    expect(await watch.ended).toBeUndefined();
    expect(watch.story()).toEqual(['snapshot tv 0', 'deleted tv 0']);
    expect(watch.installed()).toEqual([]);
  },
);

test('follows a topology, and learns what came and went while it was cut off', async () => {
  const { client, url } = await serve();
  const line = await startLine(url);
  const watch = follow(new Client(line), { topology: 'backbone' });
  await until(() => watch.state() === 'live');
  await client.createSession('__proto__', { topology: 'backbone' });
  await until(() => watch.updates.length === 2);
  line.cut();
  await client.deleteSession('tv');
  await client.addMember('__proto__', 'Oslo');
  await client.createSession('news', { topology: 'backbone' });
  line.mend();
  await expect
    .poll(() => watch.story().slice(2).sort())
    .toEqual(['deleted tv 0', 'diff __proto__ 1', 'snapshot news 0']);
});

test('throws what trying again cannot mend', async () => {
  const { client, url } = await serve({ API_TOKENS: 'a/token+with=marks' });
  expect(await follow(client, { session: 'none' }).ended).toMatchObject({ code: 'no-such-session' });
  expect(await follow(client, { topology: 'none' }).ended).toMatchObject({ code: 'no-such-topology' });
  expect(await follow(new Client({ url, token: 'wrong' }), TV).ended).toMatchObject({ code: 'unauthorized' });
});

test('ends on break, on its signal even between attempts, and when onStatus throws', async () => {
  const { client, stop } = await serve();
  for await (const { tree } of client.watch(TV)) {
    expect(tree.root).toBe('Frankfurt');
    break;
  }
  await stop();
  const waiting = follow(client, TV, { maxBackoffMs: 60_000 });
  await until(() => waiting.state() === 'reconnecting');
  waiting.stop();
  expect(await waiting.ended).toBeUndefined();
  const onStatus = () => {
    throw new Error('enough');
  };
  expect(await follow(client, TV, { onStatus }).ended).toMatchObject({ message: 'enough' });
});
