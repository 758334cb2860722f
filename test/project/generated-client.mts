// A user's program. reference.test.ts generates api.d.mts beside a copy of it, and compiles and runs that copy.
import createClient from 'openapi-fetch';
import type { paths } from './api.mjs';

const { GET, PUT, PATCH, DELETE } = createClient<paths>({ baseUrl: process.argv[2] });
const path = { name: 'tv/1' };
const links = [
  { from: 'Oslo', to: 'Paris', weight: 1 },
  { from: 'Paris', to: 'Rome', weight: 2 },
];
await PUT('/v1/topologies/{name}', { params: { path }, body: { links } });

const create = () =>
  PUT('/v1/sessions/{name}', {
    params: { path, header: { 'If-None-Match': '*' } },
    body: { topology: path.name, root: 'Oslo', members: ['Paris'] },
  });
const created = await create();
const etag = created.response.headers.get('ETag') ?? '';
const join = (id: string, ifMatch?: string) =>
  PUT('/v1/sessions/{name}/members/{id}', { params: { path: { ...path, id }, header: { 'If-Match': ifMatch } } });

const taken = await create();
const unchanged = await GET('/v1/sessions/{name}', { params: { path, header: { 'If-None-Match': etag } } });
const joined = await join('Rome', etag);
const stale = await join('Rome', etag);
const misspelt = await join('Pariss');
const labelled = await PATCH('/v1/sessions/{name}', { params: { path }, body: { labels: { group: '232.1.1.1' } } });
const failed = await PATCH('/v1/topologies/{name}', {
  params: { path, query: { dryRun: true } },
  body: { links: [{ from: 'Paris', to: 'Rome', up: false }] },
});
const deleted = await DELETE('/v1/sessions/{name}', { params: { path } });

// @ts-expect-error The types are real: they know the algorithms.
void (() => PUT('/v1/sessions/{name}', { params: { path }, body: { algorithm: 'fastest' } }));

console.log(
  JSON.stringify({
    created: [created.response.status, created.data?.cost],
    taken: taken.error?.code,
    unchanged: unchanged.response.status,
    joined: joined.data?.joined,
    stale: stale.error?.status,
    suggestions: misspelt.error?.suggestions,
    labels: labelled.data?.options?.labels,
    cutOff: failed.data?.sessions[0].cutOff,
    deleted: deleted.response.status,
  }),
);
