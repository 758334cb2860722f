import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { expect, onTestFinished, test } from 'vitest';
import { MemoryStore } from '../../src/store/memory.js';
import { openStore, storeFileIn } from '../../src/store/open.js';
import { headAt, keyIn, type Store, tryWrite, type Write } from '../../src/store/store.js';
import type { Row } from '../../src/store/usage.js';
import { owned, ownedFolder, STORES } from '../support/owned.js';
import { launch, steinerd } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { churn, openSession, startService } from '../support/service.js';

const TV = keyIn('topology/backbone', 'session/tv');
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
    const records = await Promise.all([TV, 'topology/backbone'].map((key) => store.load(key, true)));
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
  await tryWrite(store, { key: TV, expected: await headAt(store, TV), head: '?' });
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

test('two users of one file see the usage record of the memory store, through merges and a restart', async () => {
  const [folder, random, twin] = [ownedFolder(), seeded(1), new MemoryStore()];
  const stores = [await openIn(folder), await openIn(folder)];
  onTestFinished(async () => void (await Promise.all(stores.map((store) => store.close()))));
  const holders = ['a', 'b', 'c', '\u{1f333}', '\uffee'];
  const terms = Array.from({ length: 30 }, (_, at) => `t${at}`);
  const held = new Map<string, { head?: string; rows: Row[] }>(holders.map((holder) => [holder, { rows: [] }]));
  const anyWrite = (holder: string, round: number): Write => {
    const { head: expected, rows } = held.get(holder) as { head?: string; rows: Row[] };
    const head = expected && random.below(100) === 0 ? undefined : `h${round}`;
    const kept = head ? rows.filter(() => random.below(4) > 0) : [];
    const free = random.shuffle(terms.filter((term) => !kept.some((row) => row[0] === term)));
    const added = free.slice(0, head ? 4 : 0).map((term): Row => [term, holder, random.pick([0, 5])]);
    held.set(holder, { head, rows: [...kept, ...added] });
    const snapshot = random.below(3) ? undefined : { version: 0, bytes: Buffer.of(1) };
    return {
      key: keyIn('net', holder),
      expected,
      head,
      snapshot,
      rows: { removed: rows.filter((row) => !kept.includes(row)), added },
    };
  };
  for (let round = 0; round < 200; round++) {
    if (round === 120) stores[0] = await stores[0].close().then(() => openIn(folder));
    const writes = random
      .shuffle(holders)
      .slice(0, 3)
      .map((holder) => anyWrite(holder, round));
    const [term, after] = [random.pick(terms), random.pick(['', ...holders])];
    const play = async (writing: Store, { usage }: Store) => [
      await Promise.all(writes.map((write) => tryWrite(writing, write))),
      (await usage.totals('net')).sums,
      await usage.counts('net', ''),
      await usage.rows('net', term, after, 2),
    ];
    expect(await play(random.pick(stores), random.pick(stores))).toEqual(await play(twin, twin));
  }
  const db = open({ path: storeFileIn(folder), encoding: 'binary', keyEncoding: 'binary', overlappingSync: false });
  // Unmerged, there would be a row for each of the 600 writes.
  expect(db.getKeysCount()).toBeLessThan(250);
  await db.close();
});
