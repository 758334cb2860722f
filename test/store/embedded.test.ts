import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { expect, onTestFinished, test } from 'vitest';
import { MemoryStore } from '../../src/store/memory.js';
import { openStore, storeFileIn } from '../../src/store/open.js';
import type { Store } from '../../src/store/store.js';
import type { UsageUpdate } from '../../src/store/usage.js';
import { owned, ownedFolder, STORES } from '../support/owned.js';
import { launch, steinerd } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { churn, openSession, startService } from '../support/service.js';

const openIn = (folder: string) => openStore({ kind: 'embedded', folder }, console);

async function filled() {
  const DATA_DIR = ownedFolder();
  const { http, stop } = await owned(startService({ DATA_DIR }));
  await openSession(http);
  await churn(http, 40);
  await stop();
  return { DATA_DIR };
}

test('a file cut anywhere is refused by name and left alone, or has lost only free pages', async () => {
  const { DATA_DIR } = await filled();
  const whole = readFileSync(storeFileIn(DATA_DIR));
  const contents = async (folder: string) => {
    const store = await openIn(folder);
    const records = await Promise.all(['session/tv', 'topology/backbone'].map((key) => store.load(key, true)));
    await store.close();
    return records;
  };
  const expected = await contents(DATA_DIR);
  let refused = 0;
  for (let length = 0; length < whole.length; length += length < 9000 ? 100 : 2048) {
    const folder = ownedFolder();
    writeFileSync(storeFileIn(folder), whole.subarray(0, length));
    const found = await contents(folder).catch((error: Error) => error);
    if (found instanceof Error) {
      refused++;
      expect(found.message).toMatch(/^DATA_DIR .* steinerd.mdb is cut short/);
      expect(statSync(storeFileIn(folder)).size).toBe(length);
    } else expect(found).toEqual(expected);
  }
  expect(refused).toBeGreaterThan(100);

  truncateSync(storeFileIn(DATA_DIR), whole.length / 2);
  for (const command of ['serve', 'export']) {
    expect(await steinerd([command], { DATA_DIR, PORT: '0' })).toEqual({
      code: 1,
      output: expect.stringContaining('cut short'),
    });
  }
});

test('a whole file that ends before its last page, which is free, opens', async () => {
  const { DATA_DIR } = await filled();
  const db = open({ path: storeFileIn(DATA_DIR), encoding: 'binary', keyEncoding: 'binary', overlappingSync: false });
  db.transactionSync(() => {
    db.putSync(Buffer.from('brief'), Buffer.alloc(1 << 20));
    db.removeSync(Buffer.from('brief'));
  });
  const { lastPageNumber, pageSize } = db.getStats() as Record<string, number>;
  await db.close();
  expect(statSync(storeFileIn(DATA_DIR)).size).toBeLessThan(lastPageNumber * pageSize);
  const { http } = await owned(startService({ DATA_DIR }));
  expect((await http.get('/v1/sessions/tv').expect(200)).body.version).toBe(40);
});

test('a second process with the same pid is refused by name, and the first goes on', async () => {
  const env = { ...(await filled()), PORT: '0' };
  const asPidOne = (command: string) => {
    const args = ['--map-root-user', '--pid', '--kill-child', process.execPath, 'dist/cli/main.js', command];
    const started = launch('unshare', args, env);
    onTestFinished(async () => void (await started.end()));
    return started;
  };
  const service = asPidOne('serve');
  const [, url] = await service.printed(/listens at (http:[^,]+)/);
  const second = asPidOne('export');
  expect(await second.exited).toBe(1);
  expect(second.output()).toMatch(/^steinerd: DATA_DIR .* the same pid \(1\)/);
  expect((await fetch(`${url}/v1/sessions/tv/members/Oslo`, { method: 'PUT' })).status).toBe(200);
  await service.end();
  expect(await asPidOne('export').exited).toBe(0);
});

test('no store, an empty store and a damaged one all leave the last good backup alone', async () => {
  const [env, folder, empty] = [await filled(), ownedFolder(), ownedFolder()];
  const file = join(folder, 'backup.jsonl');
  expect((await steinerd(['export', file], env)).code).toBe(0);
  const good = readFileSync(file, 'utf8');
  const store = await openIn(env.DATA_DIR);
  await store.append('session/tv', {
    expected: await store.head('session/tv'),
    head: '?',
    firstVersion: 0,
    entries: [],
    keepFrom: 0,
  });
  await store.close();
  const cases = [
    [{ DATA_DIR: empty }, 'There is no store'],
    [await STORES.redis(), 'The store is empty'],
    [env, `this export is in ${file}.damaged`],
  ] as const;
  for (const [source, complaint] of cases) {
    expect(await steinerd(['export', file], source)).toEqual({ code: 1, output: expect.stringContaining(complaint) });
    expect(readFileSync(file, 'utf8')).toBe(good);
  }
  expect([readdirSync(empty), readdirSync(folder)]).toEqual([[], ['backup.jsonl', 'backup.jsonl.damaged']]);
});

test('two users of one file see the usage record of the memory store, through checkpoints and a restart', async () => {
  const [folder, random, twin] = [ownedFolder(), seeded(1), new MemoryStore()];
  const stores = [await openIn(folder), await openIn(folder)];
  onTestFinished(async () => void (await Promise.all(stores.map((store) => store.close()))));
  const names = (prefix: string, count: number) => Array.from({ length: count }, (_, at) => `${prefix}${at}`);
  const [holders, terms] = [
    [...names('h', 20), '\u{1f333}', '\uffee'],
    [...names('>', 40), ...names('=', 5)],
  ];
  const anyUpdate = (): UsageUpdate => ({
    key: 'net',
    holder: random.pick(holders),
    stamp: `s${random.below(1e6)}`,
    shares: random
      .shuffle(terms)
      .slice(0, random.below(20))
      .map((term) => [term, random.pick([null, 0, 5]), 40]),
  });
  for (let round = 0; round < 120; round++) {
    if (round === 70) stores[0] = await stores[0].close().then(() => openIn(folder));
    const [writer, updates] = [random.pick(stores), Array.from({ length: 12 }, anyUpdate)];
    const [holder, term, after] = [random.pick(holders), random.pick(terms), random.pick(['', ...holders])];
    const play = async (writing: Store, { usage }: Store) => [
      await Promise.all(updates.map((update) => writing.usage.update(update))),
      await usage.totals('net'),
      await usage.stamps('net', holders),
      await usage.shares('net', holder),
      await usage.amounts('net', term, holders),
      await usage.holders('net', term, after, 4),
      await usage.count('net', term),
    ];
    expect(await play(writer, random.pick(stores))).toEqual(await play(twin, twin));
  }
  const db = open({ path: storeFileIn(folder), encoding: 'binary', keyEncoding: 'binary', overlappingSync: false });
  const [checkpoints] = String(db.get(Buffer.from('~journal\0'))).split(' ');
  await db.close();
  expect(Number(checkpoints)).toBeGreaterThan(1);
});
