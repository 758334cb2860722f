import { Type } from '@sinclair/typebox';
import type { FastifyReply } from 'fastify';
import { Closed, OneOf } from '../../protocol/common.js';
import {
  DiffPage,
  EXPORT_FORMATS,
  Forwarding,
  NewSession,
  Places,
  Report,
  ReportOptions,
  SessionFilter,
  SessionPage,
  State,
} from '../../protocol/sessions.js';
import { encodePaced } from '../../sessions/scheduling/paced.js';
import type { Service } from '../../sessions/service.js';
import {
  type App,
  after,
  answers,
  conditionsOf,
  cursorsIn,
  DeleteQuery,
  detail,
  JoinQuery,
  limit,
  Named,
  NoContent,
  NoQuery,
  NotModified,
  sendJson,
  tag,
  whenCallerLeaves,
} from './shared.js';

const ONE = '/v1/sessions/:name';
const common = { tags: ['sessions'], params: Named };

async function sendState(reply: FastifyReply, state: State): Promise<never> {
  sendJson(tag(reply, state.cursor), await encodePaced(state));
  return reply as never;
}

export function sessionRoutes(app: App, { sessions, lists }: Service): void {
  const list = {
    tags: common.tags,
    operationId: 'listSessions',
    summary: 'List the sessions, or those that pass some filters',
    querystring: Closed({ ...SessionFilter.properties, after, limit }),
    response: answers({ 200: SessionPage }),
  };
  app.get('/v1/sessions', { schema: list }, ({ query }) => lists.sessions(query));

  const put = {
    ...common,
    operationId: 'createSession',
    summary: 'Create a session',
    description: 'The same body again answers 200 with the present state; another body is a 409.',
    querystring: JoinQuery,
    body: NewSession,
    response: answers({ 200: State, 201: State }),
  };
  app.put(ONE, { schema: put }, async (request, reply) => {
    const { created, state } = await sessions.create(request.params.name, request.body, {
      ...conditionsOf(request, reply),
      strict: request.query.strict,
    });
    return sendState(reply.code(created ? 201 : 200), state);
  });

  const get = {
    ...common,
    operationId: 'getSession',
    summary: "Read a session's state, or export its tree",
    description:
      "With `If-None-Match`, the state is a 304 until the session changes. An export never is: it also holds the topology's labels.",
    querystring: Closed({ format: Type.Optional(OneOf(['json', ...EXPORT_FORMATS])) }),
    response: answers({ 200: State, 304: NotModified }),
  };
  app.get(ONE, { schema: get }, async ({ params, headers, query: { format = 'json' } }, reply) => {
    if (format === 'json') {
      const state = await sessions.state(params.name);
      const isKnown = cursorsIn(headers['if-none-match'])?.some((known) => known === '*' || known === state.cursor);
      if (!isKnown || state.unrepaired) return sendState(reply, state);
      tag(reply, state.cursor).code(304).send();
      return reply;
    }
    const { cursor, contentType, body } = await sessions.export(params.name, format);
    // An SVG opened in a browser is a document of this origin.
    reply.header('content-security-policy', "default-src 'none'; style-src 'unsafe-inline'");
    tag(reply, cursor).type(contentType).send(body);
    return reply;
  });

  const remove = {
    ...common,
    operationId: 'deleteSession',
    summary: 'End a session',
    querystring: DeleteQuery,
    response: answers({ 204: NoContent }),
  };
  app.delete(ONE, { schema: remove }, async (request, reply) => {
    await sessions.remove(request.params.name, conditionsOf(request, reply), request.query.force === true);
    return reply.code(204).send(null);
  });

  const diffs = {
    ...common,
    operationId: 'listDiffs',
    summary: 'Read the diffs after a cursor',
    description: 'Without `since`, all that is kept. 410 when the cursor is too old, or of another history.',
    querystring: Closed({
      since: Type.Optional(Type.String()),
      limit: Type.Integer({ ...limit, default: 1000 }),
      detail,
    }),
    response: answers({ 200: DiffPage }),
  };
  app.get(`${ONE}/diffs`, { schema: diffs }, async ({ params, query }, reply) => {
    const { frames, next } = await sessions.diffs(params.name, cursorsIn(query.since)?.[0], query.limit, query.detail);
    sendJson(reply, `{"diffs":[${frames.join(',')}]${next === undefined ? '' : `,"next":"${next}"`}}`);
    return reply;
  });

  const report = {
    ...common,
    operationId: 'getReport',
    summary: 'How good the tree is: a proven lower bound, stretches, churn, and why members are blocked',
    querystring: Closed(ReportOptions.properties),
    response: answers({ 200: Report }),
  };
  app.get(`${ONE}/report`, { schema: report }, async ({ params, query }, reply) => {
    sendJson(reply, await encodePaced(await sessions.report(params.name, query, whenCallerLeaves(reply))));
    return reply;
  });

  const forwarding = {
    ...common,
    operationId: 'getForwarding',
    summary: 'What each switch of a rooted tree of links must hold',
    querystring: NoQuery,
    response: answers({ 200: Forwarding }),
  };
  app.get(`${ONE}/forwarding`, { schema: forwarding }, async ({ params }, reply) => {
    const entries = await sessions.forwarding(params.name);
    sendJson(tag(reply, entries.cursor), await encodePaced(entries));
    return reply;
  });

  const places = {
    ...common,
    operationId: 'getPlaces',
    summary: "The coordinates of a metric session's members and relays",
    querystring: NoQuery,
    response: answers({ 200: Places }),
  };
  app.get(`${ONE}/places`, { schema: places }, ({ params }) => sessions.places(params.name));
}
