import { setTimeout as sleep } from 'node:timers/promises';
import { readStore, readVariables } from '../../src/server/config.js';
import { openStore } from '../../src/store/open.js';
import { checkAsRelease, fillAsRelease } from '../support/old-store.js';
import { launch } from '../support/processes.js';
import type { Random } from '../support/random.js';
import type { Clients } from './clients.js';

const COPIES = 400;
const KILLS = 2;

/** Fills the store as a release would have, and kills the replicas that begin to migrate it. Counts those that were not done. */
export async function killMigrations(env: Record<string, string>, random: Random, replicas: number) {
  const format = 1 + random.below(2);
  const store = await openStore(readStore(readVariables({ ...env, REDIS_TIMEOUT_MS: '10000' })), {
    info() {},
    warn() {},
  });
  await fillAsRelease(store, format, COPIES).finally(() => store.close());
  const kill = async (afterMs: number) => {
    const replica = launch(process.execPath, ['dist/cli/main.js', 'serve'], { ...env, PORT: '0' });
    await replica.printed(/Migrating to format|listens at/);
    await sleep(afterMs);
    await replica.end();
    return Number(/Migrating to format/.test(replica.output()) && !/The store is in format/.test(replica.output()));
  };
  let count = 0;
  for (let round = 0; round < KILLS; round++) {
    const killed = await Promise.all(
      Array.from({ length: Math.min(2, replicas) }, () => kill(random.below(100 * round + 1))),
    );
    count += killed.reduce((sum, one) => sum + one);
  }
  return { format, count };
}

export const checkMigrated = (clients: Clients, random: Random, format: number) =>
  checkAsRelease((path) => clients.call(random, 'GET', path), format, COPIES);
