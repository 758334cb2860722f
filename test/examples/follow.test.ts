import { expect, test } from 'vitest';
import { owned, ownedFolder } from '../support/owned.js';
import { freePort, launch } from '../support/processes.js';
import { openSession, startService } from '../support/service.js';

test('follow.py keeps the tree through a restart of the service, with a token', async () => {
  const env = { DATA_DIR: ownedFolder(), PORT: `${await freePort()}` };
  const first = await owned(startService(env));
  await openSession(first.http, 'tv/1', { members: ['Amsterdam'] });
  const follower = launch('python3', ['examples/follow.py', 'tv/1', first.url], {
    STEINERD_TOKEN: 'secret',
    no_proxy: '*',
  });
  await owned(Promise.resolve({ stop: () => follower.end('SIGKILL') }));
  await follower.printed(/^0 Frankfurt>Amsterdam$/m);
  await first.stop();
  const { http } = await owned(startService({ ...env, API_TOKENS: 'secret' }));
  await http.put('/v1/sessions/tv%2F1/members/London').auth('secret', { type: 'bearer' }).expect(200);
  await follower.printed(/^1 Amsterdam>London Frankfurt>Amsterdam$/m);
  await http.delete('/v1/sessions/tv%2F1').auth('secret', { type: 'bearer' }).expect(204);
  expect(await follower.exited).toBe(0);
  expect(follower.output().match(/^0 /gm)).toHaveLength(1);
});
