import { expect, test } from 'vitest';
import { run } from './support.js';

test.each(['demo', 'watch', 'replay'])('%s has --help', async (command) => {
  const help = { code: 0, out: expect.stringContaining(`Usage: steinerd ${command}`), err: '' };
  expect(await run([command, '--help']).ended).toEqual(help);
});

test.each([
  ['wacth', 'Did you mean watch'],
  ['watch', 'either a session or a --topology'],
  ['demo --port 70000', 'from 0 to 65535'],
  ['replay a b --algorithms deletions', 'deletions-amortized'],
])('misuse exits with 2: %s', async (line, cause) => {
  expect(await run(line.split(' ')).ended).toEqual({ code: 2, out: '', err: expect.stringContaining(cause) });
});
