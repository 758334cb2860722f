import { expect, test } from 'vitest';
import { serve, startLine } from '../client/support.js';
import { freePort, until } from '../support/processes.js';
import { churn } from '../support/service.js';
import { run } from './support.js';

const linesOf = (text: string) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

test('in a pipe it prints JSON lines, through a lost connection, until the session ends', async () => {
  const { url, http, client } = await serve();
  const line = await startLine(url);
  const { said, ended } = run(['watch', 'tv'], { env: { STEINERD_URL: line.url } });
  await until(() => said.out);
  const { members } = await client.getSession('tv');
  line.cut();
  const diffs = await churn(http, 2);
  await until(() => said.err.includes('Trying again'));
  line.mend();
  await until(() => said.err.includes('caught up'));
  await client.deleteSession('tv');
  const { code, out } = await ended;
  expect(code).toBe(0);
  expect(linesOf(out)).toMatchObject([{ type: 'snapshot', members }, ...diffs, { type: 'deleted' }]);
});

test.each([true, false])(
  'a name cannot command the terminal (on one: %s), and Ctrl-C exits with 0',
  async (isTerminal) => {
    const { url, client } = await serve();
    const name = 'a\x1b[2J\x9b31m\u202e\nb';
    await client.putTopology('odd', { links: [{ from: 'root', to: name, weight: 1500 }] });
    await client.createSession('s', { topology: 'odd', root: 'root' });
    const { child, said, ended } = run(['watch', '--topology', 'odd', '--url', url], { isTerminal });
    await until(() => said.out);
    await client.addMember('s', name);
    await until(() => said.out.includes('2J'));
    child.kill('SIGINT');
    const { code, out } = await ended;
    expect(code).toBe(0);
    expect(out).toMatch(/^[ -~\n]+$/);
    if (isTerminal) expect(out).toMatch(/ s v1 {2}a\S+b joined {2}cost 1,500\n {2}\+ root -> a\S+b \(1,500\)\n$/);
    else expect(linesOf(out)[1].joined).toEqual([name]);
  },
);

test('it shows receivers, the second tree, and why a member is not served', async () => {
  const { url, client } = await serve();
  const links = ['ab', 'bc', 'ca', 'cd'].map(([from, to]) => ({ from, to }));
  await client.putTopology('ring', { links });
  await client.createSession('s', {
    topology: 'ring',
    root: 'a',
    protected: true,
    members: ['d', { id: 'b', port: '7' }],
  });
  const [text, json] = [true, false].map((isTerminal) => run(['watch', 's', '--url', url], { isTerminal }));
  await until(() => text.said.out && json.said.out);
  const { ports, backup } = await client.getSession('s');
  await client.patchSession('s', { avoid: { nodes: ['d'] } });
  await client.deletePort('s', 'b', '7');
  await client.deleteSession('s');
  const { out } = await text.ended;
  expect(out).toMatch(
    / v1 {2}options changed .*\n(.*\n)* {2}backup {2}cost 1\n {4}- c -> d \(1\)\n(.*\n)* {2}! unreachable: d \(policy\)/,
  );
  expect(out).toContain('b:7 left');
  const [snapshot] = linesOf((await json.ended).out);
  expect(snapshot.ports).toEqual(ports);
  expect(snapshot.backup.edges).toEqual(expect.arrayContaining(backup?.edges ?? [0]));
});

test('ends quietly when its reader does', async () => {
  const { url, http } = await serve();
  const { child, said, ended } = run(['watch', 'tv', '--url', url]);
  await until(() => said.out);
  child.stdout.destroy();
  await churn(http, 3);
  expect(await ended).toMatchObject({ code: 0, err: '' });
});

test('fails clearly with no service, no token or no session, and can wait for the service', async () => {
  const [port, token] = [`${await freePort()}`, 'a-token-that-writes'];
  const watch = (...args: string[]) => run(['watch', '--url', `127.0.0.1:${port}`, ...args]);
  const failure = (cause: string) => ({ code: 1, out: '', err: expect.stringContaining(cause) });
  expect(await watch('tv').ended).toEqual(failure('nothing listens there'));
  const waiting = watch('tv', '--wait');
  await until(() => waiting.said.err.includes('Trying again'));
  await serve({ PORT: port, API_TOKENS: token });
  expect(await waiting.ended).toEqual(failure('STEINERD_TOKEN'));
  expect(await watch('radio', '--token', token).ended).toEqual(failure('no session "radio"'));
});
