import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import type { Tally } from '../sessions/api/backup.js';
import { openStore, storeFileIn } from '../store/open.js';
import type { Store } from '../store/store.js';

/** It brings in the engines, which the other commands should not wait for. */
const loadBackup = (): Promise<typeof import('../sessions/api/backup.js')> => import('../sessions/api/backup.js');

const WHICH_STORE = '\nThe store is the one that `serve` would use: REDIS_URL, or else DATA_DIR.';

async function withStore(
  verb: 'Exported' | 'Imported',
  task: (store: Store, tally: Tally) => Promise<void>,
): Promise<void> {
  const { readStore, readVariables } = await import('../server/config.js');
  const settings = readStore(readVariables(process.env));
  if (settings.kind === 'memory') throw new Error('STORE=memory keeps nothing. Set DATA_DIR or REDIS_URL instead.');
  if (settings.kind === 'embedded' && verb === 'Exported' && !existsSync(storeFileIn(settings.folder))) {
    throw new Error(`There is no store in ${settings.folder}. Set DATA_DIR or REDIS_URL.`);
  }
  const store = await openStore(settings, { info: () => {}, warn: (message) => console.error(message) });
  const tally: Tally = { topology: 0, session: 0, problems: [], warnings: [] };
  await task(store, tally).finally(() => store.close());
  for (const problem of [...tally.problems, ...tally.warnings]) console.error(problem);
  console.error(`${verb}: topologies ${tally.topology}, sessions ${tally.session}.`);
  if (tally.problems.length > 0) process.exitCode = 1;
}

async function exportTo(store: Store, tally: Tally, file?: string): Promise<void> {
  const { exportAll, holdsRecords } = await loadBackup();
  if (file === undefined || file === '-') return pipeline(exportAll(store, tally), process.stdout);
  // Only an export that is whole takes the place of the last good one.
  const partial = `${file}.${randomUUID()}.partial`;
  try {
    await pipeline(exportAll(store, tally), createWriteStream(partial, { flush: true }));
    const replaces = statSync(file, { throwIfNoEntry: false })?.isFile() && (await holdsRecords(linesOf(file)));
    if (replaces && tally.topology + tally.session === 0) {
      throw new Error(
        `The store is empty and ${file} is not, so it is left as it is. Check DATA_DIR, or REDIS_URL and REDIS_PREFIX.`,
      );
    }
    const target = replaces && tally.problems.length > 0 ? `${file}.damaged` : file;
    await rename(partial, target);
    if (target !== file) tally.problems.push(`${file} is left as it is, and this export is in ${target}.`);
  } finally {
    await rm(partial, { force: true });
  }
}

async function* linesOf(file: string): AsyncGenerator<string> {
  const input = createReadStream(file);
  try {
    yield* createInterface({ input, crlfDelay: Infinity });
  } finally {
    input.destroy();
  }
}

export function addBackupCommands(program: Command): void {
  program
    .command('export')
    .description('write every topology and session, with its history, to a backup')
    .argument('[file]', 'where to write; standard output by default')
    .addHelpText('after', `${WHICH_STORE} The service may be running.`)
    .action((file?: string) => withStore('Exported', (store, tally) => exportTo(store, tally, file)));

  program
    .command('import')
    .description('read a backup into a store, overwriting nothing')
    .argument('<file>', 'what `export` wrote')
    .addHelpText('after', WHICH_STORE)
    .action(async (file: string) => {
      if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new Error(`${file} is not a file.`);
      const { importAll } = await loadBackup();
      return withStore('Imported', (store, tally) => importAll(store, () => linesOf(file), tally));
    });
}
