import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Client } from '../../src/client/index.js';
import { owned, ownedFolder } from '../support/owned.js';
import { until } from '../support/processes.js';
import { startService } from '../support/service.js';
import { run } from './support.js';

async function startDemo() {
  const cwd = ownedFolder();
  const env = { DATA_DIR: `${cwd}/data`, TMPDIR: cwd, HOME: cwd };
  const demo = run(['demo', '--port', '0', '--interval', '10'], { cwd, env });
  await until(() => demo.said.out.includes('Dashboard') || demo.said.err);
  const url = /Dashboard +(\S+)/.exec(demo.said.out)?.[1] ?? demo.said.err;
  return { ...demo, cwd, url, client: new Client({ url }) };
}

test('serves the dashboard and a lively session, and leaves nothing behind on Ctrl-C', async () => {
  const { child, ended, cwd, url, client } = await startDemo();
  expect(await (await fetch(url)).text()).toContain('<title>steinerd</title>');
  const causes = new Set();
  for await (const { cause } of client.watch({ session: 'live-tv' })) {
    if (['add', 'delete', 'topology'].every((wanted) => causes.add(cause).has(wanted))) break;
  }
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ code: 0, err: '' });
  expect(readdirSync(cwd)).toEqual([]);
});

test('shows capacity that passes between sessions, and a protected stream on air on either one of its paths', async () => {
  const { client } = await startDemo();
  expect((await client.getSession('cup-final')).backup?.edges.length).toBeGreaterThan(5);
  let wasBlocked = false;
  for await (const { cause, blocked } of client.watch({ session: 'sport' })) {
    if (wasBlocked && cause === 'capacity' && !blocked) break;
    wasBlocked = blocked?.Palma === 'capacity';
  }
  const fullest = async () => (await client.getUsage('backbone', { sort: 'load', limit: 1 })).links[0];
  await expect.poll(fullest).toMatchObject({ to: 'Palma', reserved: 480, capacity: 500 });

  const survivors = new Set();
  for await (const { tree } of client.watch({ session: 'programme' })) {
    expect(tree.unserved()).toEqual([]);
    if (tree.unreachable.includes('truck')) survivors.add('backup');
    if (tree.backup?.unreachable.includes('truck')) survivors.add('first');
    if (survivors.size === 2) break;
  }
});

test('carries on when a visitor deletes things, and ends well on SIGTERM', async () => {
  const { child, ended, client } = await startDemo();
  for (const { name } of (await client.listSessions({ topology: 'backbone' })).sessions)
    await client.deleteSession(name);
  await client.deleteTopology('backbone');
  const { version } = await client.getSession('meeting');
  await until(async () => (await client.getSession('meeting')).version > version + 10);
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 0, err: '' });
});

test('says that the port is in use', async () => {
  const { port } = new URL((await owned(startService())).url);
  const { code, err } = await run(['demo', '--port', port]).ended;
  expect(code).toBe(1);
  expect(err).toMatch(/^steinerd: .*the port is in use.*--port.*\n$/);
});
