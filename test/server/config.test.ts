import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readConfig } from '../../src/server/config.js';
import { owned, ownedFolder, STORES } from '../support/owned.js';
import { launch, steinerd } from '../support/processes.js';
import { startService } from '../support/service.js';

test('with nothing set, it keeps its data in ./data and listens on loopback', () => {
  const { variables, store } = readConfig({ PORT: '', REDIS_URL: '' });
  expect([variables.HOST, variables.PORT, store]).toEqual(['127.0.0.1', 8080, { kind: 'embedded', folder: './data' }]);
});

test('a Redis URL gives hosts, credentials, TLS and the database', () => {
  const { store } = readConfig({ REDIS_URL: 'rediss://me:p%40ss:w@one.example,[::1]:7/3', REDIS_MODE: 'sentinel' });
  const hosts = [
    { host: 'one.example', port: 26_379 },
    { host: '::1', port: 7 },
  ];
  expect(store).toMatchObject({ kind: 'redis', redis: { hosts, username: 'me', password: 'p@ss:w', db: 3, tls: {} } });
});

test.each([
  [{ PORT: 'eighty' }, /PORT is "eighty", but must be integer/],
  [{ STORE: 'disk' }, /STORE .* one of memory, embedded, redis/],
  [{ STORE: 'redis' }, /REDIS_URL must be/],
  [{ REDIS_URL: 'http://me:secret@host' }, /^(?!.*secret)REDIS_URL must be/],
  [{ REDIS_URL: 'redis://a,b' }, /REDIS_MODE/],
  [{ REDIS_URL: 'redis://a', REDIS_PREFIX: '{x}' }, /braces/],
  [{ REDIS_URL: 'redis://a', REDIS_TLS_CA_FILE: 'ca.pem' }, /rediss/],
  [{ ALLOWED_ORIGINS: '*' }, /in full/],
  [{ API_TOKENS: ',' }, /API_TOKENS must be/],
  [{ HOST: '0.0.0.0' }, /Set API_TOKENS, or ALLOW_OPEN=true/],
  [{ HOST: '::' }, /not loopback/],
  [{ HOST: '127.0.0.1.example' }, /not loopback/],
])('%j is refused', (environment, message) => {
  expect(() => readConfig(environment)).toThrow(message);
});

test.each([
  { HOST: '::1' },
  { HOST: '127.0.0.9' },
  { HOST: '0.0.0.0', API_TOKENS: 't' },
  { HOST: '0.0.0.0', ALLOW_OPEN: 'true' },
])('%j is taken', (environment) => {
  expect(readConfig(environment).variables.HOST).toBe(environment.HOST);
});

test('a port in use ends the command with one clear line', async () => {
  const { port } = new URL((await owned(startService())).url);
  const second = launch(process.execPath, ['dist/cli/main.js', 'serve', '--port', port], { STORE: 'memory' });
  expect(await second.exited).toBe(1);
  expect(second.output()).toMatch(/^steinerd: Cannot listen on .*the port is in use.*\n$/);
});

test('each TLS file that cannot work is named', () => {
  const [[cert, key], [, otherKey]] = [1, 2].map(() => {
    const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(ownedFolder(), name));
    const args = ['req', '-x509', '-newkey', 'ed25519', '-nodes', '-keyout', key, '-out', cert, '-subj', '/CN=a'];
    execFileSync('openssl', args, { stdio: 'ignore' });
    return [cert, key];
  });
  const good = {
    REDIS_URL: 'rediss://127.0.0.1:1',
    REDIS_TLS_CA_FILE: cert,
    REDIS_TLS_CERT_FILE: cert,
    REDIS_TLS_KEY_FILE: key,
  };
  expect(readConfig(good).store.kind).toBe('redis');
  const wrong = { REDIS_TLS_CA_FILE: [key], REDIS_TLS_CERT_FILE: [key], REDIS_TLS_KEY_FILE: [cert, otherKey] };
  for (const [name, files] of Object.entries(wrong)) {
    for (const file of [...files, 'package.json', '/dev/null', 'missing.pem']) {
      expect(() => readConfig({ ...good, [name]: file })).toThrow(new RegExp(`^${name} `));
    }
  }
});

test.each([
  ['TRUST_PROXY', 'true'],
  ['TRUST_PROXY', '10.0.0.0/99'],
])('with Redis, %s=%s ends the command by name', async (name, value) => {
  const env = { ...(await STORES.redis()), PORT: '0', API_TOKENS: 't', LOG_LEVEL: 'error', [name]: value };
  expect(await steinerd(['serve'], env)).toEqual({ code: 1, output: expect.stringContaining(name) });
});
