import type { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Refusal } from '../../protocol/refusal.js';
import type { Service } from '../../sessions/service.js';
import type { Variables } from '../variables.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The body is a file, and reaches the handler as bytes. */
    upload?: boolean;
  }
}

const BYTES_COPIED_PER_TURN = 4 << 20;
/** All requests together may hold this many of the largest bodies. */
const LARGEST_BODIES_AT_ONCE = 4;
const SMALL_BODY_BYTES = 1 << 16;

/** Reads every body, whatever its content type. Memory is taken as bytes arrive, and never because a header announces them. */
export function readBodies(app: FastifyInstance, variables: Variables, service: Service): void {
  const mostHeld = LARGEST_BODIES_AT_ONCE * Math.max(variables.MAX_UPLOAD_BYTES, variables.MAX_BODY_BYTES);
  let held = 0;

  /** The bytes count as held until `use` is done with them. */
  function collect(
    request: FastifyRequest,
    payload: Readable,
    name: 'MAX_UPLOAD_BYTES' | 'MAX_BODY_BYTES',
    use: (bytes: Uint8Array) => unknown,
  ): Promise<unknown> {
    const limit = variables[name];
    const tooLarge = (): Refusal => new Refusal('limit-exceeded', `The body is over ${limit} bytes (${name}).`);
    if (Number(request.headers['content-length']) > limit) throw tooLarge();
    const chunks: Buffer[] = [];
    let size = 0;
    return new Promise<void>((resolve, reject) => {
      const refuse = (refusal: Refusal): void => {
        payload.off('data', take).resume();
        chunks.length = 0;
        reject(refusal);
      };
      const take = (chunk: Buffer): void => {
        chunks.push(chunk);
        size += chunk.length;
        held += chunk.length;
        if (size > limit) refuse(tooLarge());
        else if (size > SMALL_BODY_BYTES && held > mostHeld) {
          refuse(new Refusal('rate-limited', 'Too many large bodies are arriving at once. Try again in a moment.'));
        }
      };
      payload.on('data', take).on('end', resolve);
      payload.on('error', () => refuse(new Refusal('malformed-request', 'The body was cut short.')));
    })
      .then(async () => use(size > SMALL_BODY_BYTES ? await join(chunks.splice(0)) : Buffer.concat(chunks)))
      .finally(() => {
        held -= size;
      });
  }

  app.addHook('onRequest', ({ headers }, _reply, done) => {
    // The content type is ignored, so one that Fastify finds malformed must not count either.
    if (headers['content-type'] !== undefined) headers['content-type'] = undefined;
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', async (request: FastifyRequest, payload: Readable) => {
    if (request.is404) return undefined;
    if (request.routeOptions.config.upload) return collect(request, payload, 'MAX_UPLOAD_BYTES', (bytes) => bytes);
    return collect(request, payload, 'MAX_BODY_BYTES', (bytes) => service.parseBody(bytes));
  });
}

/** With pauses for other requests. */
async function join(chunks: Buffer[]): Promise<Uint8Array> {
  const bytes = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let [at, pausedAt] = [0, 0];
  for (const chunk of chunks) {
    bytes.set(chunk, at);
    at += chunk.length;
    if (at - pausedAt < BYTES_COPIED_PER_TURN) continue;
    pausedAt = at;
    await nextTurn();
  }
  return bytes;
}
