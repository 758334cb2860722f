import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { Client } from '../client/index.js';
import { FEATURED_SESSION, PROTECTED_SESSION } from './demo-cast.js';
import { SURVIVING_SESSION } from './demo-plant.js';
import { Show } from './demo-show.js';
import { numberIn } from './options.js';
import { paint, print, untilInterrupted } from './terminal.js';

const HELP = `
Everything stays in memory and on 127.0.0.1, whatever DATA_DIR, REDIS_URL and
HOST say. Ctrl-C stops it.`;

/** Enough history for the charts to have a shape when the page first opens. */
const OPENING_STEPS = 50;

export function addDemoCommand(program: Command): void {
  const port = new Option('--port <number>', 'the port; 0 takes a free one').env('PORT').default(8080);
  program
    .command('demo')
    .summary('run the service with a live example to look at')
    .description(
      'run the service on an example backbone and TV plant, where members come and go, links fail and sessions compete for capacity',
    )
    .addOption(port.argParser(numberIn('whole number', 0, 65_535)))
    .option('--interval <ms>', 'the time between events', numberIn('whole number', 1, 2 ** 31 - 1), 2000)
    .addHelpText('after', HELP)
    .action(demo);
}

async function demo({ port, interval }: { port: number; interval: number }): Promise<void> {
  const signal = untilInterrupted();
  const { start } = await import('../server/start.js');
  const { url, close } = await start({ STORE: 'memory', PORT: `${port}`, LOG_LEVEL: 'error' }).catch((error: Error) => {
    throw new Error(error.message.replace(/set PORT to/i, 'give --port'));
  });
  try {
    const backbone = await readFile(new URL('../../examples/backbone.json', import.meta.url), 'utf8');
    const show = await Show.open(new Client({ url }), JSON.parse(backbone));
    for (let step = 0; step < OPENING_STEPS; step++) await show.step();
    await print(welcome(url));
    while (await sleep(interval, true, { signal }).catch(() => false)) await show.step();
  } finally {
    await close();
  }
}

function welcome(url: string): string {
  return `The demo is running on a made-up European backbone and TV plant. Nothing is saved; Ctrl-C stops it.

  Dashboard   ${paint('bold', `${url}/`)}
  Two trees   ${url}/#/sessions/${PROTECTED_SESSION}
  One path    ${url}/#/sessions/${SURVIVING_SESSION}
  API docs    ${url}/docs
  Watch       steinerd watch ${FEATURED_SESSION} --url ${url}
  Join        curl -X PUT ${url}/v1/sessions/${FEATURED_SESSION}/members/Athens
`;
}
