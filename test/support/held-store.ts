import type { AddressInfo } from 'node:net';
import { pino } from 'pino';
import supertest from 'supertest';
import { onTestFinished } from 'vitest';
import { buildApp } from '../../src/server/app.js';
import { readConfig, readStore, readVariables } from '../../src/server/config.js';
import { openStore } from '../../src/store/open.js';
import { type Store, type Transaction, unavailable } from '../../src/store/store.js';

export const QUIET = { info() {}, warn() {} };

/** The store that these variables name, until the running test ends. */
export async function storeAt(env: Record<string, string>) {
  const store = await openStore(readStore(readVariables({ REDIS_TIMEOUT_MS: '10000', ...env })), QUIET);
  onTestFinished(() => store.close());
  return store;
}

/** A view of a real store, in which a test can stop a chosen commit before it is sent, and so owns the order of events. */
export function holding(real: Store) {
  let gates: { matches(transaction: Transaction): boolean; reach(): void; opened: Promise<void> }[] = [];
  let isDead = false;
  let beforeHeads: (keys: string[]) => Promise<unknown> | undefined = () => undefined;
  const alive =
    (owner: object, method: (...args: unknown[]) => unknown) =>
    async (...args: unknown[]) => {
      if (isDead) throw unavailable('this replica is dead');
      return method.apply(owner, args);
    };
  async function commit(transaction: Transaction) {
    const gate = gates.find(({ matches }) => matches(transaction));
    gates = gates.filter((other) => other !== gate);
    gate?.reach();
    await gate?.opened;
    return alive(real, real.commit as never)(transaction);
  }
  async function heads(keys: string[]) {
    await beforeHeads(keys);
    return alive(real, real.heads as never)(keys);
  }
  const own = { commit, heads, close: async () => {} };
  const store = new Proxy(real, {
    get: (_, name) => own[name] ?? (typeof real[name] === 'function' ? alive(real, real[name]) : real[name]),
  });
  return {
    store,
    /** Stops the next commit that matches. A string matches a write to a key that ends in it. */
    hold(which: string | ((transaction: Transaction) => boolean)) {
      const matches =
        typeof which === 'string' ? ({ writes }: Transaction) => writes.some(({ key }) => key.endsWith(which)) : which;
      let [reach, release] = [() => {}, () => {}];
      const reached = new Promise<void>((resolve) => (reach = resolve));
      gates.push({ matches, reach, opened: new Promise<void>((resolve) => (release = resolve)) });
      onTestFinished(release);
      return { reached, release };
    },
    /** Runs `act` before the head with this key is read for the `nth` time from now. */
    beforeRead(key: string, nth: number, act: () => PromiseLike<unknown>) {
      let reads = 0;
      beforeHeads = (keys) => (keys.includes(key) && ++reads === nth ? Promise.resolve(act()) : undefined);
    },
    /** From now on it reaches the store no more, as after `kill -9`. */
    die() {
      isDead = true;
    },
  };
}

/** The service in this process, on a store that other replicas may share. */
export async function startReplica(real: Store, env: Record<string, string> = {}) {
  const { store, ...controls } = holding(real);
  const app = await buildApp(readConfig({ STORE: 'memory', ...env }), store, pino({ level: 'error' }));
  await app.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(async () => {
    controls.die();
    app.server.closeAllConnections();
    await app.close();
  });
  const url = `http://127.0.0.1:${(app.server.address() as AddressInfo).port}`;
  return { url, http: supertest(url), ...controls };
}
