import { Type } from '@sinclair/typebox';
import { Closed, OneOf } from '../../protocol/common.js';
import { Refusal } from '../../protocol/refusal.js';
import {
  Patched,
  Salvo,
  SalvoDiffs,
  TopologyDocument,
  TopologyPage,
  TopologyPatch,
  Uploaded,
  UsagePage,
} from '../../protocol/topologies.js';
import { ReadOptions } from '../../protocol/uploads.js';
import type { Service } from '../../sessions/service.js';
import {
  type App,
  after,
  answers,
  conditionsOf,
  cursorsIn,
  DeleteQuery,
  dryRun,
  JoinQuery,
  limit,
  Named,
  NoContent,
  NoQuery,
  sendJson,
  tag,
  WriteQuery,
} from './shared.js';

const ONE = '/v1/topologies/:name';
const common = { tags: ['topologies'], params: Named };

const UploadQuery = Closed({
  ...ReadOptions.properties,
  keepDown: Type.Optional(
    Type.Boolean({
      description: 'What is down or drained stays so, unless the body says `"up": true` or `"drain": false`.',
    }),
  ),
  force: Type.Optional(Type.Boolean({ description: 'Replace it even if its stored record cannot be read.' })),
  dryRun,
});

export function topologyRoutes(app: App, { topologies, uploads, lists, salvos }: Service): void {
  const list = {
    tags: common.tags,
    operationId: 'listTopologies',
    summary: 'List the topologies',
    querystring: Closed({ after, limit }),
    response: answers({ 200: TopologyPage }),
  };
  app.get('/v1/topologies', { schema: list }, ({ query }) => topologies.list(query));

  const put = {
    ...common,
    operationId: 'putTopology',
    summary: 'Create or replace a topology, from JSON or a file',
    description: 'The format is recognised from the bytes. Replacing a topology repairs every session on it.',
    querystring: UploadQuery,
    response: answers({ 200: Uploaded, 201: Uploaded }),
  };
  app.put(ONE, { schema: put, config: { upload: true } }, async (request, reply) => {
    const bytes = request.body as Uint8Array | undefined;
    if (!bytes?.length)
      throw new Refusal('malformed-request', 'The body is empty. Send JSON, or a file with curl -T FILE.');
    const { force, keepDown, dryRun: _, ...options } = request.query;
    const conditions = conditionsOf(request, reply);
    const { created, cursor, json } = await uploads.put(request.params.name, bytes, options, conditions, {
      force,
      keepDown,
    });
    if (!conditions.dryRun) tag(reply, cursor).code(created ? 201 : 200);
    sendJson(reply, json);
    return reply;
  });

  const get = {
    ...common,
    operationId: 'getTopology',
    summary: 'Read a topology, in the form that PUT takes back',
    description: 'With `If-None-Match`, the answer is 304 until the topology changes.',
    querystring: NoQuery,
    response: answers({ 200: TopologyDocument, 304: Type.Null({ description: 'Not modified.' }) }),
  };
  app.get(ONE, { schema: get }, async ({ params, headers }, reply) => {
    const { cursor, json } = await topologies.describe(params.name, cursorsIn(headers['if-none-match']));
    if (json) sendJson(tag(reply, cursor), json);
    else tag(reply, cursor).code(304).send();
    return reply;
  });

  const getUsage = {
    ...common,
    operationId: 'getUsage',
    summary: 'The sessions and the reserved bandwidth on each direction that carries a tree',
    querystring: Closed({
      sort: Type.Optional(
        OneOf(['load'], { description: 'The fullest first: by reserved / capacity, then by sessions.' }),
      ),
      after,
      limit,
    }),
    response: answers({ 200: UsagePage }),
  };
  app.get(`${ONE}/usage`, { schema: getUsage }, ({ params, query }) => lists.links(params.name, query));

  const patch = {
    ...common,
    operationId: 'patchTopology',
    summary: 'Take links and nodes down or up, change them, or add and remove them',
    description:
      'One atomic step, answered once the sessions that it affects are repaired. With `dryRun`: what if this fails?',
    querystring: WriteQuery,
    body: TopologyPatch,
    response: answers({ 200: Patched }),
  };
  app.patch(ONE, { schema: patch }, async (request, reply) => {
    const { cursor, json } = await topologies.patch(request.params.name, request.body, conditionsOf(request, reply));
    sendJson(tag(reply, cursor), json);
    return reply;
  });

  const salvo = {
    ...common,
    tags: ['members'],
    operationId: 'sendSalvo',
    summary: 'Add and delete members of many sessions, all or nothing',
    description: 'All deletes come first, and the room that they free goes to its own adds before any waiter.',
    querystring: JoinQuery,
    body: Salvo,
    response: answers({ 200: SalvoDiffs }),
  };
  app.post(`${ONE}/changes`, { schema: salvo }, async (request, reply) => {
    sendJson(
      reply,
      await salvos.send(request.params.name, request.body, conditionsOf(request, reply), request.query.strict),
    );
    return reply;
  });

  const remove = {
    ...common,
    operationId: 'deleteTopology',
    summary: 'Delete a topology that no session uses',
    querystring: DeleteQuery,
    response: answers({ 204: NoContent }),
  };
  app.delete(ONE, { schema: remove }, async (request, reply) => {
    await topologies.remove(request.params.name, conditionsOf(request, reply), request.query.force === true);
    return reply.code(204).send(null);
  });
}
