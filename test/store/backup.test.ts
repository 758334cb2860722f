import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { owned, ownedFolder, STORES } from '../support/owned.js';
import { steinerd } from '../support/processes.js';
import { churn, type Http, openSession, startService } from '../support/service.js';

async function everything(http: Http) {
  const paths = [
    'topologies',
    'topologies/backbone',
    'sessions',
    'sessions?topology=backbone',
    'sessions/tv',
    'sessions/tv/diffs',
    'sessions/a%2Fb%20%C3%BC',
  ];
  return Promise.all(paths.map(async (path) => (await http.get(`/v1/${path}`).expect(200)).body));
}

async function backUp() {
  const env = await STORES.embedded();
  const { http } = await owned(startService({ ...env, HISTORY: '30' }));
  await openSession(http);
  await openSession(http, 'a/b ü', { algorithm: 'fully-dynamic', members: ['Oslo', 'Rome'] });
  await churn(http, 51);
  await http.patch('/v1/topologies/backbone').send({ nodes: [{ id: 'Oslo', up: false }] });
  const file = join(ownedFolder(), 'backup.jsonl');
  expect(await steinerd(['export', file], env)).toEqual({ code: 0, output: 'Exported: topologies 1, sessions 2.\n' });
  return { file, http };
}

test('export and import move everything from a running embedded store to Redis', async () => {
  const source = await backUp();
  const env = await STORES.redis();
  for (let run = 0; run < 2; run++) expect((await steinerd(['import', source.file], env)).code).toBe(0);
  const { http } = await owned(startService(env));
  expect(await everything(http)).toEqual(await everything(source.http));
  expect(await churn(http, 2)).toEqual(await churn(source.http, 2));
  await http.delete('/v1/topologies/backbone').expect(409);
  expect(await steinerd(['import', source.file], env)).toMatchObject({
    code: 1,
    output: expect.stringContaining('another session "tv"'),
  });
});

test('a backup that is cut short, or is none, imports nothing', async () => {
  const { file } = await backUp();
  const whole = readFileSync(file, 'utf8');
  const env = await STORES.embedded();
  const cases = [
    [whole.slice(0, -300), /not JSON/],
    [whole.split('\n').slice(0, -2).join('\n'), /cut short/],
    [whole.split('\n').toSpliced(2, 1).join('\n'), /should hold 3 records/],
    [whole.replace(/"format":\d+/, '"format":99'), /Upgrade/],
    ['{"links":[]}', /not a steinerd backup/],
  ] as const;
  for (const [text, complaint] of cases) {
    writeFileSync(file, text);
    expect(await steinerd(['import', file], env)).toMatchObject({ code: 1, output: expect.stringMatching(complaint) });
  }
  expect((await steinerd(['export', file], env)).output).toContain('topologies 0, sessions 0');
});
