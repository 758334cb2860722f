import { join } from 'node:path';
import { MemoryStore } from './memory.js';
import type { RedisSettings } from './redis/connect.js';
import type { Store, StoreLog } from './store.js';

export type StoreSettings =
  { kind: 'memory' } | { kind: 'embedded'; folder: string } | { kind: 'redis'; redis: RedisSettings };

export const storeFileIn = (folder: string): string => join(folder, 'steinerd.mdb');

/** Only the chosen store's library is loaded. */
export async function openStore(settings: StoreSettings, log: StoreLog): Promise<Store> {
  if (settings.kind === 'memory') return new MemoryStore();
  if (settings.kind === 'redis') return (await import('./redis/store.js')).RedisStore.open(settings.redis, log);
  const { EmbeddedStore } = await import('./embedded/store.js');
  try {
    return new EmbeddedStore(storeFileIn(settings.folder));
  } catch (cause) {
    throw new Error(`DATA_DIR ${settings.folder} cannot be used: ${(cause as Error).message}`, { cause });
  }
}
