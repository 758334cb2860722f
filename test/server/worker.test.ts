import { readdirSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Worker } from '../../src/sessions/workers/worker.js';

function openModules() {
  return readdirSync('/proc/self/fd').filter((descriptor) => {
    try {
      return /\/dist\/.*\.js$/.test(readlinkSync(`/proc/self/fd/${descriptor}`));
    } catch {
      return false;
    }
  });
}

test('a thread that is ended as it starts leaves no file open', async () => {
  const worker = new Worker('thread', 64);
  const reason = new Error('ended');
  while (openModules().length < 2) await sleep(0);
  worker.end(reason);
  await expect(worker.started).rejects.toBe(reason);
  await expect.poll(openModules, { timeout: 20_000 }).toEqual([]);
});
