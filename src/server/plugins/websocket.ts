import websocket from '@fastify/websocket';
import type { FastifyInstance } from 'fastify';
import { SUBPROTOCOL } from '../../protocol/subprotocols.js';
import type { Variables } from '../variables.js';
import { CLOSE } from '../watch/outbox.js';

const CLOSE_TIMEOUT_MS = 1000;

export async function acceptSockets(app: FastifyInstance, variables: Variables): Promise<void> {
  await app.register(websocket, {
    options: {
      maxPayload: variables.MAX_FRAME_BYTES,
      // Never the other protocol on offer, which is the token.
      handleProtocols: (offered) => offered.has(SUBPROTOCOL) && SUBPROTOCOL,
    },
    // `ws` has begun to close the socket with the right code by now.
    errorHandler: (error, _socket, request) => request.log.info({ reason: error.message }, 'socket failed'),
    preClose(this: FastifyInstance, done: () => void) {
      const { clients } = this.websocketServer;
      for (const socket of clients) socket.close(CLOSE.shuttingDown, 'shutting down: reconnect and resume');
      setTimeout(() => {
        for (const socket of clients) socket.terminate();
      }, CLOSE_TIMEOUT_MS).unref();
      this.websocketServer.close();
      done();
    },
  });
}
