import type { Command } from 'commander';
import type { Client, WatchStatus, WatchTarget } from '../client/index.js';
import { type Address, withAddress, withClient } from './connect.js';
import { print, tell, untilInterrupted } from './terminal.js';
import { asJson, asText } from './updates.js';

interface Options extends Address {
  topology?: string;
  json?: boolean;
  wait?: boolean;
}

const HELP = `
Prints the tree, then each change: readable on a terminal, JSON lines in a pipe.
It reconnects and resumes by itself, and ends when the session does.

Examples:
  steinerd watch tv-1
  steinerd watch --topology backbone | jq -c '{session, added, removed}'`;

export function addWatchCommand(program: Command): void {
  withAddress(program.command('watch'))
    .summary('follow a session as it changes')
    .description('follow a session, or all sessions on a topology')
    .argument('[session]', 'the session to follow')
    .option('--topology <name>', 'follow all sessions on this topology, later ones too')
    .option('--json', 'JSON lines, even on a terminal')
    .option('--no-json', 'readable lines, even in a pipe')
    .option('--wait', 'keep trying if the service is away at the start')
    .addHelpText('after', HELP)
    .action((session: string | undefined, options: Options, command: Command) => {
      const { topology } = options;
      const follow = (target: WatchTarget): Promise<void> =>
        withClient(options, { timeoutMs: 10_000, mayWait: true }, (client) => watch(client, target, options));
      if (session !== undefined && topology === undefined) return follow({ session });
      if (session === undefined && topology !== undefined) return follow({ topology });
      return command.error('error: name either a session or a --topology');
    });
}

async function watch(
  client: Client,
  target: WatchTarget,
  { json = !process.stdout.isTTY, wait }: Options,
): Promise<void> {
  let last: WatchStatus['state'] | undefined;
  function onStatus(status: WatchStatus): void {
    if (status.state === 'skipped') tell(`Skipping ${JSON.stringify(status.session)}: ${status.error.message}`);
    else if (status.state === 'live') {
      if (last === 'reconnecting') tell('Connected, and caught up.');
      else if (!json && target.topology !== undefined) tell('Caught up. Waiting for changes and new sessions.');
      last = 'live';
    } else {
      if (last === undefined && !wait) throw status.error;
      if (last !== 'reconnecting') tell(`${status.error.message} Trying again until it is back.`);
      last = 'reconnecting';
    }
  }

  // A wrong address shows sooner, and more plainly, in a request than in a socket.
  if (!wait) await client.getAccess();
  for await (const update of client.watch(target, { signal: untilInterrupted(), onStatus })) {
    if (!(await print(json ? asJson(update) : asText(update)))) return;
  }
}
