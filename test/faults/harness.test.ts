import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ownedFolder } from '../support/owned.js';
import { run } from './harness.js';
import { SETUPS } from './setups.js';

test.each(Object.keys(SETUPS))('every client sees the one history through the faults of %s', async (setup) => {
  const { repeats, lateDiffs, ...counts } = await run({ setup, seed: 1, rounds: 1 });
  for (const [name, count] of Object.entries(counts)) expect(count, name).toBeGreaterThan(0);
});

/** A copy of the built service, with one piece of code replaced. */
function plant(file: string, right: string | RegExp, wrong: string) {
  const folder = ownedFolder();
  for (const path of ['dist', 'package.json']) cpSync(path, join(folder, path), { recursive: true });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  const code = readFileSync(join(folder, file), 'utf8');
  expect(code).toMatch(right);
  writeFileSync(join(folder, file), code.replace(right, wrong));
  return join(folder, 'dist/cli/main.js');
}

test.each([
  {
    bug: 'a resume that skips a diff',
    main: () =>
      plant('dist/sessions/api/watching.js', 'of missed ?? []', 'of missed?.slice(missed.length > 1 ? 1 : 0) ?? []'),
    found: /a watcher's stream has a gap/,
  },
  {
    bug: "a read that trusts its replica's memory",
    main: () =>
      plant('dist/sessions/session/session.js', /await this\.log\.catchUp\(\);\s+this\.log\.require\(\);/, ''),
    found: /was served after version|does not reach the state/,
  },
])('the checker catches $bug', async ({ main, found }) => {
  await expect(run({ setup: 'redis', seed: 2, rounds: 2, only: ['pub/sub dropped'], main: main() })).rejects.toThrow(
    found,
  );
});

describe.each(Object.keys(SETUPS))('on %s the checker catches', (setup) => {
  const plan = { setup, seed: 3, rounds: 0, only: [], recoveryMs: 500 };

  test('a reservation that counts for too little', async () => {
    const main = plant(
      'dist/engine/allocation/reservations.js',
      'Math.floor(bandwidth *',
      'Math.floor(bandwidth / 100 *',
    );
    await expect(run({ ...plan, main, requests: 200 })).rejects.toThrow(/was oversubscribed/);
  });

  test('a record that keeps counting a session that has left a link', async () => {
    // Only the rows of links begin with a bracket.
    const main =
      setup === 'embedded'
        ? plant('dist/store/usage-index.js', 'texts.splice(at, 1)', "term[0] === '[' || texts.splice(at, 1)")
        : plant(
            'dist/store/redis/lua/commit.lua',
            "callWithAll('ZREM', usageKey, removed)",
            "for _, row in ipairs(removed) do if row:sub(1, 1) ~= '[' then redis.call('ZREM', usageKey, row) end end",
          );
    await expect(run({ ...plan, main })).rejects.toThrow(/the record is not the trees/);
  });
});
