import { expect, test } from 'vitest';
import { Http } from '../../src/client/http.js';
import { owned } from '../support/owned.js';
import { churn, openSession, startService } from '../support/service.js';

test('a GET of a session is a 304 until the session changes', async () => {
  const { http } = await owned(startService());
  const { cursor } = await openSession(http);
  for (const known of [`"${cursor}"`, `"0-0", W/"${cursor}"`, '*']) {
    const { text, headers } = await http.get('/v1/sessions/tv').set('if-none-match', known).expect(304);
    expect([text, headers.etag]).toEqual(['', `"${cursor}"`]);
    // Node's fetch would hold the connection, and wait for that many bytes.
    expect(headers['content-length']).toBeUndefined();
  }
  await http.get('/v1/sessions/none').set('if-none-match', '*').expect(404);
  await churn(http, 1);
  await http.get('/v1/sessions/tv').set('if-none-match', `"${cursor}"`).expect(200);
});

test.each(['-gzip', '--gzip', ';gzip', '-br', '-zstd'])(
  'an ETag that a proxy gave %s still matches',
  async (suffix) => {
    const { http, url } = await owned(startService());
    const { cursor } = await openSession(http);
    const topology = await new Http({ url }).send('GET', 'v1/topologies/backbone');
    await http.get('/v1/topologies/backbone').set('if-none-match', `W/"${topology.cursor}${suffix}"`).expect(304);
    await http.get('/v1/sessions/tv').set('if-none-match', `"${cursor}${suffix}"`).expect(304);
    await http.put('/v1/sessions/tv/members/Oslo').set('if-match', `"${cursor}${suffix}"`).expect(200);
    await http.put('/v1/sessions/tv/members/Athens').set('if-match', `"${cursor}${suffix}"`).expect(412);
  },
);
