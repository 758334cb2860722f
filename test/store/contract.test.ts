import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readStore, readVariables } from '../../src/server/config.js';
import { MemoryStore } from '../../src/store/memory.js';
import { openStore } from '../../src/store/open.js';
import { type Commit, PAGE_BYTES, type Store } from '../../src/store/store.js';
import { scratchFolder } from '../support/processes.js';
import { startCluster, startRedis, startSentinel } from '../support/redis.js';

const SETUPS: Record<string, () => Promise<{ env: Record<string, string>; stop(): unknown }>> = {
  memory: async () => ({ env: { STORE: 'memory' }, stop: () => {} }),
  embedded: async () => {
    const { path, remove } = scratchFolder();
    return { env: { DATA_DIR: path }, stop: remove };
  },
  redis: async () => {
    const { url, stop } = await startRedis();
    return { env: { REDIS_URL: url }, stop };
  },
  'redis sentinel': startSentinel,
  'redis cluster': startCluster,
};

const snapshot = (version: number) => ({ version, bytes: Buffer.from([version, 0, 255, 9]) });
const creation: Commit = { head: 'h0', firstVersion: 1, entries: [], snapshot: snapshot(0), keepFrom: 0 };
const step = (from: number, to: number, more: Partial<Commit> = {}): Commit => ({
  expected: `h${from}`,
  head: `h${to}`,
  firstVersion: from + 1,
  entries: Array.from({ length: to - from }, (_, index) => `é${from + 1 + index}`),
  keepFrom: 0,
  ...more,
});

