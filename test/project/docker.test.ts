import { execFileSync, spawnSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { validate } from 'dockerfile-utils';
import supertest from 'supertest';
import { expect, onTestFinished, test } from 'vitest';
import { owned, ownedFolder } from '../support/owned.js';
import { freePort, launch, until } from '../support/processes.js';
import { startRedis } from '../support/redis.js';
import { churn, openSession, spawnService } from '../support/service.js';
import { openSocket } from '../support/sockets.js';

test('the Dockerfile passes its linter', () => {
  expect(validate(readFileSync('Dockerfile', 'utf8'))).toEqual([]);
});

test("the image's link puts a `steinerd` on the PATH that exports beside a running service", async () => {
  const [, target, link] = /ln -s (\S+) (\/usr\/local\/bin\/\S+)/.exec(readFileSync('Dockerfile', 'utf8')) ?? [];
  const [folder, DATA_DIR] = [ownedFolder(), ownedFolder()];
  symlinkSync(resolve(relative('/app', target)), join(folder, basename(link)));
  await openSession((await owned(spawnService({ DATA_DIR }))).http);
  const env = { PATH: `${folder}:${dirname(process.execPath)}`, DATA_DIR };
  execFileSync('steinerd', ['export', 'backup.jsonl'], { cwd: folder, env, stdio: 'pipe' });
  expect(readFileSync(join(folder, 'backup.jsonl'), 'utf8')).toContain('"name":"tv"');
});

test.each(['docker-compose.yml', 'docker/compose.replicas.yml'])('%s is a valid compose file', (file) => {
  const [command, ...args] =
    spawnSync('docker-compose', ['version']).status === 0 ? ['docker-compose'] : ['docker', 'compose'];
  const config = execFileSync(command, [...args, '-f', file, 'config'], {
    env: { ...process.env, API_TOKENS: 't' },
    encoding: 'utf8',
  });
  expect(config).toContain('redis://redis:6379');
});

test("the image's Redis settings draw no warning, and its health check follows the service", async () => {
  const redis = await owned(startRedis([], readFileSync('docker/redis.conf', 'utf8').replace(/^dir .*/m, '')));
  const { url, stop, output } = await owned(spawnService({ REDIS_URL: redis.url }));
  const check = () => launch(process.execPath, ['docker/healthcheck.mjs'], { PORT: new URL(url).port }).exited;
  expect(await check()).toBe(0);
  await stop();
  expect(await check()).toBe(1);
  expect(output()).not.toContain('"level":40');
});

/** Stands in for Docker's DNS: it answers each query for a name's addresses from the map. */
async function startDns(names: Map<string, string>) {
  const socket = createSocket('udp4', (query, { port, address }) => {
    const name = query.toString('latin1', 13, 13 + query[12]);
    const found = name === 'steinerd' ? [...names.values()] : names.has(name) ? [names.get(name) as string] : [];
    const header = Buffer.of(query[0], query[1], 0x81, found.length ? 0x80 : 0x83, 0, 1, 0, found.length, 0, 0, 0, 0);
    const records = found.map((ip) => Buffer.of(0xc0, 12, 0, 1, 0, 1, 0, 0, 2, 88, 0, 4, ...ip.split('.').map(Number)));
    socket.send(Buffer.concat([header, query.subarray(12), ...records]), port, address);
  }).bind(0, '127.0.0.1');
  await once(socket, 'listening');
  return { port: socket.address().port, stop: () => socket.close() };
}

/** The replicas of the compose file, each at an address of its own, behind its nginx. */
async function startReplicas() {
  const redis = await owned(startRedis());
  const [folder, port, replicaPort] = [ownedFolder(), await freePort(), await freePort()];
  const names = new Map<string, string>();
  const dns = await owned(startDns(names));
  async function boot(index: number, HOST: string) {
    const env = { REDIS_URL: redis.url, HOST, PORT: `${replicaPort}` };
    const replica = launch(process.execPath, ['dist/cli/main.js', 'serve'], env);
    onTestFinished(async () => void (await replica.end()));
    await replica.printed(/listens at/);
    names.set(`steinerd-${index + 1}`, HOST);
    return { ...replica, http: supertest(`http://${HOST}:${replicaPort}`) };
  }
  const replicas = await Promise.all([0, 1, 2].map((index) => boot(index, `127.0.0.${11 + 10 * index}`)));
  const config = readFileSync('docker/nginx.conf', 'utf8')
    .replace('resolver 127.0.0.11', `resolver 127.0.0.1:${dns.port}`)
    .replaceAll(':8080', `:${replicaPort}`)
    .replace('listen 8080', `listen 127.0.0.1:${port}`)
    .replaceAll('/tmp/', `${folder}/`);
  writeFileSync(join(folder, 'nginx.conf'), config);
  const args = ['-e', 'stderr', '-c', join(folder, 'nginx.conf'), '-g', 'daemon off; master_process off;'];
  const nginx = launch('nginx', args, { PATH: `${process.env.PATH}:/usr/sbin` });
  onTestFinished(async () => void (await nginx.end()));
  const url = `http://127.0.0.1:${port}`;
  await until(() =>
    fetch(`${url}/readyz`).then(
      ({ ok }) => ok,
      () => false,
    ),
  );
  return { url, http: supertest(url), replicas, names, boot };
}

test('a rolling restart behind nginx fails no request, though every replica comes back at a new address', async () => {
  const { url, http, replicas, names, boot } = await startReplicas();
  const sessions = ['a', 'b', 'c', 'd', 'e', 'f'];
  for (const name of sessions) await openSession(http, name);
  const statuses = new Set<number>();
  let restarting = true;
  onTestFinished(() => {
    restarting = false;
  });
  const callers = sessions.map(async (name) => {
    for (let joins = true; restarting; joins = !joins) {
      const body = JSON.stringify({ [joins ? 'add' : 'delete']: ['Oslo'] });
      const answer = await fetch(`${url}/v1/sessions/${name}/changes`, { method: 'POST', body });
      statuses.add(answer.status);
      await Promise.all([answer.text(), sleep(20)]);
    }
  });
  for (const [index, replica] of replicas.entries()) {
    expect(await replica.end('SIGTERM')).toBe(0);
    names.delete(`steinerd-${index + 1}`);
    const successor = await boot(index, `127.0.0.${12 + 10 * index}`);
    await successor.printed(/"status":200/);
  }
  restarting = false;
  await Promise.all(callers);
  expect([...statuses]).toEqual([200]);
});

test('nginx sends a session to one replica, carries sockets and request ids, and goes round a replica that died', async () => {
  const { url, http, replicas } = await startReplicas();
  await http.get('/v1/sessions').set('x-request-id', 'mine-1').expect('x-request-id', 'mine-1');
  await http.get('/v1/sessions').expect('x-request-id', /^[\da-f]{32}$/);

  const name = encodeURIComponent('a/b ü');
  await openSession(http, 'a/b ü');
  const watcher = await openSocket(url, `/v1/sessions/${name}/watch`, { origin: url });
  await watcher.next();
  const diffs = await churn(http, 10, name);
  expect(await watcher.take(10)).toEqual(diffs);
  const scrapes = await Promise.all(replicas.map((replica) => replica.http.get('/metrics')));
  const written = scrapes.map(({ text }) => Number(/^steinerd_diffs_total (\d+)/m.exec(text)?.[1]));
  expect(written.toSorted()).toEqual([0, 0, 10]);

  await replicas[written.indexOf(10)].end();
  await watcher.closed;
  const missed = await churn(http, 3, name);
  expect(await (await openSocket(url, `/v1/sessions/${name}/watch?since=${diffs[9].cursor}`)).take(3)).toEqual(missed);
});
