import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { owned } from '../support/owned.js';
import { startService } from '../support/service.js';

test('the query reaches the reader, and the answer names the sources', async () => {
  const { http } = await owned(startService());
  const file = 'x,y,out,in,cost,rate,lag\nA,B,1,2,3,10,500\nB,A,2,1,4,10,500\n';
  const query =
    'from=x&to=y&fromPort=out&toPort=in&capacity=rate&capacityUnit=Gbps&delay=lag&delayUnit=us&directed=true';
  const { body } = await http.put(`/v1/topologies/t?${query}`).send(file).expect(201);
  expect(body.sources).toMatchObject({ from: 'x', toPort: 'in', weight: 'cost', capacity: 'rate', delayUnit: 'µs' });
  expect((await http.get('/v1/topologies/t')).body.links).toMatchObject([
    { from: 'A', fromPort: '1', to: 'B', toPort: '2', weight: 3, capacity: 10_000, delay: 0.5, reverse: { weight: 4 } },
  ]);
});

test('with keepDown, what a file says is up comes up, and the rest stays down', async () => {
  const { http } = await owned(startService());
  const upload = async (file: string, query = '') => {
    expect((await http.put(`/v1/topologies/t${query}`).send(file)).ok).toBe(true);
    const { nodes, links } = (await http.get('/v1/topologies/t')).body;
    return [...nodes, ...links].map(({ up }) => up);
  };
  const dot = (state: string, rest = '') => `graph { a [${state}]; b [${rest}]; a -- b [${state}]; b -- c [${rest}] }`;
  const silent = await upload(dot(''));
  expect(await upload(dot('status=up'))).toEqual(silent);
  const [up] = silent;
  await upload(dot('status=down', 'status=down'));
  expect(await upload(dot('status=up'), '?keepDown=true')).toEqual([up, false, up, up, false]);
  expect(await upload('from,to,status\na,b,\nb,c,up\n', '?keepDown=true')).toEqual([up, false, up, up, up]);
});

test('the commands in docs/formats.md run in a checkout', async () => {
  const { url } = await owned(startService());
  const cwd = mkdtempSync(join(tmpdir(), 'formats-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  symlinkSync(resolve('examples'), join(cwd, 'examples'));
  const commands = readFileSync('docs/formats.md', 'utf8').match(/^curl .*/gm) ?? [];
  for (const command of commands) {
    const script = `${command.replace('localhost:8080', url)} --fail-with-body --silent --noproxy '*'`;
    await promisify(execFile)('sh', ['-c', script], { cwd });
  }
  expect(readFileSync(join(cwd, 'tree.svg'), 'utf8')).toMatch(/^<svg/);
});
