// A multicast controller for Linux routers that run FRR. docs/controllers.md describes it.
//   STEINERD_URL=http://127.0.0.1:8080 node --import tsx examples/routers/main.ts network.json
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type Update, type WatchStatus } from 'steinerd/client';
import { PROTOCOLS, uploadDatabases } from './database.js';
import { Forwarding } from './forwarding.js';
import { log, logChange, reasonOf } from './log.js';
import { Router } from './router.js';

interface Configuration {
  topology: string;
  protocol: keyof typeof PROTOCOLS;
  /** True by default. */
  tags?: boolean;
  /** By node id: a command that runs its last argument in a shell on that router. */
  routers: Record<string, string[]>;
}

/** The longest time between two passes over the sessions. An update starts one at once. */
const PASS_MS = 500;

function readConfiguration(path: string): Configuration {
  const configuration: Configuration = JSON.parse(readFileSync(path, 'utf8'));
  const { topology, protocol, tags = true, routers = {} } = configuration;
  const logins = Object.values(routers);
  if (typeof topology !== 'string') throw new Error('"topology" must be a name.');
  if (!Object.hasOwn(PROTOCOLS, protocol)) throw new Error('"protocol" must be "isis" or "ospf".');
  if (typeof tags !== 'boolean') throw new Error('"tags" must be true or false.');
  if (logins.length === 0 || !logins.every((login) => Array.isArray(login) && login.length > 0)) {
    throw new Error('"routers" must give each router a command, such as {"oak": ["ssh", "oak"]}.');
  }
  return configuration;
}

async function control(
  client: Client,
  { topology, protocol, tags = true, routers: logins }: Configuration,
): Promise<void> {
  const routers = new Map(Object.entries(logins).map(([node, login]) => [node, new Router(node, login, tags)]));
  const forwarding = new Forwarding(routers, tags);
  let sessions = new Map<string, Update>();
  // Until the watch has listed every session, rules that belong to none may still be wanted.
  let isListed = false;
  let wake = (): void => {};

  function onStatus(status: WatchStatus): void {
    isListed ||= status.state === 'live';
    logChange('watch', `watch-${status.state}`, 'error' in status ? { reason: status.error.message } : {});
  }

  async function followStream(): Promise<never> {
    for (; ; await sleep(PASS_MS)) {
      try {
        for await (const update of client.watch({ topology }, { onStatus, maxBackoffMs: 1000 })) {
          const { type, session, version, cause } = update;
          log(type, { session, version, cause });
          if (type === 'deleted') sessions.delete(session);
          else sessions.set(session, update);
          wake();
        }
      } catch (error) {
        // For example, the topology does not exist before the first upload.
        logChange('watch', 'watch-failed', { reason: reasonOf(error) });
      }
      [sessions, isListed] = [new Map(), false];
    }
  }

  async function programRouters(): Promise<never> {
    for (;;) {
      const nextPass = new Promise<void>((resolve) => {
        wake = resolve;
        setTimeout(resolve, PASS_MS);
      });
      if (isListed) await forwarding.reconcile(sessions);
      await nextPass;
    }
  }

  await Promise.all([
    uploadDatabases(client, topology, PROTOCOLS[protocol], [...routers.values()]),
    ...[...routers.values()].map((router) => router.keepChecking()),
    followStream(),
    programRouters(),
  ]);
}

try {
  const { STEINERD_URL: url, STEINERD_TOKEN: token } = process.env;
  if (!url || process.argv.length !== 3) throw new Error('Set STEINERD_URL, and name one configuration file.');
  await control(new Client({ url, token }), readConfiguration(process.argv[2]));
} catch (error) {
  console.error(reasonOf(error));
  process.exit(1);
}
