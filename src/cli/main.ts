#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { addBackupCommands } from './backup.js';
import { addDemoCommand } from './demo.js';
import { addDrainCommand } from './drain.js';
import { addReplayCommand } from './replay/command.js';
import { addServeCommand } from './serve.js';
import { tell } from './terminal.js';
import { addWatchCommand } from './watch.js';

const FAILED = 1;
const MISUSED = 2;

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
const program = new Command('steinerd')
  .description(`${description}.`)
  .version(version)
  .showHelpAfterError('Add --help for the usage.')
  .configureOutput({ outputError: (message) => tell(message.trimEnd()) })
  .exitOverride();
addServeCommand(program);
addDemoCommand(program);
addWatchCommand(program);
addDrainCommand(program);
addReplayCommand(program);
addBackupCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : MISUSED;
  else {
    tell(`steinerd: ${(error as Error).message}`);
    process.exitCode = FAILED;
  }
}
