import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** A link to a port on loopback. Its connections share one rate in each direction, and take turns. */
export async function startSlowLink(port: number) {
  const sockets = new Set<Socket>();
  const state = { bytesPerMs: Infinity, delayMs: 0, stalled: false, up: 0, down: 0 };
  const freeAt = { up: 0, down: 0 };
  async function carry(from: Socket, to: Socket, way: 'up' | 'down') {
    sockets.add(from.on('error', () => {}));
    try {
      for await (const chunk of from) {
        freeAt[way] = Math.max(freeAt[way], performance.now()) + chunk.length / state.bytesPerMs;
        const waitMs = freeAt[way] - performance.now() + state.delayMs;
        if (waitMs >= 1) await sleep(waitMs);
        while (state.stalled && !from.destroyed) await sleep(10);
        state[way] += chunk.length;
        to.write(chunk);
      }
    } catch {
      // A reset ends the connection like a close.
    }
    sockets.delete(from);
    to.destroy();
  }
  const server = createServer({ noDelay: true }, (client) => {
    const target = connect({ port, host: '127.0.0.1', noDelay: true });
    void carry(client, target, 'up');
    void carry(target, client, 'down');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const own = (server.address() as AddressInfo).port;
  return {
    port: own,
    url: `redis://127.0.0.1:${own}`,
    state,
    stop() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}
