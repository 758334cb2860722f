import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../support/random.js';
import { type Clients, PATIENCE_MS } from './clients.js';

const SIDE = 100;
const MEMBERS = 500;
/** As many as a replica has threads. */
const CALLS_PER_REPLICA = 4;

/** Large enough that `optimize` at a high effort outlasts any fault. */
function grid(random: Random) {
  const nodes = Array.from({ length: SIDE * SIDE }, (_, index) => ({ id: `n${index}` }));
  const links = nodes.flatMap(({ id }, index) =>
    [...((index + 1) % SIDE > 0 ? [index + 1] : []), ...(index + SIDE < nodes.length ? [index + SIDE] : [])].map(
      (next) => ({ id: `${id}-${next}`, from: id, to: `n${next}`, weight: 1 + random.below(100) }),
    ),
  );
  return { nodes, links };
}

export async function createLargeSession(clients: Clients, random: Random) {
  const topology = grid(random);
  await clients.call(random, 'PUT', '/v1/topologies/grid', topology);
  const [root, ...members] = random.shuffle(topology.nodes.map(({ id }) => id)).slice(0, MEMBERS);
  await clients.call(random, 'PUT', '/v1/sessions/large', { topology: 'grid', root, members });
}

/** Fills one replica with previews. A repair of their own session must pass them, and once left they must stop. */
export async function repairPastLongWork(clients: Clients, random: Random) {
  const url = random.pick(clients.urls);
  const there = clients.through(url);
  const { edges } = await there.call(random, 'GET', '/v1/sessions/large');
  const leaving = new AbortController();
  let finished = 0;
  const previews = Array.from({ length: CALLS_PER_REPLICA }, async () => {
    const path = '/v1/sessions/large/optimize?dryRun=true';
    if (await clients.offer(url, 'POST', path, { effort: 30 }, leaving.signal)) finished++;
  });
  const repair = async () => {
    await sleep(300 + random.below(500));
    const { link } = random.pick<{ link: string }>(edges);
    await there.call(random, 'PATCH', '/v1/topologies/grid', { links: [{ id: link, up: false }] });
    const repaired = await there.call(random, 'GET', '/v1/sessions/large');
    assert(finished === 0, 'a repair waited for a preview');
    assert(!repaired.edges.some((edge) => edge.link === link), `the large session kept dead link ${link}`);
    await there.call(random, 'PATCH', '/v1/topologies/grid', { links: [{ id: link, up: true }] });
  };
  await Promise.all([...previews, repair().finally(() => leaving.abort())]);
  const path = '/v1/sessions/s0/optimize?dryRun=true';
  const answer = await clients.offer(url, 'POST', path, {}, AbortSignal.timeout(PATIENCE_MS));
  assert(answer, 'previews that were abandoned still hold the workers');
}
