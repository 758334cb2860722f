import type { FastifyBaseLogger, FastifyInstance } from 'fastify';
import { Refusal } from '../../protocol/refusal.js';
import { StoreOutage } from '../../store/store.js';
import type { Metrics } from '../metrics.js';
import { pathOf } from '../problems.js';

/** One log line and one measurement for each answer. */
export function logAnswers(app: FastifyInstance, metrics: Metrics): void {
  app.addHook('onResponse', (request, { statusCode: status, elapsedTime }, done) => {
    const { method, routeOptions } = request;
    const route = routeOptions.url ?? 'none';
    metrics.answered(method, route, status, elapsedTime / 1000);
    const level = status < 400 && !route.startsWith('/v1/') ? 'debug' : 'info';
    request.log[level]({ method, path: pathOf(request), status, ms: Math.round(elapsedTime * 100) / 100 }, 'answered');
    done();
  });
}

/** For a failure that no request is waiting for. */
export function logBackgroundFailure(log: FastifyBaseLogger, error: unknown): void {
  if (error instanceof Refusal)
    log[error instanceof StoreOutage ? 'debug' : 'warn']({ code: error.code, err: error.cause }, error.message);
  else log.error({ err: error }, 'unexpected error');
}
