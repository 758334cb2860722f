import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { ownedFolder } from '../support/owned.js';
import { run } from './harness.js';
import { SETUPS } from './setups.js';

test.each(Object.keys(SETUPS))('every client sees the one history through the faults of %s', async (setup) => {
  const { writes, frames, outages, longCalls, abandoned } = await run({ setup, seed: 1, rounds: 1 });
  expect(Math.min(writes, frames, outages, longCalls, abandoned)).toBeGreaterThan(0);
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
      plant('dist/sessions/watching.js', 'of missed ?? []', 'of missed?.slice(missed.length > 1 ? 1 : 0) ?? []'),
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
