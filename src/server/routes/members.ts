import { Type } from '@sinclair/typebox';
import type { FastifyReply } from 'fastify';
import { MAX_ID_LENGTH, Name } from '../../protocol/common.js';
import { Changes, Diff, Optimize, Place } from '../../protocol/sessions.js';
import type { Conditions } from '../../sessions/conditions.js';
import type { Service } from '../../sessions/service.js';
import type { Request } from '../../sessions/sessions.js';
import { type App, answers, conditionsOf, Named, sendJson, tag, WriteQuery } from './shared.js';

const MEMBER = '/v1/sessions/:name/members/:id';
const common = { tags: ['members'], params: Named, querystring: WriteQuery, response: answers({ 200: Diff }) };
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
    write(reply, http.params.name, { cause: 'add', add: [member] }, conditionsOf(http, reply));
  });

  const remove = { ...common, params, operationId: 'deleteMember', summary: 'Delete a member' };
  app.delete(MEMBER, { schema: remove }, (http, reply) => {
    write(reply, http.params.name, { cause: 'delete', delete: [http.params.id] }, conditionsOf(http, reply));
  });

  const change = {
    ...common,
    operationId: 'changeMembers',
    summary: 'Add and delete members, all or nothing',
    body: Changes,
  };
  app.post('/v1/sessions/:name/changes', { schema: change }, (http, reply) => {
    write(reply, http.params.name, { ...http.body, cause: 'changes' }, conditionsOf(http, reply));
  });

  const optimize = {
    ...common,
    operationId: 'optimize',
    summary: 'Rewire towards the optimum now',
    description:
      "Never raises the cost. Only its own `maxChanges` limits it, not the session's. A `dryRun` shows the very diff.",
    body: Optimize,
  };
  app.post('/v1/sessions/:name/optimize', { schema: optimize }, (http, reply) => {
    write(reply, http.params.name, { ...http.body, cause: 'optimize' }, conditionsOf(http, reply));
  });
}
