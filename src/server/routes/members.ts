import { Type } from '@sinclair/typebox';
import type { FastifyReply } from 'fastify';
import { MAX_ID_LENGTH, Name } from '../../protocol/common.js';
import { Changes, Diff, Optimize, Place, SessionPatch } from '../../protocol/sessions.js';
import type { Request } from '../../sessions/api/sessions.js';
import type { Service } from '../../sessions/service.js';
import type { Conditions } from '../../sessions/session/conditions.js';
import { type App, answers, conditionsOf, JoinQuery, Named, sendJson, tag } from './shared.js';

const MEMBER = '/v1/sessions/:name/members/:id';
const common = { tags: ['members'], params: Named, querystring: JoinQuery, response: answers({ 200: Diff }) };
const params = Type.Object({
  name: Name,
  id: Type.String({
    minLength: 1,
    maxLength: MAX_ID_LENGTH,
    description: "On a topology, a node's id or unique label.",
  }),
});

/** The writes that answer with a diff. */
export function memberRoutes(app: App, { sessions }: Service): void {
  function write(reply: FastifyReply, name: string, request: Request, conditions: Conditions): void {
    sessions.write(name, request, conditions).then(
      ({ cursor, frame }) => sendJson(tag(reply, cursor), frame),
      (error) => void reply.send(error),
    );
  }

  const add = {
    ...common,
    params,
    operationId: 'addMember',
    summary: 'Add a member',
    description: 'On a metric, the body is its place. Repeating an add is safe: the diff is empty.',
    body: Place,
  };
  app.put(MEMBER, { schema: add }, (http, reply) => {
    const member = { id: http.params.id, ...http.body };
    write(
      reply,
      http.params.name,
      { cause: 'add', add: [member], strict: http.query.strict },
      conditionsOf(http, reply),
    );
  });

  const remove = { ...common, params, operationId: 'deleteMember', summary: 'Delete a member' };
  app.delete(MEMBER, { schema: remove }, (http, reply) => {
    write(reply, http.params.name, { cause: 'delete', delete: [http.params.id] }, conditionsOf(http, reply));
  });

  const ofPort = {
    ...common,
    params: Type.Object({ ...params.properties, port: Type.String({ minLength: 1, maxLength: MAX_ID_LENGTH }) }),
  };
  const addPort = {
    ...ofPort,
    operationId: 'addPort',
    summary: 'Add a receiver on a port of a node',
    description: 'The node becomes a member, if it is not one.',
  };
  app.put(`${MEMBER}/ports/:port`, { schema: addPort }, (http, reply) => {
    const { name, id, port } = http.params;
    write(reply, name, { cause: 'add', add: [{ id, port }], strict: http.query.strict }, conditionsOf(http, reply));
  });

  const deletePort = {
    ...ofPort,
    operationId: 'deletePort',
    summary: 'Delete a receiver',
    description: 'The node leaves with its last port, unless it was also added without one.',
  };
  app.delete(`${MEMBER}/ports/:port`, { schema: deletePort }, (http, reply) => {
    const { name, id, port } = http.params;
    write(reply, name, { cause: 'delete', delete: [{ id, port }] }, conditionsOf(http, reply));
  });

  const patch = {
    ...common,
    tags: ['sessions'],
    operationId: 'patchSession',
    summary: "Change a session's options, labels or root",
    description:
      'One diff, with cause `options`, that keeps as much of the tree as still serves. With `strict`, it is refused if any member would lose its service.',
    body: SessionPatch,
  };
  app.patch('/v1/sessions/:name', { schema: patch }, (http, reply) => {
    write(
      reply,
      http.params.name,
      { cause: 'options', patch: http.body, strict: http.query.strict },
      conditionsOf(http, reply),
    );
  });

  const change = {
    ...common,
    operationId: 'changeMembers',
    summary: 'Add and delete members, all or nothing',
    body: Changes,
  };
  app.post('/v1/sessions/:name/changes', { schema: change }, (http, reply) => {
    write(
      reply,
      http.params.name,
      { ...http.body, cause: 'changes', strict: http.query.strict },
      conditionsOf(http, reply),
    );
  });

  const optimize = {
    ...common,
    operationId: 'optimize',
    summary: 'Rewire towards the optimum now',
    description:
      "Never raises the cost, except to end the detours of `shortest-path`, or to separate a protected member's paths. Only its own `maxChanges` limits it, not the session's. A `dryRun` shows the very diff.",
    body: Optimize,
  };
  app.post('/v1/sessions/:name/optimize', { schema: optimize }, (http, reply) => {
    write(reply, http.params.name, { ...http.body, cause: 'optimize' }, conditionsOf(http, reply));
  });
}
