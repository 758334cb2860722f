import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance } from 'fastify';
import { Refusal } from '../../protocol/refusal.js';

/** `max` is in requests a second, and 0 is no limit. */
export async function limitRate(app: FastifyInstance, max: number): Promise<void> {
  if (max === 0) return;
  const detail = `Over ${max} requests a second (MAX_REQUESTS_PER_SECOND). Slow down, or batch with /changes.`;
  await app.register(rateLimit, {
    global: false,
    max,
    timeWindow: 1000,
    addHeadersOnExceeding: { 'x-ratelimit-limit': false, 'x-ratelimit-remaining': false, 'x-ratelimit-reset': false },
    allowList: ({ url }) => url === '/healthz' || url === '/readyz',
    errorResponseBuilder: () => new Refusal('rate-limited', detail),
  });
  app.addHook('onRequest', app.rateLimit());
}
