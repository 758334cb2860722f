/** Keeps steinerd's topology equal to the routing protocol's link-state database. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from 'steinerd/client';
import { log, logChange, reasonOf } from './log.js';
import type { Router } from './router.js';

export const PROTOCOLS = {
  isis: {
    neighbours: 'show isis neighbor',
    adjacency: /\sUp\s/,
    database: ['show isis hostname', 'show isis database detail'],
    // The hold time follows the checksum. That of a purged LSP is in brackets.
    ages: /(?<=0x[\da-f]{4}) +\(?\d+\)?/g,
  },
  ospf: {
    neighbours: 'show ip ospf neighbor',
    adjacency: /\sFull\//,
    database: ['show ip ospf database router json', 'show ip ospf database network json'],
    // An age of 3600 withdraws the LSA, so it counts as a change.
    ages: /"lsaAge": *(?!3600)\d+/g,
  },
};

type Protocol = (typeof PROTOCOLS)[keyof typeof PROTOCOLS];

const POLL_MS = 100;
const RETRY_MS = 500;
/** An unchanged database is sent again after this long, in case the topology was changed or lost. */
const REFRESH_MS = 30_000;

async function readDatabase(router: Router, { neighbours, adjacency, database }: Protocol): Promise<string> {
  const commands = [neighbours, ...database].map((command) => `-c '${command}'`);
  // With --echo, each command is printed before its output. steinerd skips such lines.
  const [adjacencies, text] = (await router.run(`vtysh --echo ${commands.join(' ')}`)).split(database[0]);
  // A router that is cut off, or whose FRR has just started, would report the whole network as lost.
  if (!adjacency.test(adjacencies)) throw new Error('it has no adjacency, so its database is out of date');
  return text;
}

/** Reads one router for as long as that works, and then the next. */
export async function uploadDatabases(
  client: Client,
  topology: string,
  protocol: Protocol,
  routers: Router[],
): Promise<never> {
  let uploaded = { content: '', at: 0 };
  for (let turn = 0; ; await sleep(POLL_MS)) {
    const router = routers[turn % routers.length];
    const { node } = router;
    const text = await readDatabase(router, protocol).catch((error) => {
      logChange(`database ${node}`, 'database-failed', { node, reason: reasonOf(error) });
    });
    if (text === undefined) {
      turn++;
      continue;
    }
    logChange(`database ${node}`, 'database-ready', { node });
    const content = text.replace(protocol.ages, '');
    if (content === uploaded.content && performance.now() < uploaded.at + REFRESH_MS) continue;
    if (content !== uploaded.content) log('database-changed', { node });
    try {
      const { version, warnings } = await client.putTopology(topology, text, { directed: true });
      uploaded = { content, at: performance.now() };
      logChange('upload', 'uploaded', { version, warnings });
    } catch (error) {
      // The upload may have been committed, so the next one is sent whatever it holds.
      uploaded = { content, at: Number.NEGATIVE_INFINITY };
      logChange('upload', 'upload-failed', { reason: reasonOf(error) });
      await sleep(RETRY_MS);
    }
  }
}
