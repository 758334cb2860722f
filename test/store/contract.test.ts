import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readStore, readVariables } from '../../src/server/config.js';
import { MemoryStore } from '../../src/store/memory.js';
import { openStore } from '../../src/store/open.js';
import { headAt, keyIn, PAGE_BYTES, type Store, tryWrite, type Write } from '../../src/store/store.js';
import type { Row } from '../../src/store/usage.js';
import { scratchFolder } from '../support/processes.js';
import { startCluster, startRedis, startSentinel, startSlotEnforcing } from '../support/redis.js';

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
  'redis that enforces slots': async () => {
    const { url, stop } = await startSlotEnforcing();
    return { env: { REDIS_URL: url }, stop };
  },
  'redis sentinel': startSentinel,
  'redis cluster': startCluster,
};

const snapshot = (version: number) => ({ version, bytes: Buffer.from([version, 0, 255, 9]) });
type Commit = Omit<Write, 'key'>;
const append = (store: Store, key: string, commit: Commit) => tryWrite(store, { key, ...commit });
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
    expect([await headAt(store, 'new'), await store.read('new', 0, 9), await store.load('new')]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    expect(await append(store, 'new', step(0, 1))).toBe(false);
    expect(await append(store, 'new', { expected: 'h0' })).toBe(false);
    await store.probe();
  });

  test('appends only at the expected head', async () => {
    expect(await append(store, 'a', creation)).toBe(true);
    expect(await append(store, 'a', creation)).toBe(false);
    expect(await append(store, 'a', step(0, 3))).toBe(true);
    expect(await append(store, 'a', step(0, 1))).toBe(false);
    expect([await append(store, 'a', step(3, 3)), await append(store, 'a', step(2, 2))]).toEqual([true, false]);
    expect(await store.read('a', 0, 9)).toEqual({ head: 'h3', entries: ['é1', 'é2', 'é3'] });
    expect(await store.read('a', 1, 1)).toEqual({ head: 'h3', entries: ['é2'] });
    expect(await store.read('a', 7, 9)).toEqual({ head: 'h3', entries: [] });
  });

  test('lets one of many racing appends through', async () => {
    await append(store, 'race', creation);
    const won = await Promise.all(Array.from({ length: 20 }, (_, index) => append(store, 'race', step(0, index + 1))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect((await store.read('race', 0, 99))?.entries).toHaveLength(won.indexOf(true) + 1);
  });

  test('trims no further than the snapshot reaches', async () => {
    await append(store, 'trim', creation);
    await append(store, 'trim', step(0, 12, { keepFrom: 12 }));
    expect((await store.load('trim'))?.entries).toHaveLength(12);
    await append(store, 'trim', step(12, 13, { keepFrom: 10, snapshot: snapshot(11) }));
    const loaded = await store.load('trim');
    expect(loaded).toMatchObject({ head: 'h13', firstVersion: 12, entries: ['é12', 'é13'], snapshot: { version: 11 } });
    expect([...(loaded?.snapshot.bytes ?? [])]).toEqual([11, 0, 255, 9]);
    expect(await store.load('trim', true)).toMatchObject({ firstVersion: 10, entries: ['é10', 'é11', 'é12', 'é13'] });
  });

  test('takes a version that has a snapshot and no entry', async () => {
    await append(store, 'jump', creation);
    await append(store, 'jump', step(0, 2));
    await append(store, 'jump', step(2, 3, { entries: [], firstVersion: 4, snapshot: snapshot(3), keepFrom: 4 }));
    await append(store, 'jump', step(3, 4));
    expect(await store.load('jump', true)).toMatchObject({ firstVersion: 4, entries: ['é4'] });
  });

  test("removes a log whole, and a slot's own log only once its usage record is empty", async () => {
    const [key, rows] = [keyIn('gone', 'a'), [['x', 'a', 5]] as Row[]];
    await append(store, 'gone', creation);
    await append(store, 'gone', step(0, 2));
    await append(store, key, { ...creation, rows: { removed: [], added: rows } });
    expect(await store.commit({ writes: [{ key: 'gone', expected: 'h2' }] })).toEqual({ refused: 'in-use' });
    expect(await append(store, key, { expected: 'h0', rows: { removed: rows, added: [] } })).toBe(true);
    expect([await append(store, 'gone', { expected: 'h1' }), await append(store, 'gone', { expected: 'h2' })]).toEqual([
      false,
      true,
    ]);
    await append(store, 'gone', creation);
    expect(await store.read('gone', 0, 9)).toEqual({ head: 'h0', entries: [] });
  });

  test('replaces a log by a head alone', async () => {
    await append(store, 'replaced', creation);
    await append(store, 'replaced', step(0, 2));
    await append(store, 'replaced', { expected: 'h2', head: 'pointer', replaces: true });
    const loaded = await store.load('replaced', true);
    expect([loaded?.head, loaded?.entries, loaded?.snapshot.bytes.length]).toEqual(['pointer', [], 0]);
  });

  test('ends a page at its limit, or once it is large', async () => {
    const key = 'pages';
    const entries = Array.from({ length: 40 }, (_, index) => `${index}`.padEnd(PAGE_BYTES / 32));
    await append(store, key, { ...creation, entries });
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

  test('commits several logs and their rows whole, or not at all', async () => {
    const { usage } = store;
    const [a, b, large] = [keyIn('net', 'a'), keyIn('net', 'ü'), 2 ** 51 + 1];
    const adding = (...added: Row[]) => ({ removed: [], added });
    const terms = { slotHead: 'h0', limitOf: (term: string) => (term === 'x' ? large : Infinity) };
    await append(store, 'net', creation);
    const first = await store.commit({
      ...terms,
      writes: [
        { key: a, ...creation, rows: adding(['x', 'a', large], ['y', 'a', 0]) },
        { key: b, ...creation, rows: adding(['y', 'ü', 3], ['tag', 'ü', 0]) },
      ],
    });
    const all = async () => [await store.heads([a, b]), await usage.totals('net'), await usage.counts('net', '')];
    const before = await all();
    const { version } = await usage.totals('net');
    expect(first).toMatchObject({
      totals: {
        version,
        sums: [
          ['x', large],
          ['y', 3],
        ],
      },
    });
    expect(before).toEqual([
      ['h0', 'h0'],
      {
        version,
        sums: new Map([
          ['x', large],
          ['y', 3],
        ]),
      },
      new Map([
        ['x', 1],
        ['y', 2],
        ['tag', 1],
      ]),
    ]);

    const harmless = { key: a, ...step(0, 1), rows: adding(['z', 'a', 1]) };
    const taking = { key: b, ...step(0, 1), rows: adding(['x', 'ü', 1]) };
    expect(await store.commit({ ...terms, writes: [harmless, taking] })).toEqual({ refused: 'limit', term: 'x' });
    expect(await store.commit({ ...terms, writes: [harmless, { key: b, ...step(1, 2) }] })).toEqual({
      refused: 'head',
    });
    expect(await store.commit({ slotHead: 'h1', writes: [harmless] })).toEqual({ refused: 'slot-head' });
    expect(await all()).toEqual(before);

    // Room that one log frees is there for another in the same commit, in either order.
    const freeing = { key: a, ...step(0, 1), rows: { removed: [['x', 'a', large]] as Row[], added: [] } };
    expect(await store.commit({ ...terms, writes: [taking, freeing] })).toMatchObject({
      totals: { previous: version, sums: [['x', 1]] },
    });
    expect([await usage.rows('net', 'y', '', 1), await usage.rows('net', 'y', 'a', 9)]).toEqual([
      [['y', 'a', 0]],
      [['y', 'ü', 3]],
    ]);
    expect(await usage.summary('net', ['x', 'ta'])).toMatchObject({
      counts: new Map([['x', 1]]),
      sums: new Map([['x', 1]]),
    });
    expect(await usage.counts('net', 't')).toEqual(new Map([['tag', 1]]));
  });

  test('lets a total that is over its limit fall', async () => {
    const key = keyIn('over', 'a');
    await append(store, key, { ...creation, rows: { removed: [], added: [['x', 'a', 9]] } });
    const write = { key, ...step(0, 1), rows: { removed: [['x', 'a', 9]] as Row[], added: [['x', 'a', 7]] as Row[] } };
    expect((await store.commit({ writes: [write], limitOf: () => 1 })).refused).toBeUndefined();
  });

  test('takes the rows of a large tree in one commit', async () => {
    const rows = Array.from({ length: 9000 }, (_, at): Row => [`[${at}]`, 'a', 2]);
    await append(store, keyIn('wide', 'a'), { ...creation, rows: { removed: [], added: rows } });
    const sizes = async () => [
      (await store.usage.counts('wide', '[')).size,
      (await store.usage.totals('wide')).sums.size,
    ];
    expect(await sizes()).toEqual([9000, 9000]);
    await append(store, keyIn('wide', 'a'), { expected: 'h0', rows: { removed: rows, added: [] } });
    expect(await sizes()).toEqual([0, 0]);
  });

  test('keeps odd keys apart', async () => {
    const keys = [
      '{a}',
      '{a}b',
      'a}:log',
      'k',
      'k:log',
      'k/l',
      'k%2Fl',
      '*',
      '__proto__',
      keyIn('k', 'log'),
      keyIn('k', 'l:log'),
      '界'.repeat(200),
    ];
    for (const key of keys) expect(await append(store, key, { ...creation, head: key })).toBe(true);
    expect(await Promise.all(keys.map((key) => headAt(store, key)))).toEqual(keys);
  });
});

test('past its limit, the memory store keeps a share of each log, or what a load needs', async () => {
  const store = new MemoryStore(10);
  await append(store, 'a', creation);
  await append(store, 'a', step(0, 4, { snapshot: snapshot(2) }));
  expect((await store.load('a', true))?.firstVersion).toBe(1);
  await append(store, 'a', step(4, 6));
  expect((await store.load('a', true))?.entries).toEqual(['é2', 'é3', 'é4', 'é5', 'é6']);
  await append(store, 'b', creation);
  await append(store, 'b', step(0, 4, { snapshot: snapshot(4) }));
  expect((await store.load('b', true))?.entries).toEqual(['é3', 'é4']);
});
