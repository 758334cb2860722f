import type { Redis } from 'ioredis';
import type { MigrationSupport } from '../store.js';
import { primaries, type RedisSettings } from './connect.js';
import type { Connection } from './connection.js';
import { Replication } from './replication.js';
import type { SlotCall } from './usage.js';

/** What Redis needs for a byte of ours, with its keys and its allocator's rounding. */
const OVERHEAD = 1.3;
/** For the sessions that are held twice while they are copied. */
const SPARE_BYTES = 1 << 20;
const KEYS_AT_ONCE = 500;

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

/**
 * Confirms a write with all the replicas that its primary has, also when `REDIS_WAIT_REPLICAS` asks for none. WAIT counts
 * only the writes of its own connection, so one is made first. Replicas get it after the write that is to be confirmed.
 */
export function confirming(
  connection: Connection,
  settings: RedisSettings,
  keyOf: (key: string) => string,
): MigrationSupport['confirm'] {
  const replications = new WeakMap<Redis, Promise<Replication | undefined>>();
  const open = async (node: Redis): Promise<Replication | undefined> => {
    const waitReplicas = (await node.info('replication').catch(() => '')).match(/state=online/g)?.length;
    return waitReplicas ? new Replication(connection, { ...settings, waitReplicas }) : undefined;
  };
  return async (key) => {
    const record = keyOf(key);
    const node = connection.primaryOf(record);
    // With one primary, the copy and the pointer are replicated in order, so a failover cannot keep only the later.
    if (!node || settings.mode !== 'cluster') return;
    if (!replications.has(node)) replications.set(node, open(node));
    const replication = await replications.get(node);
    if (!replication) return;
    await connection.send(record, (redis) => redis.stageScript(1, `${record}:staged:confirm`, 0, '', 1000));
    await replication.confirm(record, await connection.send(record, (redis) => redis.hstrlen(record, 'snapshot')));
  };
}

/** The bytes that are free on each primary that has a limit. */
async function freeMemory({ client }: Connection): Promise<Map<Redis | undefined, number>> {
  const free = new Map<Redis | undefined, number>();
  for (const node of primaries(client)) {
    // Some hosted services forbid INFO. The migration then goes ahead, and can be run again if Redis fills up.
    const info = await node.info('memory').catch(() => '');
    const [limit, used] = ['maxmemory', 'used_memory'].map((name) =>
      Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(info)?.[1]),
    );
    if (limit > 0) free.set(node, limit - used);
  }
  return free;
}

export const redisMigration = (
  connection: Connection,
  call: SlotCall,
  keyOf: (key: string) => string,
  confirm: MigrationSupport['confirm'],
): MigrationSupport => ({
  async checkRoom(needs) {
    const free = await freeMemory(connection);
    if (free.size === 0) return;
    const needed = new Map<Redis | undefined, number>();
    for (const { from, to, moved, added } of await needs()) {
      const [source, target] = [from, to].map((key) => connection.primaryOf(keyOf(key)));
      // A record that stays on its node frees as much as it takes.
      needed.set(target, (needed.get(target) ?? SPARE_BYTES) + OVERHEAD * (added + (source === target ? 0 : moved)));
    }
    for (const [node, bytes] of needed) {
      const room = free.get(node) ?? Infinity;
      if (bytes <= room) continue;
      throw new Error(
        `Redis at ${node?.stream.remoteAddress}:${node?.stream.remotePort} lacks the room to migrate to format 3. It needs ${megabytes(bytes)} and has ${megabytes(Math.max(0, room))} below its maxmemory. Nothing was changed: raise maxmemory, and start steinerd again.`,
      );
    }
  },
  confirm,
  async dropOldUsage(slot, items, withList) {
    const suffixes = [
      ...items.map((item) => `:held:${encodeURIComponent(item)}`),
      ':users',
      ':totals',
      ...(withList ? [':list'] : []),
    ];
    for (let at = 0; at < suffixes.length; at += KEYS_AT_ONCE) {
      const some = suffixes.slice(at, at + KEYS_AT_ONCE);
      await call(slot, (record) => (redis) => redis.unlink(some.map((suffix) => record + suffix)));
    }
  },
});
