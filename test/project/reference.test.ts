import { execFile } from 'node:child_process';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { RE2JS } from 're2js';
import { expect, test } from 'vitest';
import { generatedFiles } from '../../scripts/reference.js';
import { owned, ownedFolder } from '../support/owned.js';
import { BACKBONE, startService } from '../support/service.js';
import { openSocket } from '../support/sockets.js';

const openapi = JSON.parse(readFileSync('openapi/openapi.json', 'utf8'));
const asyncapi = JSON.parse(readFileSync('openapi/asyncapi.json', 'utf8'));

/** Also refuses fields that the document does not mention. */
function conforms(document: { components: object }, schema: object, value: unknown) {
  const close = (_key: string, part) =>
    part?.type === 'object' && part.properties ? { additionalProperties: false, ...part } : part;
  const ajv = new Ajv2020({ strict: false });
  ajv.validate(JSON.parse(JSON.stringify({ ...schema, components: document.components }, close)), value);
  expect(ajv.errors, JSON.stringify(value).slice(0, 300)).toBeNull();
}

test('the generated files are current: run `npm run reference` if not', async () => {
  for (const [path, text] of Object.entries(await generatedFiles()))
    expect(readFileSync(path, 'utf8'), path).toBe(text);
});

test('the OpenAPI document is valid 3.1, and its examples fit their schemas', async () => {
  expect(await new Validator().validate(structuredClone(openapi))).toEqual({ valid: true });
  const illustrated = Object.values<{ examples?: unknown[] }>(openapi.components.schemas).filter(
    ({ examples }) => examples,
  );
  expect(illustrated.length).toBeGreaterThan(5);
  for (const schema of illustrated) conforms(openapi, schema, schema.examples?.[0]);
});

/** Runs an installed package's command, with its telemetry and its check for updates off. */
async function run(command: string, args: string[], cwd?: string) {
  const env = { ...process.env, REDOCLY_TELEMETRY: 'off', REDOCLY_SUPPRESS_UPDATE_NOTICE: 'true' };
  const running = promisify(execFile)(resolve('node_modules/.bin', command), args, { cwd, env });
  return (await running.catch(({ stdout, stderr }) => expect.fail(`${command}: ${stdout}${stderr}`))).stdout;
}

test("Redocly's default rules find no error and no warning", async () => {
  const { problems, totals } = JSON.parse(await run('redocly', ['lint', 'openapi/openapi.json', '--format', 'json']));
  expect(problems).toEqual([]);
  expect(totals).toEqual({ errors: 0, warnings: 0, ignored: 0 });
});

test('every response has a description of its own', () => {
  for (const path of Object.values<object>(openapi.paths)) {
    for (const { operationId, responses } of Object.values(path)) {
      for (const { $ref, description } of Object.values<Record<string, string>>(responses)) {
        if (!$ref) expect(description, operationId).toMatch(/\.$/);
      }
    }
  }
});

test('every pattern compiles in RE2, and means there what it means here', () => {
  const patterns = new Set<string>();
  JSON.stringify([openapi, asyncapi], (key, value) => (key === 'pattern' && patterns.add(value) ? undefined : value));
  expect(patterns.size).toBeGreaterThan(0);
  for (const pattern of patterns) {
    // Python's `re` has no Unicode classes, though RE2 has.
    expect(pattern).not.toMatch(/\\p/i);
    for (const text of ['tv-1', 'Zürich 📺', 'a\tb', 'a\x7f', '\0']) {
      expect(RE2JS.compile(pattern).matcher(text).find(), text).toBe(new RegExp(pattern, 'u').test(text));
    }
  }
});

