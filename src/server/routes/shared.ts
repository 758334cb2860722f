import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import { type TSchema, Type } from '@sinclair/typebox';
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import { Closed, Name, Problem } from '../../protocol/common.js';
import { cursorOf } from '../../protocol/etag.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Conditions } from '../../sessions/session/conditions.js';

export type App = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  TypeBoxTypeProvider
>;

export const Named = Type.Object({ name: Name });

export const dryRun = Type.Optional(Type.Boolean({ description: 'Answer as usual, and commit nothing.' }));
export const limit = Type.Integer({
  minimum: 1,
  maximum: 1000,
  default: 100,
  description: 'The most items on a page.',
});
export const after = Type.Optional(Type.String({ ...Name, description: "The last page's `next`." }));

/** An unknown parameter is refused: a misspelt `dryRun` must not commit. */
export const WriteQuery = Closed({ dryRun });
export const JoinQuery = Closed({
  dryRun,
  strict: Type.Optional(
    Type.Boolean({
      description: 'Refuse with `cannot-serve` if it would leave a joiner unserved, or with one path of two.',
    }),
  ),
});
export const detail = Type.Optional(Type.Boolean({ description: "Add each diff's `time`, and a repair's `trigger`." }));
export const NoQuery = Closed({});
export const DeleteQuery = Closed({
  dryRun,
  force: Type.Optional(Type.Boolean({ description: 'Delete it even if its stored record cannot be read.' })),
});

/** The answers of a route: these, or a problem. */
export function answers<T extends Record<number, TSchema>>(good: T): T & { default: object } {
  return {
    ...good,
    default: { description: 'A problem.', content: { 'application/problem+json': { schema: Problem } } },
  };
}

export const NotModified = Type.Null({ description: 'Not modified.' });
export const NoContent = Type.Null({ description: 'Deleted.' });

/** Takes the cursors with or without their quotes. */
export function cursorsIn(header: string | undefined): string[] | undefined {
  return header?.split(',').map(cursorOf);
}

/** Aborts when the caller goes away unanswered. */
export function whenCallerLeaves({ raw: response, request }: FastifyReply): AbortSignal {
  const left = new AbortController();
  const leave = (): void => {
    if (!response.writableEnded) left.abort(new Refusal('malformed-request', 'The caller left before the answer.'));
  };
  if (request.socket.destroyed) leave();
  else response.once('close', leave);
  return left.signal;
}

export function conditionsOf(
  { headers, query: { dryRun } }: Pick<FastifyRequest, 'headers'> & { query: { dryRun?: boolean } },
  reply: FastifyReply,
): Conditions {
  const signal = dryRun ? whenCallerLeaves(reply) : undefined;
  return { ifMatch: cursorsIn(headers['if-match']), mustBeNew: headers['if-none-match'] === '*', dryRun, signal };
}

export function tag(reply: FastifyReply, cursor: string): FastifyReply {
  return reply.header('etag', `"${cursor}"`);
}

/** For JSON that is already text. */
export function sendJson(reply: FastifyReply, json: string | Uint8Array): void {
  reply.type('application/json; charset=utf-8').send(json);
}
