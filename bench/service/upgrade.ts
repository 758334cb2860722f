import { scratchFolder } from '../../test/support/processes.js';
import { type RedisServer, startRedis } from '../../test/support/redis.js';
import { Audience, type Links } from './audience.js';
import { type Build, type Setting, withProgram } from './stage.js';

const SESSIONS = 100_000;

/** Of the index of who uses each link. */
async function indexBytes(redis: RedisServer): Promise<number> {
  let bytes = 0;
  for (const key of (await redis.call('keys', '*usage*')) as string[])
    bytes += (await redis.call('memory', 'usage', key, 'samples', 0)) as number;
  return bytes;
}

/** The other build, if there is one, fills the store. The first start of this build then includes the migration. */
export async function upgrade(links: Links, { builds, stores, scale }: Setting): Promise<object[]> {
  const sessions = Math.round(SESSIONS * scale);
  const rows: object[] = [];
  for (const store of stores.filter((kind) => kind !== 'memory')) {
    const [folder, redis] = [scratchFolder(), store === 'redis' ? await startRedis() : undefined];
    const env = { STORE: store, DATA_DIR: folder.path, REDIS_URL: redis?.url };
    const secondsToStart = async ([, main]: Build): Promise<number> => {
      const started = performance.now();
      return withProgram([main, 'serve'], env, async () => Math.round((performance.now() - started) / 100) / 10);
    };
    try {
      await withProgram([builds[builds.length - 1][1], 'serve'], env, ({ url }) =>
        Audience.gather(url, links, sessions),
      );
      rows.push({
        store,
        sessions,
        'first start, s': await secondsToStart(builds[0]),
        'next start, s': await secondsToStart(builds[0]),
        ...(redis && { 'index, bytes a session': Math.round((await indexBytes(redis)) / sessions) }),
      });
    } finally {
      await redis?.stop();
      folder.remove();
    }
  }
  return rows;
}
