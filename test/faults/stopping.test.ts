import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ownedFolder } from '../support/owned.js';
import { freePort, until } from '../support/processes.js';

const SERVE = [process.execPath, 'dist/cli/main.js', 'serve'];
const NPM_START = ['npm', 'start', '--ignore-scripts', '--no-update-notifier'];

/** In a process group of its own, as a shell would start it. */
async function serve([command, ...args]: string[], stdout: number | 'pipe' = 'pipe') {
  const port = await freePort();
  const env = { PATH: process.env.PATH, HOME: ownedFolder(), STORE: 'memory', PORT: `${port}` };
  const child = spawn(command, args, { env, detached: true, stdio: ['ignore', stdout, 'ignore'] });
  const group = -(child.pid as number);
  onTestFinished(() => {
    try {
      process.kill(group, 'SIGKILL');
    } catch {
      // The whole group has ended.
    }
  });
  let output = '';
  child.stdout?.on('data', (chunk) => {
    output += chunk;
  });
  const url = `http://127.0.0.1:${port}`;
  const isUp = () =>
    fetch(`${url}/healthz`).then(
      ({ ok }) => ok,
      () => false,
    );
  await until(isUp);
  return { child, group, port, url, isUp, exited: once(child, 'exit'), output: () => output };
}

const OUTPUTS = {
  'a full disk': () => openSync('/dev/full', 'w'),
  'a pipe that nobody reads'() {
    const path = join(ownedFolder(), 'pipe');
    execFileSync('mkfifo', [path]);
    return openSync(path, constants.O_RDWR);
  },
};

test.each(Object.entries(OUTPUTS))('with its log on %s it serves, and exits when told to', async (_, open) => {
  const stdout = open();
  onTestFinished(() => closeSync(stdout));
  const { child, url, exited } = await serve(SERVE, stdout);
  for (let count = 0; count < 600; count++) {
    const answer = await fetch(`${url}/v1/sessions/${'x'.repeat(200)}`);
    expect(await answer.json()).toMatchObject({ status: 404 });
  }
  child.kill('SIGTERM');
  expect(await exited).toEqual([0, null]);
});

test("it outlives its log's reader", async () => {
  const { child, url, exited } = await serve(SERVE);
  child.stdout?.destroy();
  for (let count = 0; count < 50; count++) expect(await (await fetch(`${url}/v1/sessions`)).json()).toBeDefined();
  child.kill('SIGTERM');
  expect(await exited).toEqual([0, null]);
});

test.each(['SIGTERM to npm', 'Ctrl-C'])('%s lets `npm start` finish the request in flight, and end', async (how) => {
  const { child, group, port, isUp, exited, output } = await serve(NPM_START);
  const body = 'a b 1\n';
  const socket = connect(port, '127.0.0.1');
  socket.write(
    `PUT /v1/topologies/t HTTP/1.1\r\nhost: localhost\r\nexpect: 100-continue\r\ncontent-length: ${body.length}\r\n\r\n`,
  );
  await once(socket, 'data');
  if (how === 'Ctrl-C') process.kill(group, 'SIGINT');
  else child.kill('SIGTERM');
  await until(() => output().includes('shutting down'));
  socket.write(body);
  expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 201/);
  expect(await exited).toEqual([0, null]);
  expect(await isUp()).toBe(false);
});
