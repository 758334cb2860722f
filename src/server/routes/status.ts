import { Type } from '@sinclair/typebox';
import type { Service } from '../../sessions/service.js';
import type { Metrics } from '../metrics.js';
import type { Authorizer } from '../plugins/access.js';
import { type App, answers } from './shared.js';

const tags = ['service'];
const healthy = {
  tags,
  security: [],
  response: answers({ 200: Type.Object({ status: Type.Literal('ok') }, { description: 'All is well.' }) }),
};

export function statusRoutes(app: App, service: Service, metrics: Metrics, authorizer: Authorizer): void {
  const alive = { ...healthy, operationId: 'isAlive', summary: 'The process is alive' };
  app.get('/healthz', { schema: alive }, async () => ({ status: 'ok' as const }));

  const ready = { ...healthy, operationId: 'isReady', summary: 'The store takes writes' };
  app.get('/readyz', { schema: ready }, async () => {
    await service.probe();
    return { status: 'ok' as const };
  });

  const access = {
    tags,
    operationId: 'getAccess',
    summary: 'What this token may do',
    response: answers({
      200: Type.Object({ write: Type.Boolean() }, { description: 'The token may read, and perhaps write.' }),
    }),
  };
  app.get('/v1/access', { schema: access }, async (request) => ({ write: authorizer.mayWrite(request) }));

  const text = { description: 'The Prometheus text format.', content: { 'text/plain': { schema: Type.String() } } };
  const scrape = { tags, operationId: 'getMetrics', summary: 'Prometheus metrics', response: { 200: text } };
  app.get('/metrics', { schema: scrape }, async (_request, reply) => {
    await metrics.countUnserved(service.lists.unservedMembers());
    metrics.loadedSessions.set(service.loadedSessions);
    reply.type(metrics.registry.contentType);
    return metrics.scrape();
  });
}
