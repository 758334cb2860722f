import type { AddressInfo } from 'node:net';
import { fastify } from 'fastify';
import type { Logger } from 'pino';
import { openStore } from '../store/open.js';
import { buildApp } from './app.js';
import { ConfigError, check, type Environment, readConfig } from './config.js';
import { trackConnections } from './connections.js';
import { openLog } from './log.js';

export interface Running {
  /** Where to reach it from this machine. */
  url: string;
  log: Logger;
  /** Closes the watchers' sockets, finishes the requests in flight, and closes the store. */
  close(): Promise<void>;
}

const BAD_PROXIES =
  'TRUST_PROXY must list addresses or ranges, as 10.0.0.0/8, or be loopback, linklocal or uniquelocal';
const LISTEN_ERRORS: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Stop what is using it, or set PORT to another',
  EACCES: 'this user may not use that port. Set PORT to one above 1023',
  EADDRNOTAVAIL: 'this machine has no such address. Check HOST',
  ENOTFOUND: 'that name does not resolve. Check HOST',
};

/** Starts the service as the environment says. A setting that cannot work is a `ConfigError`. */
export async function start(environment: Environment): Promise<Running> {
  const config = readConfig(environment);
  const { HOST: host, PORT: port, LOG_LEVEL: level, TRUST_PROXY: trustProxy } = config.variables;
  if (trustProxy) check(BAD_PROXIES, () => fastify({ trustProxy }));
  const log = openLog(level);
  const store = await openStore(config.store, log).catch((error) => Promise.reject(new ConfigError(error.message)));
  const app = await buildApp(config, store, log).catch(async (error) => {
    await store.close();
    throw error;
  });
  const endConnections = trackConnections(app.server);
  try {
    await app.listen({
      host,
      port,
      listenTextResolver: (address) => `steinerd listens at ${address}, with the ${config.store.kind} store`,
    });
  } catch (error) {
    await app.close();
    const { code = '', syscall, message } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    throw new ConfigError(
      `Cannot listen on ${host}:${port}: ${LISTEN_ERRORS[code] ?? `${message}. Check HOST and PORT`}.`,
    );
  }

  const bound = app.server.address() as AddressInfo;
  const address = bound.address === '0.0.0.0' || bound.address === '::' ? '127.0.0.1' : bound.address;
  const close = (): Promise<void> => app.close().finally(endConnections());
  return { url: `http://${address.includes(':') ? `[${address}]` : address}:${bound.port}`, log, close };
}
