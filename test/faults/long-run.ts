import { Command, Option } from 'commander';
import { run } from './harness.js';
import { SETUPS } from './setups.js';

const { setup, seed, rounds, requests } = new Command('npm run faults --')
  .description('Runs the fault harness at length. It fails if any client saw what the history does not hold.')
  .addOption(new Option('--setup <names...>').choices(Object.keys(SETUPS)).default(Object.keys(SETUPS)))
  .option('--seed <number>', 'decides requests and the order of faults', Number, 1)
  .option('--rounds <number>', 'times that each fault comes', Number, 10)
  .option(
    '--requests <number>',
    'answered requests at least, shared among the set-ups and spread between faults',
    Number,
  )
  .parse()
  .opts();

let total = 0;
for (const kind of setup) {
  const started = Date.now();
  const tally = await run({ setup: kind, seed, rounds, requests: requests && requests / setup.length });
  total += tally.requests;
  console.log(`${kind}, seed ${seed}, ${Math.round((Date.now() - started) / 1000)} s:`, tally);
}
console.log(`Passed, with ${total} answered requests.`);
