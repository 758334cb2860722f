import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { owned, STORES } from '../support/owned.js';
import { spawnService } from '../support/service.js';

/** A command may go on over indented lines. The comments after it show pieces of its answer, with … between them. */
const STEP = /^((?:curl|npx steinerd) .*(?:\n {2}.*)*)\n((?:# ?.*\n)*)/gm;

test.each(['README.md', 'docs/steady.md', 'docs/constraints.md', 'docs/protection.md', 'docs/plant.md'])(
  'the examples in %s run, and give the answers that it shows',
  async (page) => {
    const { url } = await owned(spawnService(await STORES.embedded()));
    const steps = [...readFileSync(page, 'utf8').matchAll(STEP)];
    expect(steps.length).toBeGreaterThan(2);
    for (const [, command, comment] of steps) {
      const pieces = comment.replace(/^# */gm, '').replaceAll('\n', '').split('…');
      const script = command.startsWith('curl')
        ? `exec ${command.replace('localhost:8080', url)} --fail-with-body --silent --noproxy '*'`
        : `${command.replace('npx steinerd', 'node dist/cli/main.js')} --url ${url} 2>&1; test $? = ${Number(comment.includes('do not turn it off'))}`;
      const running = promisify(execFile)('sh', ['-c', script]);
      // A stream never ends by itself.
      const isStream = command.includes(' -N ');
      if (isStream) running.child.stdout?.once('data', () => running.child.kill());
      const { stdout } = await running.catch((error) => (isStream ? error : Promise.reject(error)));
      for (const piece of pieces) expect(stdout, command).toContain(piece);
    }
  },
);

test('every link between the docs leads somewhere', () => {
  for (const page of [
    'README.md',
    ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? [join('docs', name)] : [])),
  ]) {
    for (const [, target, anchor] of readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const path = target === '' ? page : join(dirname(page), target);
      expect(existsSync(path), `${page} links to ${target}`).toBe(true);
      if (anchor === undefined) continue;
      const headings = readFileSync(path, 'utf8').match(/(?<=^#+ ).*/gm) ?? [];
      expect(
        headings.map((text) =>
          text
            .toLowerCase()
            .replace(/[^\w -]/g, '')
            .replaceAll(' ', '-'),
        ),
        page,
      ).toContain(anchor);
    }
  }
});
