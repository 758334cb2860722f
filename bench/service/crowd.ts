import { once } from 'node:events';
import { WebSocket } from 'ws';
import type { UsagePage } from '../../src/protocol/topologies.js';
import { Audience, CONNECTIONS, type Links, nodesOf } from './audience.js';
import { drive } from './connection.js';
import { setLink } from './failure.js';
import { call, quantile, type Server, type Setting, withService } from './stage.js';

/** The first only warms the process up, as building the crowd does for the last. */
const SIZES = [1000, 1000, 100_000];
const TREES = 10;
const FAILURES = 15;
const WRITES_WHILE_WATCHED = 30_000;

const tenths = (value: number): number => Math.round(10 * value) / 10;

/**
 * Each failure has a host of its own, with a cheap link and a dear one, and 10 sessions rooted at it. So no link has to
 * come back, and the sessions that a failure hits have left memory when the crowd is large.
 */
function withHosts(links: Links): { links: Links; hosts: number[] } {
  const nodes = nodesOf(links);
  const hosts = Array.from({ length: SIZES.length * FAILURES }, (_, index) => Math.max(...nodes) + 1 + index);
  const far = links.reduce((sum, [, , weight]) => sum + weight, 0);
  const access = hosts.flatMap(
    (host, index): Links => [
      [host, nodes[2 * index], far],
      [host, nodes[2 * index + 1], 2 * far],
    ],
  );
  return { links: access, hosts };
}

async function medianMs(url: string): Promise<number> {
  const times: number[] = [];
  while (times.length < 5) {
    const started = performance.now();
    await call('GET', url);
    times.push(performance.now() - started);
  }
  return tenths(quantile(times, 0.5));
}

/** Follows the whole topology, and then writes to the sessions in turn. */
async function watchAll({ url, megabytes }: Server, audience: Audience, writes: number): Promise<object> {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/v1/watch`);
  const counts: Record<string, number> = { snapshot: 0, diff: 0, subscribed: 0 };
  socket.on('message', (data: Buffer) => counts[data.toString('latin1', 9, 24).split('"')[0]]++);
  const until = async (holds: () => boolean): Promise<void> => {
    while (!holds()) await once(socket, 'message', { signal: AbortSignal.timeout(30_000) });
  };
  await once(socket, 'open');
  socket.send(JSON.stringify({ type: 'subscribe', topology: 'isp' }));
  await until(() => counts.subscribed > 0);
  const { sent, perSecond } = await drive(url, CONNECTIONS, audience.write, (sent) => sent < writes);
  await until(() => counts.diff >= sent);
  socket.terminate();
  return { watched: counts.snapshot, 'writes/s': Math.round(perSecond), 'peak MB': Math.round(megabytes().peak) };
}

export async function crowd(network: Links, { builds, stores, scale }: Setting): Promise<object[]> {
  const { links: access, hosts } = withHosts(network);
  const rows: object[] = [];
  for (const [store, build] of stores.flatMap((store) => builds.map((build) => [store, build] as const))) {
    const measure = async (server: Server): Promise<void> => {
      const { url } = server;
      const options = (index: number): object =>
        index < TREES * hosts.length ? { root: hosts[index % hosts.length] } : {};
      const audience = await Audience.gather(url, network, 0, { options });
      const add = {
        nodes: hosts.map((id) => ({ id })),
        links: access.map(([from, to, weight], index) => ({ id: `access-${index}`, from, to, weight })),
      };
      await call('PATCH', `${url}/v1/topologies/isp`, { add });
      for (const [stage, size] of SIZES.entries()) {
        const sessions = Math.max(SIZES[0], Math.round(size * scale));
        await audience.growTo(sessions);
        const times: number[] = [];
        while (times.length < FAILURES) {
          const [ms, repaired] = await setLink(url, `access-${2 * (stage * FAILURES + times.length)}`, false);
          if (repaired.length !== TREES) throw new Error(`The failure hit ${repaired.length} trees`);
          times.push(ms);
        }
        if (stage === 0) continue;
        const usage = `${url}/v1/topologies/isp/usage?sort=load`;
        const busiest = encodeURIComponent((await call<UsagePage>('GET', usage)).links[0].link);
        const isWatched = store === 'redis' && build === builds[0] && stage === SIZES.length - 1;
        rows.push({
          store,
          build: build[0],
          sessions,
          'fail ms': tenths(quantile(times, 0.5)),
          'usage ms': await medianMs(usage),
          'list ms': await medianMs(`${url}/v1/sessions?unreachable=true`),
          'list by busiest link ms': await medianMs(`${url}/v1/sessions?topology=isp&link=${busiest}`),
          ...(isWatched && (await watchAll(server, audience, WRITES_WHILE_WATCHED * scale))),
        });
      }
    };
    await withService(store, measure, build);
  }
  return rows;
}
