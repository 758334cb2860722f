import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, scratchFolder, until } from '../../test/support/processes.js';
import { startRedis } from '../../test/support/redis.js';

export const STORES = ['memory', 'redis', 'embedded'] as const;
export type StoreKind = (typeof STORES)[number];

export interface Server {
  url: string;
  /** The resident size now and at its highest, in MB. */
  megabytes(): { now: number; peak: number };
  /** Processor time so far, of all its threads. */
  cpuSeconds(): number;
}

const CLOCK_TICKS_PER_SECOND = 100;
/** A start may include a migration. */
const LONGEST_START_MS = 900_000;

/** Runs a Node program on a free port while `use` lasts. What it logs goes to a file, as it would in service. */
export async function withProgram<T>(args: string[], env: object, use: (server: Server) => Promise<T>): Promise<T> {
  const [folder, port] = [scratchFolder(), await freePort()];
  const log = openSync(join(folder.path, 'log'), 'w');
  const child = spawn(process.execPath, args, {
    env: { PORT: `${port}`, DATA_DIR: folder.path, ...env },
    stdio: ['ignore', log, 'inherit'],
  });
  const exited = once(child, 'exit');
  const url = `http://127.0.0.1:${port}`;
  const about = (file: string): string => readFileSync(`/proc/${child.pid}/${file}`, 'utf8');
  const size = (field: string): number =>
    (Number(new RegExp(`${field}:\\s*(\\d+)`).exec(about('status'))?.[1]) * 1024) / 1e6;
  const cpuSeconds = (): number => {
    const [user, system] = about('stat').split(') ')[1].split(' ').slice(11, 13).map(Number);
    return (user + system) / CLOCK_TICKS_PER_SECOND;
  };
  try {
    await until(() => fetch(`${url}/readyz`).catch(() => false), `${args.join(' ')} to listen`, LONGEST_START_MS);
    return await use({ url, cpuSeconds, megabytes: () => ({ now: size('VmRSS'), peak: size('VmHWM') }) });
  } finally {
    child.kill();
    await exited;
    closeSync(log);
    folder.remove();
  }
}

/** A name for a table, and the `dist/cli/main.js` of a build. */
export type Build = [name: string, main: string];
export const THIS_BUILD: Build = ['this', 'dist/cli/main.js'];

/** What every part gets. */
export interface Setting {
  /** This one, and then the one to compare it with, if there is one. */
  builds: Build[];
  stores: readonly StoreKind[];
  /** Multiplies the numbers of sessions, and the lengths of rounds, in the parts that take long. */
  scale: number;
}

/** The built service with its defaults. Redis syncs each write to the disk, as in docker/redis.conf. */
export async function withService<T>(
  store: StoreKind,
  use: (server: Server) => Promise<T>,
  [, main] = THIS_BUILD,
): Promise<T> {
  const redis = store === 'redis' ? await startRedis() : undefined;
  try {
    return await withProgram([main, 'serve'], { STORE: store, REDIS_URL: redis?.url }, use);
  } finally {
    await redis?.stop();
  }
}

export async function call<T>(method: string, url: string, body?: object | Uint8Array): Promise<T> {
  const payload = body instanceof Uint8Array ? body : JSON.stringify(body);
  const response = await fetch(url, { method, body: payload as BodyInit });
  if (!response.ok) throw new Error(`${method} ${url}: ${await response.text()}`);
  return response.json() as T;
}

export const quantile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];
