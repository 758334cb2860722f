import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import { Type } from '@sinclair/typebox';
import { TopologyDocument } from '../../protocol/topologies.js';
import type { App } from '../routes/shared.js';
import { asyncApiDocument } from './asyncapi.js';
import { NAMED_SCHEMAS, withReferences } from './named-schemas.js';
import { complete, type Operation, SHARED_COMPONENTS } from './operations.js';

const Upload = {
  content: {
    'application/json': { schema: TopologyDocument },
    'application/octet-stream': { schema: Type.String({ format: 'binary', description: 'A topology file.' }) },
  },
};

const TAGS = {
  topologies: 'The networks that sessions run on.',
  sessions: 'One tree each, with its options, its history and its stream of diffs.',
  members: 'The writes that change a tree. Each answers with a diff.',
  service: 'Health, access and metrics.',
};

/** Must come before the routes. /docs is served from the package, and so works offline. */
export async function describeApi(app: App): Promise<void> {
  for (const [$id, schema] of Object.entries(NAMED_SCHEMAS)) app.addSchema({ $id, ...withReferences(schema, '', '#') });
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'steinerd',
        version: '1',
        description:
          'Keeps cheap multicast trees while members join and leave. /asyncapi.json describes the WebSocket routes.',
        // The word of SPDX for "no licence is stated".
        license: { name: 'Not stated', identifier: 'NOASSERTION' },
      },
      servers: [{ url: '/', description: 'The service that serves this document.' }],
      tags: Object.entries(TAGS).map(([name, description]) => ({ name, description })),
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: [{}, { token: [] }],
    },
    refResolver: { buildLocalReference: ({ $id }) => String($id) },
    transform: ({ schema, url, route }) => ({
      url,
      schema: schema && withReferences(route.config?.upload ? { ...schema, body: Upload } : schema, '', '#'),
    }),
    transformObject: (document) => {
      const { openapiObject } = document as Extract<typeof document, { openapiObject: unknown }>;
      for (const path of Object.values(openapiObject.paths ?? {})) {
        for (const [method, operation] of Object.entries(path ?? {})) complete(operation as Operation, method);
      }
      Object.assign(openapiObject.components ?? {}, SHARED_COMPONENTS);
      return openapiObject;
    },
  });
  await app.register(swaggerUi, {
    routePrefix: '/docs',
    theme: { title: 'steinerd API' },
    uiConfig: { layout: 'BaseLayout' },
  });
  app.get('/openapi.json', { schema: { hide: true } }, async () => app.swagger());
  app.get('/asyncapi.json', { schema: { hide: true } }, async () => asyncApiDocument());
}
