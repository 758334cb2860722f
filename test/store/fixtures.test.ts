import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FORMAT } from '../../src/sessions/records/codec.js';
import { checkAsRelease, fixture } from '../support/old-store.js';
import { owned, ownedFolder } from '../support/owned.js';
import { steinerd } from '../support/processes.js';
import { startRedis } from '../support/redis.js';
import { Replica } from '../support/replica.js';
import { startService } from '../support/service.js';

describe.each(Array.from({ length: FORMAT }, (_, index) => index + 1))('what format %i stored', (format) => {
  const read = (name: string) => fixture(format, name);
  const { bodies } = JSON.parse(read('expected.json').toString());
  const folderWith = (name: string) => {
    const folder = ownedFolder();
    writeFileSync(join(folder, name), read(name));
    return folder;
  };

  const SOURCES = {
    'the embedded store': async () => ({ DATA_DIR: folderWith('steinerd.mdb') }),
    Redis: async () => ({ REDIS_URL: (await owned(startRedis(['--dir', folderWith('dump.rdb')], ''))).url }),
    'a backup': async () => {
      const env = { DATA_DIR: folderWith('backup.jsonl') };
      expect((await steinerd(['import', join(env.DATA_DIR, 'backup.jsonl')], env)).code).toBe(0);
      return env;
    },
  };

  test.each(Object.keys(SOURCES))('opens whole from %s, and takes writes', async (source) => {
    const { http } = await owned(startService(await SOURCES[source]()));
    await checkAsRelease(async (path) => (await http.get(path).expect(200)).body, format);
    for (const [name, body] of Object.entries<object>(bodies)) {
      const path = `/v1/sessions/${encodeURIComponent(name)}`;
      await http.put(path).send(body).expect(200);
      const first = (await http.get(path).expect(200)).body;
      const copy = new Replica(first);
      let { cursor } = first;
      for (const member of [...copy.members].filter((id) => id !== copy.root)) {
        await http.delete(`${path}/members/${member}`).expect(200);
        // Room that others have freed brings diffs too.
        for (const diff of (await http.get(`${path}/diffs?since=${cursor}`).expect(200)).body.diffs) {
          copy.apply(diff);
          cursor = diff.cursor;
        }
        copy.checkTree({ deadEnds: true, sparePieces: name === 'worst-case' });
      }
      copy.checkEquals((await http.get(path).expect(200)).body);
    }
  });
});
