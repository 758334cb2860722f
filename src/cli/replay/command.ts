import { type Command, InvalidArgumentError, Option } from 'commander';
import { ALGORITHMS, type Algorithm, OPTION_NAMES, OPTIONS, type OptionName, TRAITS } from '../../protocol/options.js';
import { numberIn } from '../options.js';
import type { ReplayOptions } from './run.js';

const COMPARABLE = ALGORITHMS.filter((name) => TRAITS[name].takesJoins);

const HELP = `
It starts a private service in memory, so none need be running.

The requests are lines such as "root Frankfurt", "join Paris" and "leave Paris"
(or "+Paris" and "-Paris"), a CSV with the columns action and node, or JSON.
docs/cli.md has every form.

Example:
  steinerd replay examples/backbone.json examples/joins.csv`;

function algorithmsIn(list: string): Algorithm[] {
  const names = [...new Set(list.split(',').map((name) => name.trim() as Algorithm))];
  if (names.every((name) => COMPARABLE.includes(name))) return names;
  throw new InvalidArgumentError(`Choose among those that take joins: ${COMPARABLE.join(', ')}.`);
}

function flagFor(name: OptionName): Option {
  const { schema, algorithms } = OPTIONS[name];
  const flag = name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  const isWhole = schema.type === 'integer';
  const honouredBy = algorithms.filter((algorithm) => COMPARABLE.includes(algorithm)).join(', ');
  return new Option(`--${flag} <${isWhole ? 'count' : 'number'}>`, `${name}, for ${honouredBy}`).argParser(
    numberIn(isWhole ? 'whole number' : 'number', 0),
  );
}

export function addReplayCommand(program: Command): void {
  const algorithms = new Option('--algorithms <list>', 'those to compare').default(COMPARABLE, COMPARABLE.join(','));
  const command = program
    .command('replay')
    .summary('compare the algorithms on your own network and requests')
    .description("play a file of joins and leaves on a topology file, and compare the algorithms' cost and churn")
    .argument('<topology>', 'a topology file, in any format that the service reads')
    .argument('[requests]', 'the joins and leaves, or - for standard input; not needed if one JSON file holds both')
    .option('--root <node>', "overrides the file's root; with neither, the first to join is the root")
    .option('--weight <name>', "the topology's attribute or column of weights, hops, or distance")
    .option('--node-id <name>', "label makes the topology's labels its node ids")
    .option('--format <name>', "the topology's format, if its bytes mislead")
    .addOption(algorithms.argParser(algorithmsIn));
  for (const name of OPTION_NAMES) command.addOption(flagFor(name));
  command
    .option('--samples <count>', 'how often the lower bound is computed (default: 10)', numberIn('whole number', 1))
    .option('--json', 'print the results as JSON')
    .addHelpText('after', HELP)
    .action(async (topology: string, requests: string | undefined, options: ReplayOptions) => {
      const { replay } = await import('./run.js');
      await replay(topology, requests, options);
    });
}
