import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  ALGORITHMS,
  type Algorithm,
  OPTION_NAMES,
  OPTIONS,
  type OptionName,
  type Option as SessionOption,
} from '../../protocol/options.js';
import { METRICS } from '../../protocol/sessions.js';
import { ReadOptions } from '../../protocol/uploads.js';
import { numberIn } from '../options.js';
import { flagOf } from './flags.js';
import type { ReplayOptions } from './run.js';

const HELP = `
It starts a private service in memory, so none need be running.

The requests are lines such as "root Frankfurt", "join Paris" and "leave Paris"
(or "+Paris" and "-Paris"), a CSV with the columns action and node, or JSON.
docs/cli.md has every form.

A table of points has the columns name, x and y, or name, lat and lon. The
paper's two deletions algorithms run when all joins come before the first leave.

Examples:
  steinerd replay examples/backbone.json examples/joins.csv
  steinerd replay examples/points.csv examples/leaves.csv`;

function algorithmsIn(list: string): Algorithm[] {
  const names = [...new Set(list.split(',').map((name) => name.trim() as Algorithm))];
  if (names.every((name) => ALGORITHMS.includes(name))) return names;
  throw new InvalidArgumentError(`Choose among ${ALGORITHMS.join(', ')}.`);
}

/** An option's type in the table decides how its flag is read. */
function flagFor(name: OptionName): Option {
  const { schema, algorithms } = OPTIONS[name] as SessionOption;
  const flag = flagOf(name);
  const help = `${name}, for ${algorithms.join(', ')}`;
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
  const command = program
    .command('replay')
    .summary('compare the algorithms on your own network and requests')
    .description(
      "play a file of joins and leaves on a network or on points, and compare the algorithms' cost and churn",
    )
    .argument('<topology>', 'a topology file, in any format that the service reads, or a table of points')
    .argument('[requests]', 'the joins and leaves, or - for standard input; not needed if one JSON file holds both')
    .option('--root <node>', "overrides the file's root; with neither, on a network the first to join is the root")
    .option('--algorithms <list>', 'those to compare (default: all that can play the requests)', algorithmsIn)
    .addOption(
      new Option('--metric <name>', 'points: how distances are measured').choices(
        METRICS.filter((name) => name !== 'explicit'),
      ),
    );
  for (const [name, { type, description }] of Object.entries(ReadOptions.properties)) {
    command.option(type === 'boolean' ? flagOf(name) : `${flagOf(name)} <name>`, `topology: ${description}`);
  }
  for (const name of OPTION_NAMES.filter((name) => OPTIONS[name].shapesTree)) command.addOption(flagFor(name));
  command
    .option('--samples <count>', 'how often the lower bound is computed (default: 10)', numberIn('whole number', 1))
    .option('--json', 'print the results as JSON')
    .addOption(new Option('--csv', 'print a row for each request').conflicts('json'))
    .addHelpText('after', HELP)
    .action(async (topology: string, requests: string | undefined, options: ReplayOptions) => {
      const { replay } = await import('./run.js');
      await replay(topology, requests, options);
    });
}
