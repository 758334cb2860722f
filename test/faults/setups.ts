import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratchFolder, until } from '../support/processes.js';
import { startProxy } from '../support/proxy.js';
import type { Random } from '../support/random.js';
import { startCluster, startRedis, startSentinel } from '../support/redis.js';
import { startSlowLink } from '../support/slow-link.js';
import type { Clients } from './clients.js';

/** Does harm, and resolves once it has put things right again. */
export type Fault = (random: Random, pids: number[], clients: Clients) => Promise<unknown>;

export interface Setup {
  env: Record<string, string>;
  replicas: number;
  mayLoseTail?: boolean;
  faults: Record<string, Fault>;
  stop(): unknown;
}

export const aWhile = (random: Random) => sleep(400 + random.below(1000));

/** A file that may not grow fails its writer just as a full disk does, and needs no privilege. */
export function limitFileSize(pid: number, bytes: number | 'unlimited') {
  execFileSync('prlimit', ['--pid', `${pid}`, `--fsize=${bytes}:`]);
}

/** Its ids do not compress, so on the slow link its snapshot takes longer than REDIS_TIMEOUT_MS. */
function bulkyTopology(random: Random) {
  const id = () => Array.from({ length: 100 }, () => random.below(36 ** 5).toString(36)).join('');
  const nodes = Array.from({ length: 3000 }, () => ({ id: id() }));
  return { nodes, links: [{ from: nodes[0].id, to: nodes[1].id, weight: 1 }] };
}

export const SETUPS: Record<string, () => Promise<Setup>> = {
  async redis() {
    const redis = await startRedis();
    const proxy = await startProxy(redis.port);
    const link = await startSlowLink(Number(new URL(proxy.url).port));
    const faults: Setup['faults'] = {
      'Redis restarted': () => redis.restart(),
      async 'Redis paused'(random) {
        redis.signal('SIGSTOP');
        await sleep(1000 + random.below(1000));
        redis.signal('SIGCONT');
      },
      async 'Redis full'(random) {
        await redis.call('config', 'set', 'maxmemory', 1);
        await aWhile(random);
        await redis.call('config', 'set', 'maxmemory', 0);
      },
      async 'link slow'(random, _pids, clients) {
        const [one, other] = random.shuffle(clients.urls).map((url) => clients.through(url));
        const [path, topology] = [`/v1/topologies/far-${random.below(1e9)}`, bulkyTopology(random)];
        Object.assign(link.state, { bytesPerMs: 600, delayMs: 10 });
        await one.call(random, 'PUT', path, topology);
        assert.equal((await other.call(random, 'GET', path)).nodes.length, topology.nodes.length);
        Object.assign(link.state, { bytesPerMs: Infinity, delayMs: 0 });
      },
      async 'replies lost'() {
        proxy.state.repliesToLose = 3;
        await until(() => proxy.state.repliesToLose === 0);
      },
      async 'pub/sub dropped'(random) {
        proxy.state.mutePubSub = true;
        await aWhile(random);
        await redis.call('client', 'kill', 'type', 'pubsub');
        proxy.state.mutePubSub = false;
      },
    };
    return {
      env: { REDIS_URL: link.url },
      replicas: 3,
      faults,
      stop: () => Promise.all([link.stop(), proxy.stop(), redis.stop()]),
    };
  },

  async sentinel() {
    const { env, failOver, stop } = await startSentinel();
    return {
      env: { ...env, REDIS_WAIT_REPLICAS: '1' },
      replicas: 2,
      mayLoseTail: true,
      faults: { failover: failOver },
      stop,
    };
  },

  async cluster() {
    const { env, moveSlotOf, stop } = await startCluster();
    const move = async (key: string) => {
      if ((await moveSlotOf(`steinerd:{${key}}`, () => sleep(key.startsWith('session') ? 200 : 20))) === 0)
        throw new Error(`The slot of ${key} held no key`);
    };
    const faults: Setup['faults'] = {
      "a pointer's slot moved": (random) => move(`session/s${random.below(2)}`),
      "the topology's slot moved": () => move('topology/net'),
    };
    return { env, replicas: 2, faults, stop };
  },

  async embedded() {
    const { path, remove } = scratchFolder();
    const fillDisk: Fault = async (random, [pid]) => {
      limitFileSize(pid, Math.floor(statSync(join(path, 'steinerd.mdb')).size * random.next()));
      await aWhile(random);
      limitFileSize(pid, 'unlimited');
    };
    return { env: { DATA_DIR: path }, replicas: 1, faults: { 'disk full': fillDisk }, stop: remove };
  },
};
