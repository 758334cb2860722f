import type { OutgoingHttpHeaders } from 'node:http';
import { Type } from '@sinclair/typebox';
import { Closed } from '../../protocol/common.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Service } from '../../sessions/service.js';
import { isUnavailable } from '../../store/store.js';
import { EventChannel, SocketChannel } from '../watch/channels.js';
import { type SocketContext, watchMany, watchOne } from '../watch/sockets.js';
import { type App, answers, cursorsIn, detail, Named } from './shared.js';

function refusePlainHttp(): never {
  throw new Refusal(
    'upgrade-required',
    'This route is a WebSocket. Open it with `steinerd watch` or websocat, or follow /events with curl -N.',
  );
}

const WatchQuery = Closed({
  since: Type.Optional(Type.String({ description: 'The cursor to resume after.' })),
  detail,
});

/** The AsyncAPI document describes the WebSockets, so the OpenAPI document leaves them out. */
export function watchRoutes(app: App, { sessions }: Service, context: Omit<SocketContext, 'log' | 'detail'>): void {
  app.route({
    method: 'GET',
    url: '/v1/sessions/:name/watch',
    schema: { hide: true, params: Named, querystring: WatchQuery },
    handler: refusePlainHttp,
    wsHandler: (socket, { params, query: { since, detail = false }, log }) => {
      watchOne(new SocketChannel(socket), params.name, cursorsIn(since)?.[0], { ...context, log, detail });
    },
  });
  app.route({
    method: 'GET',
    url: '/v1/watch',
    schema: { hide: true, querystring: Type.Object({ detail }) },
    handler: refusePlainHttp,
    wsHandler: (socket, { query: { detail = false }, log }) => watchMany(socket, { ...context, log, detail }),
  });

  const streams = new Set<EventChannel>();
  app.addHook('preClose', async () => {
    for (const stream of streams) stream.close();
  });
  const events = {
    tags: ['sessions'],
    operationId: 'watchEvents',
    summary: "Follow a session's frames as server-sent events",
    description:
      "An event's `data` is a frame, and its `id` the cursor. `Last-Event-ID` resumes, and goes before `since`.",
    params: Named,
    querystring: WatchQuery,
    response: answers({
      200: { description: 'The stream.', content: { 'text/event-stream': { schema: Type.String() } } } as never,
    }),
  };
  app.get(
    '/v1/sessions/:name/events',
    { schema: events, exposeHeadRoute: false },
    async ({ params, query, headers, log }, reply) => {
      // Until the stream begins, a refusal can still have its own status, which tells EventSource not to come back.
      await sessions.require(params.name).catch((error) => isUnavailable(error) || Promise.reject(error));
      reply.headers({
        'content-type': 'text/event-stream; charset=utf-8',
        'cache-control': 'no-store, no-transform',
        'x-accel-buffering': 'no',
      });
      reply
        .hijack()
        .raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders)
        .flushHeaders();
      const stream = new EventChannel(reply.raw);
      streams.add(stream);
      stream.onClose(() => streams.delete(stream));
      const since = (headers['last-event-id'] as string | undefined) || query.since;
      watchOne(stream, params.name, cursorsIn(since)?.[0], { ...context, log, detail: query.detail ?? false });
    },
  );
}