describe.each(Object.keys(SETUPS))('the %s store', (kind) => {
  let store: Store;
  let stop: () => unknown;
  beforeAll(async () => {
    const setup = await SETUPS[kind]();
    stop = setup.stop;
    const settings = readStore(readVariables({ ...setup.env, REDIS_TIMEOUT_MS: '10000' }));
    store = await openStore(settings, { info: () => {}, warn: () => {} });
  });
  afterAll(async () => {
    await store.close();
    await stop();
  });

  test('has nothing under a new key', async () => {
    expect([await store.head('new'), await store.read('new', 0, 9), await store.load('new')]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    expect(await store.append('new', step(0, 1))).toBe(false);
    expect(await store.remove('new', 'h0')).toBe(false);
    await store.probe();
  });

  test('appends only at the expected head', async () => {
    expect(await store.append('a', creation)).toBe(true);
    expect(await store.append('a', creation)).toBe(false);
    expect(await store.append('a', step(0, 3))).toBe(true);
    expect(await store.append('a', step(0, 1))).toBe(false);
    expect([await store.append('a', step(3, 3)), await store.append('a', step(2, 2))]).toEqual([true, false]);
    expect(await store.read('a', 0, 9)).toEqual({ head: 'h3', entries: ['é1', 'é2', 'é3'] });
    expect(await store.read('a', 1, 1)).toEqual({ head: 'h3', entries: ['é2'] });
    expect(await store.read('a', 7, 9)).toEqual({ head: 'h3', entries: [] });
  });

  test('lets one of many racing appends through', async () => {
    await store.append('race', creation);
    const won = await Promise.all(Array.from({ length: 20 }, (_, index) => store.append('race', step(0, index + 1))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect((await store.read('race', 0, 99))?.entries).toHaveLength(won.indexOf(true) + 1);
  });

  test('trims no further than the snapshot reaches', async () => {
    await store.append('trim', creation);
    await store.append('trim', step(0, 12, { keepFrom: 12 }));
    expect((await store.load('trim'))?.entries).toHaveLength(12);
    await store.append('trim', step(12, 13, { keepFrom: 10, snapshot: snapshot(11) }));
    const loaded = await store.load('trim');
    expect(loaded).toMatchObject({ head: 'h13', firstVersion: 12, entries: ['é12', 'é13'], snapshot: { version: 11 } });
    expect([...(loaded?.snapshot.bytes ?? [])]).toEqual([11, 0, 255, 9]);
    expect(await store.load('trim', true)).toMatchObject({ firstVersion: 10, entries: ['é10', 'é11', 'é12', 'é13'] });
  });

  test('takes a version that has a snapshot and no entry', async () => {
    await store.append('jump', creation);
    await store.append('jump', step(0, 2));
    await store.append('jump', step(2, 3, { entries: [], firstVersion: 4, snapshot: snapshot(3), keepFrom: 4 }));
    await store.append('jump', step(3, 4));
    expect(await store.load('jump', true)).toMatchObject({ firstVersion: 4, entries: ['é4'] });
  });

  test('removes a log whole, and not while something is attached', async () => {
    expect(await store.attach('gone', 'x')).toBeUndefined();
    await store.append('gone', creation);
    await store.append('gone', step(0, 2));
    expect(await store.attach('gone', 'y')).toBe('h2');
    expect(await store.list('gone', '', 9)).toEqual(['y']);
    expect(await store.remove('gone', 'h2')).toBe(false);
    await store.delist('gone', 'y');
    expect([await store.remove('gone', 'h1'), await store.remove('gone', 'h2')]).toEqual([false, true]);
    await store.append('gone', creation);
    expect(await store.read('gone', 0, 9)).toEqual({ head: 'h0', entries: [] });
  });

  test('ends a page at its limit, or once it is large', async () => {
    const key = 'pages';
    const entries = Array.from({ length: 40 }, (_, index) => `${index}`.padEnd(PAGE_BYTES / 32));
    await store.append(key, { ...creation, entries });
    expect((await store.read(key, 0, 1000))?.entries).toEqual(entries.slice(0, 32));
    expect((await store.read(key, 1, 16))?.entries).toEqual(entries.slice(1, 17));
    expect((await store.read(key, 8, 1000))?.entries).toEqual(entries.slice(8));
    expect((await store.read(key, 32, 1000))?.entries).toEqual(entries.slice(32));
  });

  test('lists in order, in pages', async () => {
    const counts = [];
    for (const item of ['b', 'ü', 'a\u0001z', 'b', 'ab']) counts.push(await store.enlist('list', item));
    expect(counts).toEqual([1, 2, 3, 3, 4]);
    expect(await store.list('list', '', 2)).toEqual(['a\u0001z', 'ab']);
    expect(await store.list('list', 'ab', 9)).toEqual(['b', 'ü']);
  });

  test('creates a log with a ticket only while that is listed', async () => {
    const commit = { ...creation, ticket: 't' };
    expect(await store.append('ticket', commit)).toBe(false);
    await store.enlist('ticket', 't');
    expect([await store.append('ticket', commit), await store.length('ticket')]).toEqual([true, 0]);
    expect(await store.heads(['ticket', 'new'])).toEqual(['h0', undefined]);
  });

  test('updates a usage record whole or not at all', async () => {
    const { usage } = store;
    const key = 'used';
    const update = (holder: string, terms: object) => usage.update({ key, holder, stamp: 's', shares: [], ...terms });
    const totals = async () => Object.fromEntries((await usage.totals(key)).terms);
    await store.append(key, creation);
    const large = 2 ** 51 + 1;
    const first = await update('ü', {
      ifHead: 'h0',
      ifStamp: '',
      shares: [
        ['x', large, large],
        ['y', 0],
        ['=tag', 0],
      ],
    });
    expect(first).toMatchObject({ previous: '', changed: { version: 1, sums: [['x', large]] } });
    expect(
      await update('b', {
        shares: [
          ['y', 1],
          ['x', 1, large],
        ],
      }),
    ).toMatchObject({ refused: 'limit', term: 'x' });
    expect(await update('b', { ifHead: 'h1' })).toMatchObject({ refused: 'head' });
    expect(await update('ü', { ifStamp: '' })).toMatchObject({ refused: 'stamp', previous: 's' });
    await update('ü', {
      stamp: 't',
      onlyRaises: true,
      shares: [
        ['x', 5],
        ['y', 3],
        ['=tag', null],
      ],
    });
    await update('b', {
      shares: [
        ['y', 1],
        ['=tag', 0],
      ],
    });
    expect(await totals()).toEqual({ x: { holders: 1, sum: large }, y: { holders: 2, sum: 4 } });
    expect(await usage.totals(key, ['y', 'z'])).toEqual({
      version: 3,
      listed: 2,
      terms: new Map([['y', { holders: 2, sum: 4 }]]),
    });
    expect(Object.fromEntries(await usage.shares(key, 'ü'))).toEqual({ x: large, y: 3, '=tag': 0 });
    expect(await usage.stamps(key, ['ü', 'c', 'b'])).toEqual(['t', '', 's']);
    expect(await usage.amounts(key, 'y', ['ü', 'c', 'b'])).toEqual([3, 0, 1]);
    expect([await usage.holders(key, '=tag', '', 1), await usage.holders(key, '=tag', 'b', 9)]).toEqual([['b'], ['ü']]);
    expect([await usage.count(key, '=tag'), await usage.count(key, '=ta')]).toEqual([2, 0]);
    await update('ü', {
      stamp: '',
      shares: [
        ['x', null],
        ['y', null],
        ['=tag', null],
      ],
    });
    expect([await totals(), await store.list(key, '', 9)]).toEqual([{ y: { holders: 1, sum: 1 } }, ['b']]);
  });

  test('appends and updates in one transaction, unless it is a Cluster', async () => {
    expect(store.appendWith === undefined).toBe(kind === 'redis cluster');
    if (!store.appendWith) return;
    const update = { key: 'both', holder: 'a', stamp: 's', shares: [] };
    expect(await store.appendWith('joint', creation, { ...update, ifHead: 'h0' })).toMatchObject({ refused: 'head' });
    expect(await store.appendWith('joint', step(0, 1), update)).toBe(false);
    expect([await store.head('joint'), await store.length('both')]).toEqual([undefined, 0]);
    expect(await store.appendWith('joint', creation, update)).toMatchObject({ previous: '' });
    expect([await store.head('joint'), await store.length('both')]).toEqual(['h0', 1]);
  });

  test('keeps odd keys apart', async () => {
    const keys = ['{a}', '{a}b', 'a}:log', 'k', 'k:log', 'k/l', 'k%2Fl', '*', '__proto__', '界'.repeat(200)];
    for (const key of keys) expect(await store.append(key, { ...creation, head: key })).toBe(true);
    expect(await Promise.all(keys.map((key) => store.head(key)))).toEqual(keys);
  });
});

test('past its limit, the memory store keeps a share of each log, or what a load needs', async () => {
  const store = new MemoryStore(10);
  await store.append('a', creation);
  await store.append('a', step(0, 4, { snapshot: snapshot(2) }));
  expect((await store.load('a', true))?.firstVersion).toBe(1);
  await store.append('a', step(4, 6));
  expect((await store.load('a', true))?.entries).toEqual(['é2', 'é3', 'é4', 'é5', 'é6']);
  await store.append('b', creation);
  await store.append('b', step(0, 4, { snapshot: snapshot(4) }));
  expect((await store.load('b', true))?.entries).toEqual(['é3', 'é4']);
});
