import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import { type FastifyBaseLogger, fastify, LogController } from 'fastify';
import { Service } from '../sessions/service.js';
import type { Store } from '../store/store.js';
import type { Config } from './config.js';
import { Incoming } from './connections.js';
import { Metrics } from './metrics.js';
import { Authorizer, checkAccess } from './plugins/access.js';
import { readBodies } from './plugins/bodies.js';
import { allowOrigins } from './plugins/cors.js';
import { requestIds, setCommonHeaders } from './plugins/headers.js';
import { logAnswers, logBackgroundFailure } from './plugins/logging.js';
import { limitRate } from './plugins/rate-limit.js';
import { validateRequests } from './plugins/validation.js';
import { acceptSockets } from './plugins/websocket.js';
import { refuseUnknownRoute, refuseUnparsed, sendProblem } from './problems.js';
import { describeApi } from './reference/openapi.js';
import { dashboardRoutes } from './routes/dashboard.js';
import { memberRoutes } from './routes/members.js';
import { sessionRoutes } from './routes/sessions.js';
import type { App } from './routes/shared.js';
import { statusRoutes } from './routes/status.js';
import { topologyRoutes } from './routes/topologies.js';
import { watchRoutes } from './routes/watch.js';

const LONGEST_REQUEST_MS = 600_000;

/** The HTTP service on a store, which it closes when it is closed. It does not listen yet. */
export async function buildApp(config: Config, store: Store, log: FastifyBaseLogger): Promise<App> {
  const { variables, access } = config;
  const app = fastify({
    http: { IncomingMessage: Incoming },
    clientErrorHandler: refuseUnparsed,
    loggerInstance: log,
    logController: new LogController({ disableRequestLogging: true }),
    genReqId: requestIds(),
    trustProxy: variables.TRUST_PROXY,
    requestTimeout: LONGEST_REQUEST_MS,
    return503OnClosing: false,
    frameworkErrors: sendProblem,
    // Lengths are for the schemas to refuse, by name.
    routerOptions: { maxParamLength: 1 << 16 },
  }).withTypeProvider<TypeBoxTypeProvider>();

  const metrics = new Metrics((error) => logBackgroundFailure(log, error));
  const service = new Service(store, config.settings, metrics, log);
  await service.start();
  metrics.workerLoad = () => service.workerLoad;
  const authorizer = new Authorizer(access);
  app.addHook('onClose', () => service.close());
  app.setErrorHandler(sendProblem);
  app.setNotFoundHandler(refuseUnknownRoute);

  // In the order that a request meets them.
  await acceptSockets(app, variables);
  await allowOrigins(app, access.origins);
  await limitRate(app, variables.MAX_REQUESTS_PER_SECOND);
  setCommonHeaders(app);
  checkAccess(app, authorizer);
  readBodies(app, variables, service);
  validateRequests(app);
  logAnswers(app, metrics);

  await describeApi(app);
  topologyRoutes(app, service);
  sessionRoutes(app, service);
  memberRoutes(app, service);
  watchRoutes(app, service, { watching: service.watching, metrics, variables });
  statusRoutes(app, service, metrics, authorizer);
  await dashboardRoutes(app);
  return app;
}
