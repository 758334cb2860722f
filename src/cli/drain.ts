import type { Command } from 'commander';
import type { Client, Patched } from '../client/index.js';
import { type Address, withAddress, withClient } from './connect.js';
import { counted, paint, print, printable } from './terminal.js';

interface Options extends Address {
  undo?: boolean;
  dryRun?: boolean;
  link?: boolean;
}

/** A drain is answered when every tree has moved, which takes long on a large network. */
const TIMEOUT_MS = 600_000;

const HELP = `
Shows the preview, and then drains. It exits with 0 only when no session crosses
anything that is drained, so a script can go on to turn the equipment off.
A tree that has to stay leaves by itself once it can. Run it again to check.

Examples:
  steinerd drain plant spine-2 && ssh spine-2 reload
  steinerd drain plant spine-2 --undo`;

export function addDrainCommand(program: Command): void {
  withAddress(program.command('drain'))
    .summary('empty a node or a link for maintenance')
    .description('move the trees off a node or a link, which stays up')
    .argument('<topology>', 'the name of the topology')
    .argument('<node-or-link>', "a node's id or label, or else a link's id")
    .option('--link', 'it is a link, although a node has that name too')
    .option('--undo', 'lift the drain')
    .option('--dry-run', 'only show the preview')
    .addHelpText('after', HELP)
    .action((topology: string, name: string, options: Options) =>
      withClient(options, { timeoutMs: TIMEOUT_MS }, (client) => drain(client, topology, name, options)),
    );
}

async function drain(client: Client, topology: string, name: string, { undo, dryRun, link }: Options): Promise<void> {
  const { nodes, links } = await client.getTopology(topology);
  const isNode = nodes.some(({ id, label }) => id === name || label === name);
  const target = link || (!isNode && links.some(({ id }) => id === name)) ? { link: { id: name } } : { node: name };
  let answer = await client.drain(topology, target, { undo, dryRun: true });
  await print(describe('Preview', answer));
  if (!dryRun) {
    answer = await client.drain(topology, target, { undo });
    await print(describe(`${undo ? 'Lifted the drain of' : 'Drained'} ${printable(name)}`, answer));
  }
  const { remaining = [] } = answer;
  if (undo || remaining.length === 0) return;
  throw new Error(
    `${counted(remaining.length, 'session')} ${dryRun ? 'would' : 'must'} stay on what is drained, so do not turn it off yet.`,
  );
}

function describe(heading: string, { sessions, remaining = [], unrepaired }: Patched): string {
  const changes = new Map<string, number>();
  for (const { name, diff } of sessions) {
    const count = [diff, diff.backup].reduce(
      (sum, tree) => sum + (tree ? tree.added.length + tree.removed.length + tree.reversed.length : 0),
      0,
    );
    changes.set(name, (changes.get(name) ?? 0) + count);
  }
  return [
    `${paint('bold', heading)}: ${counted(changes.size, 'session')} changed, ${remaining.length} remaining`,
    ...Array.from(changes, ([name, count]) => `  ${printable(name)}: ${counted(count, 'edge')}`),
    ...remaining.map((name) => paint('yellow', `  ${printable(name)}: remains`)),
    ...unrepaired.map(({ detail }) => paint('red', `  ${printable(detail)}`)),
  ].join('\n');
}
