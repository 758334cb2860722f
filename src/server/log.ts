import { type Logger, pino } from 'pino';

/** When nobody reads the log, lines are dropped past this. */
const MOST_BYTES_WAITING = 16 << 20;
const GATHER_MS = 10;
const LAST_WRITE_MS = 1000;

let gathered = '';

const ignore = (): void => {};

function flush(): void {
  if (gathered !== '' && process.stdout.writableLength < MOST_BYTES_WAITING) process.stdout.write(gathered);
  gathered = '';
}

function write(line: string): void {
  if (gathered === '') setTimeout(flush, GATHER_MS);
  gathered += line;
}

/**
 * JSON lines on standard output. Those of one moment leave in one write, which costs far less than one each. What the
 * output does not take is dropped: pino's own destination would retry it for ever as the process exits.
 */
export function openLog(level: string): Logger {
  process.stdout.off('error', ignore).on('error', ignore);
  process.off('exit', flush).on('exit', flush);
  return pino({ level }, { write });
}

/** Gives a slow reader a moment to take the last lines. */
export function drainLog(): Promise<void> {
  flush();
  return new Promise((resolve) => {
    setTimeout(resolve, LAST_WRITE_MS).unref();
    process.stdout.write('', () => resolve());
  });
}
