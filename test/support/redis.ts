import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import keySlot from 'cluster-key-slot';
import { Redis } from 'ioredis';
import { freePort, launch, scratchFolder, until } from './processes.js';

/** A real redis-server on loopback, which syncs each write to its own folder. */
export async function startRedis(args: string[] = [], ownConfig?: string) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const config = join(folder.path, 'redis.conf');
  writeFileSync(config, ownConfig ?? 'save ""\nappendonly yes\nappendfsync always\nrepl-diskless-sync-delay 0\n');
  const boot = async (more: string[]) => {
    const server = launch('redis-server', [
      config,
      '--bind',
      '127.0.0.1',
      '--port',
      `${port}`,
      '--dir',
      folder.path,
      ...args,
      ...more,
    ]);
    await server.printed(/Ready to accept connections|Sentinel ID is/);
    return server;
  };
  let server = await boot([]);
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    folder: folder.path,
    async call(command: string, ...rest: (string | number | Buffer)[]) {
      const client = new Redis({ port, host: '127.0.0.1', protocol: 2, enableReadyCheck: false, retryStrategy: null });
      client.on('error', () => {});
      return client.call(command, ...rest).finally(() => client.disconnect());
    },
    signal: (signal: NodeJS.Signals) => server.signal(signal),
    kill: () => server.end(),
    async restart(more: string[] = []) {
      await server.end();
      server = await boot(more);
    },
    async stop() {
      await server.end();
      folder.remove();
    },
  };
}

export type RedisServer = Awaited<ReturnType<typeof startRedis>>;

export const replicaOf = ({ port }: RedisServer) => ['--replicaof', '127.0.0.1', `${port}`];

export function inSync(replica: RedisServer) {
  return until(async () => /master_link_status:up/.test(String(await replica.call('info', 'replication'))));
}

/** A primary, its replica, and a sentinel. */
export async function startSentinel() {
  let primary = await startRedis();
  let replica = await startRedis(replicaOf(primary));
  await inSync(replica);
  const settings = [
    `monitor trees 127.0.0.1 ${primary.port} 1`,
    'down-after-milliseconds trees 1000',
    'failover-timeout trees 2000',
  ];
  const sentinel = await startRedis(['--sentinel'], settings.map((line) => `sentinel ${line}\n`).join(''));
  const all = [primary, replica, sentinel];
  return {
    env: { REDIS_URL: sentinel.url, REDIS_MODE: 'sentinel', REDIS_SENTINEL_NAME: 'trees' },
    /** Kills the primary, waits for its successor, and brings it back as the replica. */
    async failOver() {
      await until(async () =>
        /flags,slave,.*master-link-status,ok/.test(String(await sentinel.call('sentinel', 'replicas', 'trees'))),
      );
      await primary.kill();
      await until(async () =>
        String(await sentinel.call('sentinel', 'get-master-addr-by-name', 'trees')).endsWith(`,${replica.port}`),
      );
      [primary, replica] = [replica, primary];
      await replica.restart(replicaOf(primary));
      await inSync(replica);
    },
    stop: () => Promise.all(all.map((server) => server.stop())),
  };
}

/** One node with all the slots. It refuses a call that spans two, as some hosted services do without being a Cluster. */
export async function startSlotEnforcing() {
  const node = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`]);
  await node.call('cluster', 'addslotsrange', 0, 16_383);
  await until(async () => /cluster_state:ok/.test(String(await node.call('cluster', 'info'))));
  return node;
}

/** Three primaries. */
export async function startCluster() {
  const SLOTS = 16_384;
  const nodes: RedisServer[] = [];
  const busPorts = [await freePort(), await freePort(), await freePort()];
  const firstSlot = (index: number) => Math.ceil((index * SLOTS) / 3);
  for (const [index, busPort] of busPorts.entries()) {
    const node = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', `${busPort}`]);
    await node.call('cluster', 'addslotsrange', firstSlot(index), firstSlot(index + 1) - 1);
    await node.call('cluster', 'set-config-epoch', index + 1);
    for (const [other, { port }] of nodes.entries())
      await node.call('cluster', 'meet', '127.0.0.1', port, busPorts[other]);
    nodes.push(node);
  }
  for (const node of nodes)
    await until(async () => /cluster_state:ok/.test(String(await node.call('cluster', 'info'))));
  const ids = (await Promise.all(nodes.map((node) => node.call('cluster', 'myid')))) as string[];
  const moved = new Map<number, number>();
  const others: RedisServer[] = [];
  return {
    nodes,
    env: { REDIS_URL: `redis://${nodes.map(({ port }) => `127.0.0.1:${port}`).join(',')}`, REDIS_MODE: 'cluster' },
    /** Gives each primary a replica. */
    async addReplicas() {
      const replicas: RedisServer[] = [];
      for (const [index, id] of ids.entries()) {
        const replica = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`]);
        others.push(replica);
        replicas.push(replica);
        await replica.call('cluster', 'meet', '127.0.0.1', nodes[index].port, busPorts[index]);
        await until(() => replica.call('cluster', 'replicate', id).catch(() => false));
      }
      for (const node of nodes)
        await until(async () => /state=online/.test(String(await node.call('info', 'replication'))));
      return replicas;
    },
    /** Moves a key's slot to the next node, a key at a time, calling `between` while it is split. */
    async moveSlotOf(key: string, between: () => Promise<unknown>) {
      const slot = keySlot(key);
      const from = moved.get(slot) ?? Math.floor((slot * 3) / SLOTS);
      const to = (from + 1) % 3;
      await nodes[to].call('cluster', 'setslot', slot, 'importing', ids[from]);
      await nodes[from].call('cluster', 'setslot', slot, 'migrating', ids[to]);
      let count = 0;
      for (; ; count++) {
        const [next] = (await nodes[from].call('cluster', 'getkeysinslot', slot, 1)) as string[];
        if (next === undefined) break;
        await nodes[from].call('migrate', '127.0.0.1', nodes[to].port, next, 0, 5000);
        await between();
      }
      for (const index of [to, from, (to + 1) % 3])
        await nodes[index].call('cluster', 'setslot', slot, 'node', ids[to]);
      moved.set(slot, to);
      return count;
    },
    stop: () => Promise.all([...nodes, ...others].map((node) => node.stop())),
  };
}
