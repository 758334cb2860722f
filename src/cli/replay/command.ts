import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  ALGORITHMS,
  type Algorithm,
  OPTION_NAMES,
  OPTIONS,
  type OptionName,
  type Option as SessionOption,
  TRAITS,
} from '../../protocol/options.js';
import { ReadOptions } from '../../protocol/uploads.js';
import { numberIn } from '../options.js';
import { flagOf } from './flags.js';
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

/** An option's type in the table decides how its flag is read. */
function flagFor(name: OptionName): Option {
  const { schema, algorithms } = OPTIONS[name] as SessionOption;
  const flag = flagOf(name);
  const help = `${name}, for ${algorithms.filter((algorithm) => COMPARABLE.includes(algorithm)).join(', ')}`;
  if (schema.enum) return new Option(`${flag} <name>`, help).choices(schema.enum);
  if (schema.type === 'boolean') return new Option(flag, help);
  if (schema.type === 'integer') return new Option(`${flag} <count>`, help).argParser(numberIn('whole number', 0));
  if (schema.type === 'number') return new Option(`${flag} <number>`, help).argParser(numberIn('number', 0));
  if (schema.type === 'array') return new Option(`${flag} <list>`, help).argParser((list) => list.split(','));
  return new Option(`${flag} <json>`, help).argParser((text) => {
    try {
      return JSON.parse(text);
    } catch {
      throw new InvalidArgumentError('Give JSON, as in the body that creates a session.');
    }
  });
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
    .addOption(algorithms.argParser(algorithmsIn));
  for (const [name, { type, description }] of Object.entries(ReadOptions.properties)) {
    command.option(type === 'boolean' ? flagOf(name) : `${flagOf(name)} <name>`, `topology: ${description}`);
  }
  for (const name of OPTION_NAMES.filter((name) => OPTIONS[name].shapesTree)) command.addOption(flagFor(name));
  command
    .option('--samples <count>', 'how often the lower bound is computed (default: 10)', numberIn('whole number', 1))
    .option('--json', 'print the results as JSON')
    .addHelpText('after', HELP)
    .action(async (topology: string, requests: string | undefined, options: ReplayOptions) => {
      const { replay } = await import('./run.js');
      await replay(topology, requests, options);
    });
}
