import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import * as surface from '../../src/client/index.js';
import { Client } from '../../src/client/index.js';
import { freePort } from '../support/processes.js';
import { serve } from './support.js';

async function impostor(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test('has a method for each operation of the API, and little else', async () => {
  const { http } = await serve();
  const { paths } = (await http.get('/openapi.json')).body;
  const operations = Object.values<object>(paths).flatMap((path) =>
    Object.values(path).map((each) => each.operationId),
  );
  const methods = Object.getOwnPropertyNames(Client.prototype).filter((name) => name !== 'constructor');
  expect(methods.sort()).toEqual(
    [...operations.filter((name) => !/^(watch|streamEvents)/.test(name)), 'watch', 'drain'].sort(),
  );
  expect(Object.keys(surface).sort()).toEqual(['Client', 'Rollout', 'SteinerdError']);
});

test('a session from start to end', async () => {
  const { client } = await serve();
  const { cursor } = await client.getSession('tv');
  const trial = await client.addMember('tv', 'Oslo', { dryRun: true });
  expect(await client.addMember('tv', 'Oslo', { ifMatch: cursor })).toEqual(trial);
  await expect(client.deleteMember('tv', 'Oslo', { ifMatch: cursor })).rejects.toMatchObject({
    code: 'cursor-mismatch',
    status: 412,
    isTransient: false,
  });
  const changed = await client.changeMembers('tv', { add: ['Rome'], delete: ['Oslo'] });
  expect(await client.listDiffs('tv', { since: trial.cursor })).toEqual({ diffs: [changed] });
  const { cost } = await client.optimize('tv', { effort: 0.01 });
  expect(await client.getReport('tv')).toMatchObject({ cost });
  expect(await client.getSession('tv', { format: 'dot' })).toContain('Rome');
  expect((await client.listSessions({ topology: 'backbone' })).sessions).toMatchObject([
    { name: 'tv', memberCount: 3 },
  ]);
  await client.deleteSession('tv');
  await client.deleteTopology('backbone');
  expect((await client.listTopologies()).topologies).toEqual([]);
  expect([await client.isAlive(), await client.isReady(), await client.getAccess()]).toEqual([
    true,
    true,
    { write: true },
  ]);
  expect(await client.getMetrics()).toContain('# TYPE');
});

test('receivers, options and forwarding', async () => {
  const { client } = await serve();
  await client.patchSession('tv', { rootPort: 'in', labels: { group: '232.1.1.1' } });
  for (const port of ['7', 'eth 1/2', '..']) {
    expect(await client.addPort('tv', 'Oslo', port)).toMatchObject({ portsJoined: [{ node: 'Oslo', port }] });
    const { nodes } = await client.getForwarding('tv');
    expect(nodes[0]).toMatchObject({ node: 'Frankfurt', in: 'in' });
    expect(nodes.find(({ node }) => node === 'Oslo')?.out).toContain(port);
    expect(await client.deletePort('tv', 'Oslo', port)).toMatchObject({ left: ['Oslo'] });
  }
});

test('a strict join is refused at a node that stayed down through an upload', async () => {
  const { client } = await serve();
  const topology = await client.getTopology('backbone');
  await client.patchTopology('backbone', { nodes: [{ id: 'Oslo', up: false }] });
  const nodes = topology.nodes.map(({ up, ...node }) => node);
  await client.putTopology('backbone', { ...topology, nodes }, { keepDown: true });
  await expect(client.addPort('tv', 'Oslo', 7, { strict: true })).rejects.toMatchObject({ code: 'cannot-serve' });
});

test('a topology goes up as text, bytes, a blob or a document, and comes back only when it has changed', async () => {
  const { client } = await serve();
  for (const file of ['a b 2\n', new TextEncoder().encode('a b 2\n'), new Blob(['a b 2\n'])]) {
    expect(await client.putTopology('pair', file, { format: 'edgelist' })).toMatchObject({
      nodeCount: 2,
      linkCount: 1,
    });
  }
  const topology = await client.getTopology('pair');
  await client.putTopology('pair', topology);
  expect(await client.getTopology('pair', { ifNoneMatch: topology.cursor })).toBeUndefined();
  await client.patchTopology('pair', { links: [{ from: 'a', to: 'b', up: false }] });
  expect(await client.getTopology('pair', { ifNoneMatch: topology.cursor })).toMatchObject({ links: [{ up: false }] });
});

test('any text is an id, even what a path cannot hold', async () => {
  const { client } = await serve();
  const name = 'a/b?c#d %41';
  await client.createSession(name, { metric: 'euclidean' });
  for (const [at, id] of ['..', '.', 'x/y', '%2F', '東京 ?'].entries()) {
    expect(await client.addMember(name, { id, at: [at] })).toMatchObject({ joined: [id] });
    expect((await client.getPlaces(name)).places).toContainEqual({ id, at: [at] });
    expect(await client.deleteMember(name, id)).toMatchObject({ left: [id] });
  }
  await expect(client.deleteSession('..')).rejects.toMatchObject({ code: 'invalid-field' });
});

test('a refusal carries the problem, and a misspelt option commits nothing', async () => {
  const { client } = await serve();
  await expect(client.addMember('tv', 'Olso')).rejects.toMatchObject({
    name: 'SteinerdError',
    code: 'unknown-node',
    message: expect.stringContaining('Oslo'),
    problem: { status: 422 },
  });
  await expect(client.addMember('tv', 'Oslo', { dryrun: true } as object)).rejects.toMatchObject({ status: 400 });
  expect((await client.getSession('tv')).version).toBe(0);
});

test('tokens are sent, and never repeated in an error', async () => {
  const { url } = await serve({ API_TOKENS: 'a-token-that-writes', READ_TOKENS: 'a-token-that-reads' });
  const add = (token?: string) => new Client({ url, token }).addMember('tv', 'Oslo');
  await expect(add()).rejects.toMatchObject({ code: 'unauthorized' });
  await expect(add('a-token-that-reads')).rejects.toMatchObject({ code: 'read-only' });
  await expect(add('se\ncret')).rejects.toMatchObject({
    code: 'unauthorized',
    message: expect.not.stringContaining('cret'),
  });
});

test('tells a service that is away, one that hangs, and one that is something else', async () => {
  const away = new Client({ url: `http://127.0.0.1:${await freePort()}` });
  await expect(away.getAccess()).rejects.toMatchObject({ code: 'no-answer', isTransient: true });
  expect(await away.isAlive()).toBe(false);
  await expect(new Client({ url: await impostor(() => {}), timeoutMs: 50 }).getAccess()).rejects.toThrow('over 50 ms');

  const paths: unknown[] = [];
  const url = await impostor((request, response) =>
    response.writeHead(paths.push(request.url) > 1 ? 502 : 200).end('<p>'),
  );
  const behindProxy = new Client({ url: `${url}/trees` });
  await expect(behindProxy.getAccess()).rejects.toMatchObject({ code: 'bad-answer', isTransient: false });
  await expect(behindProxy.getAccess()).rejects.toMatchObject({ code: 'bad-answer', isTransient: true });
  expect(paths[0]).toBe('/trees/v1/access');
  expect(() => new Client({ url: 'localhost:8080' })).toThrow('must look like');
});