test('a client that openapi-typescript generates compiles, and works', async () => {
  const { url } = await owned(startService());
  const folder = ownedFolder();
  symlinkSync(resolve('node_modules'), `${folder}/node_modules`);
  writeFileSync(`${folder}/program.mts`, readFileSync('test/project/generated-client.mts'));
  await run('openapi-typescript', ['openapi/openapi.json', '--output', `${folder}/api.d.mts`]);
  const strictly = ['--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
  await run('tsc', [...strictly, 'program.mts'], folder);
  const { stdout } = await promisify(execFile)(process.execPath, ['program.mjs', url], { cwd: folder });
  expect(JSON.parse(stdout)).toEqual({
    created: [201, 1],
    taken: 'cursor-mismatch',
    unchanged: 304,
    joined: ['Rome'],
    stale: 412,
    suggestions: ['Paris'],
    labels: { group: '232.1.1.1' },
    cutOff: ['Rome'],
    deleted: 204,
  });
});

test('a member in the wrong form is shown the right one, and half a character is no name', async () => {
  const { http } = await owned(startService());
  const create = async (body: object) => (await http.put('/v1/sessions/x').send(body).expect(400)).body;
  const { field, detail } = await create({ metric: 'euclidean', members: [[0, 0]] });
  expect(field).toBe('members[0]');
  const shown = JSON.parse(/\{"id":"a".*?\}/.exec(detail)?.[0] ?? '');
  expect((await create({ topology: 'a\ud800' })).detail).toContain('surrogate');
  await http
    .put('/v1/sessions/x')
    .send({ metric: 'euclidean', members: [shown] })
    .expect(201);
  expect((await http.put('/v1/sessions/x/members/b').send([3, 4]).expect(400)).body.detail).toContain('{"at":[0,0]}');
});

test('real answers and frames fit the documents', async () => {
  const { http, url } = await owned(startService());
  const socket = await openSocket(url, '/v1/watch');
  const calls = [
    ['put', '/v1/topologies/{name}', BACKBONE],
    ['put', '/v1/sessions/{name}', { topology: 'x', root: 'Oslo', maxStretch: 2 }],
    ['put', '/v1/sessions/{name}/members/{id}'],
    ['post', '/v1/sessions/{name}/changes', { add: ['Rome'] }],
    ['post', '/v1/sessions/{name}/changes', { add: ['Atlantis', 3.5] }],
    ['post', '/v1/sessions/{name}/changes', { add: ['Rom'] }],
    ['patch', '/v1/sessions/{name}', { labels: { group: '232.1.1.1' } }],
    ['post', '/v1/sessions/{name}/optimize', { effort: 0.01 }],
    ['patch', '/v1/topologies/{name}', { nodes: [{ id: 'Rome', up: false }] }],
    ...['', '/{name}', '/{name}/diffs', '/{name}/report', '/{name}/places', '/{name}/forwarding'].map((path) => [
      'get',
      `/v1/sessions${path}`,
    ]),
    ...['/v1/topologies', '/v1/topologies/{name}', '/v1/access', '/readyz'].map((path) => ['get', path]),
  ] as [string, string, object?][];
  for (const [method, path, sent] of calls) {
    const { status, type, body, headers } = await http[method](
      path.replace('{name}', 'x').replace('{id}', 'Paris'),
    ).send(sent);
    const { responses } = openapi.paths[path][method];
    const response = responses[status] ?? openapi.components.responses.Refused;
    conforms(openapi, response.content[type].schema, body);
    expect('etag' in headers, `the ETag of ${method} ${path}`).toBe(response.headers?.ETag !== undefined);
    if (path === '/v1/sessions/{name}' && method === 'put') socket.send({ type: 'subscribe', session: 'x' });
  }
  await http.delete('/v1/sessions/x');
  socket.send({ type: 'subscribe', session: 'x' });
  await expect.poll(() => new Set(socket.frames.map(({ type }) => type)).size).toBe(5);
  for (const frame of socket.frames) conforms(asyncapi, asyncapi.components.messages[frame.type].payload, frame);
});

test('/docs needs nothing from outside', async () => {
  const { http } = await owned(startService());
  const { text } = await http.get('/docs').expect(200);
  const assets = [...text.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, path]) => new URL(path, 'http://own/docs'));
  expect(assets.length).toBeGreaterThan(2);
  for (const { host, pathname } of assets) {
    expect(host).toBe('own');
    await http.get(pathname).expect(200);
  }
});
