import { setFlagsFromString } from 'node:v8';
import closeWithGrace from 'close-with-grace';
import type { Command } from 'commander';
import { untilInterrupted } from './terminal.js';

const GRACE_MS = 9000;
/** Kept from close-with-grace, which takes one that npm passes on for a second one. */
const INTERRUPTS: ('SIGINT' | 'SIGTERM')[] = ['SIGINT', 'SIGTERM'];
const V8_FLAGS = [
  // Left alone on a large machine, V8 lets the heap grow to four times what is in use before it collects.
  '--heap-growing-percent=25',
  // Requests wait for their commit together. V8 takes that for long life, and would put them all in its old space.
  '--no-allocation-site-pretenuring',
  // So little survives a scavenge that waking helper threads costs more than they save.
  '--no-parallel-scavenge',
  // With V8's own limits, the searches' inner loops call the heap and the tree's tables instead of inlining them.
  '--max-inlined-bytecode-size=900',
  '--max-inlined-bytecode-size-cumulative=2500',
];

const VARIABLES = `
Settings come from the environment:
  HOST, PORT               where to listen (127.0.0.1, 8080)
  DATA_DIR                 the embedded store's folder (./data)
  REDIS_URL                keep everything in this Redis instead
  STORE=memory             keep nothing
  API_TOKENS, READ_TOKENS  comma-separated bearer tokens: full access, read-only
docs/operations.md lists them all.`;

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the service')
    .option('--host <address>', 'overrides HOST')
    .option('--port <number>', 'overrides PORT')
    .addHelpText('after', VARIABLES)
    .action(async ({ host = process.env.HOST, port = process.env.PORT }: { host?: string; port?: string }) => {
      for (const flag of V8_FLAGS) setFlagsFromString(flag);
      const { start } = await import('../server/start.js');
      const { drainLog } = await import('../server/log.js');
      const { log, close } = await start({ ...process.env, HOST: host, PORT: port });
      let interrupt: NodeJS.Signals | undefined;
      const closing = closeWithGrace(
        { delay: GRACE_MS, logger: log, skip: INTERRUPTS },
        async ({ err, signal = interrupt }) => {
          if (err) log.fatal({ err }, 'shutting down after an unexpected error');
          else log.info({ signal }, 'shutting down');
          await close().finally(drainLog);
        },
      );
      for (const name of INTERRUPTS)
        process.once(name, () => {
          interrupt = name;
        });
      untilInterrupted().addEventListener('abort', () => closing.close());
    });
}
