import type { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { checkNesting } from '../../protocol/nesting.js';
import { Refusal } from '../../protocol/refusal.js';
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
const SPARE_CONTAINERS = 100;
const SMALL_BODY_BYTES = 1 << 16;

/** Reads every body, whatever its content type. Memory is taken as bytes arrive, and never because a header announces them. */
export function readBodies(app: FastifyInstance, variables: Variables): void {
  const mostHeld = LARGEST_BODIES_AT_ONCE * Math.max(variables.MAX_UPLOAD_BYTES, variables.MAX_BODY_BYTES);
  let held = 0;

  function collect(
    request: FastifyRequest,
    payload: Readable,
    name: 'MAX_UPLOAD_BYTES' | 'MAX_BODY_BYTES',
  ): Promise<Buffer[]> {
    const limit = variables[name];
    const tooLarge = (): Refusal => new Refusal('limit-exceeded', `The body is over ${limit} bytes (${name}).`);
    if (Number(request.headers['content-length']) > limit) throw tooLarge();
    const chunks: Buffer[] = [];
    let size = 0;
    return new Promise<Buffer[]>((resolve, reject) => {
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
      payload.on('data', take).on('end', () => resolve(chunks));
      payload.on('error', () => refuse(new Refusal('malformed-request', 'The body was cut short.')));
    }).finally(() => {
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
    if (request.routeOptions.config.upload) return join(await collect(request, payload, 'MAX_UPLOAD_BYTES'));
    return parseJson(Buffer.concat(await collect(request, payload, 'MAX_BODY_BYTES')), variables);
  });
}

/** Into a buffer of its own, which can move to a thread. */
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

/** PowerShell writes UTF-16. JSON starts with ASCII, so even with no byte-order mark a zero byte shows it. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xfe || first === 0) return 'utf-16be';
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

function parseJson(bytes: Buffer, { MAX_NESTING, MAX_MEMBERS, MAX_BATCH }: Variables): unknown {
  let text: string;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new Refusal('malformed-request', 'The body is not UTF-8 text. Save it as UTF-8, and send it uncompressed.');
  }
  if (text.trim() === '') return undefined;
  // Three bytes of `{},` parse to some sixty. No good body holds more than an object and a place for each member.
  if (checkNesting(text, MAX_NESTING) > 2 * Math.max(MAX_MEMBERS, MAX_BATCH) + SPARE_CONTAINERS) {
    throw new Refusal('limit-exceeded', 'The body holds more objects than MAX_MEMBERS or MAX_BATCH allow for.');
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    const advice = `With curl, put it in single quotes, as in -d '{"root":"A"}', or send a file with -d @FILE.`;
    throw new Refusal('malformed-request', `The body is not JSON: ${(error as Error).message}. ${advice}`);
  }
}
