import { Type } from '@sinclair/typebox';
import { Closed } from '../../protocol/common.js';
import { Refusal } from '../../protocol/refusal.js';
import { type SocketContext, watchMany, watchOne } from '../watch/sockets.js';
import { type App, cursorsIn, Named } from './shared.js';

function refusePlainHttp(): never {
  throw new Refusal(
    'upgrade-required',
    'This route is a WebSocket. Open it with `steinerd watch` or websocat, or poll /diffs.',
  );
}

/** The AsyncAPI document describes these, so the OpenAPI document leaves them out. */
export function watchRoutes(app: App, context: Omit<SocketContext, 'log'>): void {
  app.route({
    method: 'GET',
    url: '/v1/sessions/:name/watch',
    schema: { hide: true, params: Named, querystring: Closed({ since: Type.Optional(Type.String()) }) },
    handler: refusePlainHttp,
    wsHandler: (socket, { params, query, log }) => {
      watchOne(socket, params.name, cursorsIn(query.since)?.[0], { ...context, log });
    },
  });
  app.route({
    method: 'GET',
    url: '/v1/watch',
    schema: { hide: true },
    handler: refusePlainHttp,
    wsHandler: (socket, { log }) => watchMany(socket, { ...context, log }),
  });
}
