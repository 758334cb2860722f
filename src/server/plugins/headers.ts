import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { FastifyInstance } from 'fastify';

const SAFE_REQUEST_ID = /^[\w.:-]{1,64}$/;

/** Keeps the caller's `X-Request-Id` if it is safe to log, and otherwise makes one. */
export function requestIds(): (request: IncomingMessage) => string {
  const processId = randomBytes(3).toString('hex');
  let count = 0;
  return ({ headers: { 'x-request-id': given } }) =>
    typeof given === 'string' && SAFE_REQUEST_ID.test(given) ? given : `${processId}-${(++count).toString(36)}`;
}

export function setCommonHeaders(app: FastifyInstance): void {
  app.addHook('onRequest', (request, reply, done) => {
    reply.header('x-request-id', request.id).header('x-content-type-options', 'nosniff');
    done();
  });
}
