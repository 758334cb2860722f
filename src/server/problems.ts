import { type IncomingMessage, maxHeaderSize, STATUS_CODES } from 'node:http';
import { Socket } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote, Refusal, STATUS_OF } from '../protocol/refusal.js';

const METHODS = ['GET', 'PUT', 'POST', 'PATCH', 'DELETE'] as const;
const PROBLEM_TYPE = 'application/problem+json; charset=utf-8';
const LONGEST_LINGER_MS = 30_000;

/** Without the query, where a client may have put a secret. */
export const pathOf = ({ url }: FastifyRequest): string => url.split('?', 1)[0];

/** What a user is told of an error. Anything unforeseen is logged, and its message is kept back. */
export function toRefusal(error: unknown, log: FastifyRequest['log']): Refusal {
  if (error instanceof Refusal) return error;
  const { code, statusCode = 500, message } = error as { code?: string; statusCode?: number; message: string };
  if (code === 'FST_ERR_BAD_URL') {
    return new Refusal('malformed-request', 'The path is not valid percent-encoded UTF-8. Write a % in a name as %25.');
  }
  if (statusCode < 500) return new Refusal('malformed-request', message);
  log.error({ err: error }, 'unexpected error');
  return new Refusal('internal-error', 'steinerd failed. Its log has the cause, under this request id.');
}

export function sendProblem(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const refusal = toRefusal(error, request.log);
  const { code, message: detail } = refusal;
  const status = STATUS_OF[code];
  if (status >= 500) request.log.warn({ code, err: refusal.cause }, detail);
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  if (status === 503 || status === 429) reply.header('retry-after', 1);
  if (!request.raw.complete) linger(request.raw);
  reply.code(status).type(PROBLEM_TYPE).send(problemOf(refusal, request.id));
}

/**
 * Node closes a connection with `destroySoon` as its last answer ends. A client that is still sending would get a reset
 * in place of that answer, so the close waits while the rest of the body is read and dropped.
 */
function linger(request: IncomingMessage): void {
  const { socket } = request;
  socket.destroySoon = (): void => {
    const close = (): void => Socket.prototype.destroySoon.call(socket);
    if (request.complete) return void close();
    const timer = setTimeout(close, LONGEST_LINGER_MS).unref();
    socket.once('close', () => clearTimeout(timer));
    request.once('end', close).resume();
  };
}

function problemOf({ code, message: detail, extras }: Refusal, requestId?: string): string {
  const status = STATUS_OF[code];
  return JSON.stringify({
    type: 'about:blank',
    title: STATUS_CODES[status],
    status,
    code,
    detail,
    ...extras,
    requestId,
  });
}

/** For what Node's parser turns down, before there is a request to answer. */
export function refuseUnparsed({ code }: { code?: string }, socket: Socket): void {
  if (!socket.writable || !code?.startsWith('HPE_')) return void socket.destroy();
  const refusal =
    code === 'HPE_HEADER_OVERFLOW'
      ? new Refusal('limit-exceeded', `The path and headers are over ${maxHeaderSize} bytes.`)
      : new Refusal('malformed-request', 'This is not HTTP/1.1. Use http://, and write a space in a path as %20.');
  const [status, body] = [STATUS_OF[refusal.code], problemOf(refusal)];
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\ncontent-type: ${PROBLEM_TYPE}\r\nconnection: close`;
  socket.write(`${head}\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  socket.destroy();
}

export function refuseUnknownRoute(request: FastifyRequest, reply: FastifyReply): never {
  const url = pathOf(request);
  const allowed = METHODS.filter((method) => method !== request.method && request.server.findRoute({ method, url }));
  if (allowed.length > 0) {
    reply.header('allow', allowed.join(', '));
    throw new Refusal(
      'method-not-allowed',
      `${quote(url)} takes ${allowed.join(', ')}, not ${request.method}. With curl, -X chooses the method.`,
    );
  }
  throw new Refusal('no-such-route', `There is no route ${quote(url)}. /docs lists them. Write a / in a name as %2F.`);
}
