import { IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';

const WATCH_PATH = /^\/v1\/(?:sessions\/[^/?]+\/)?watch(?:\?|$)/;
const SWEEP_MS = 50;
const SHUTDOWN_TIMEOUT_MS = 7000;

/**
 * Node hands every request that offers an upgrade to the WebSocket server. Java's client offers HTTP/2 by default, so
 * only a WebSocket on a watch route counts as an upgrade here, and any other offer is served as plain HTTP.
 */
export class Incoming extends IncomingMessage {
  declare private offersUpgrade: boolean;

  get upgrade(): boolean {
    if (!this.offersUpgrade) return false;
    return this.method === 'GET' && /^websocket$/i.test(this.headers.upgrade ?? '') && WATCH_PATH.test(this.url ?? '');
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

/** Gives a way to end a closing server's connections, each as soon as it has no request. That returns how to stop. */
export function trackConnections(server: Server): () => () => void {
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  return () => {
    const deadline = Date.now() + SHUTDOWN_TIMEOUT_MS;
    const sweep = setInterval(() => {
      server.closeIdleConnections();
      // Node takes one that has sent nothing yet, such as a browser's spare, for a busy one.
      for (const socket of sockets) if (socket.bytesRead === 0 || Date.now() > deadline) socket.destroy();
    }, SWEEP_MS);
    return () => clearInterval(sweep);
  };
}
