import type { TSchema } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import type { Refusal } from '../../protocol/refusal.js';
import { validator } from '../../protocol/validate.js';

const SUBJECT_OF: Record<string, string> = { body: 'body', querystring: 'query', params: 'path' };

/** Requests are checked against their routes' schemas. The schemas of answers only document them. */
export function validateRequests(app: FastifyInstance): void {
  app.setSerializerCompiler(() => JSON.stringify);
  app.setValidatorCompiler<TSchema>(({ schema, httpPart = 'body' }) => {
    const check = validator(schema, SUBJECT_OF[httpPart], httpPart === 'querystring');
    return (value) => {
      try {
        return { value: check(value ?? {}) };
      } catch (error) {
        return { error: error as Refusal };
      }
    };
  });
}
