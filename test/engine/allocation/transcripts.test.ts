/**
 * Who gets room, as transcripts: requests, each followed by its indented diffs. After a change that is meant,
 * `npx vitest run transcripts --update` rewrites the diffs for review.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import type { EdgeDiff, Step } from '../../../src/engine/contract.js';
import { linksOf } from '../../support/networks.js';
import { Network } from './network.js';

const FOLDER = new URL('transcripts/', import.meta.url);

function send(network: Network, verb: string, [first, ...rest]: string[]) {
  const patch = (change: object) =>
    network.patch({ links: [first, ...(verb === 'capacity' ? [] : rest)].map((id) => ({ id, ...change })) });
  const verbs = {
    open: () => network.open(first, { ...JSON.parse(rest[0]), root: rest[1], members: rest.slice(2) }),
    close: () => network.close(first),
    join: () => network.request(first, { cause: 'add', add: rest }),
    leave: () => network.request(first, { cause: 'delete', delete: rest }),
    fail: () => patch({ up: false }),
    restore: () => patch({ up: true }),
    capacity: () => patch({ capacity: Number(rest[0]) }),
    drain: () => patch({ drain: true }),
    lift: () => patch({ drain: false }),
    wait: () => network.wait(1000 * Number(first)),
  };
  return verbs[verb]() as ReturnType<Network['wait']>;
}

function show(tree: EdgeDiff & Partial<Pick<Step, 'unreachable' | 'blocked'>>): string {
  const edges = (sign: string, list: EdgeDiff['added']) => list.map(({ from, to }) => `${sign}${from}>${to}`).sort();
  const unserved = (tree.unreachable ?? []).map((id) => `${id}:${tree.blocked?.[id] ?? 'network'}`);
  return [...edges('-', tree.removed), ...edges('+', tree.added), ...edges('~', tree.reversed), ...unserved].join(' ');
}

async function play(transcript: string): Promise<string> {
  const lines: string[] = [];
  let network!: Network;
  for (const line of transcript.split('\n').filter((line) => !line.startsWith('  '))) {
    lines.push(line);
    const [verb, ...words] = line.split(' ');
    if (verb === '' || verb === '#') continue;
    if (verb === 'network') network = new Network({ links: linksOf(words.join(' ')) });
    else {
      for (const { name, cause, step } of await send(network, verb, words)) {
        const parts = [
          `${name} (${cause}${step.preempted ? `, from ${step.preempted}` : ''}) ${show(step)}`,
          step.backup && `second ${show(step.backup)}`,
        ];
        lines.push(
          `  ${parts
            .filter(Boolean)
            .map((part) => part?.trim())
            .join(' | ')}`,
        );
      }
    }
  }
  return lines.join('\n');
}

test.each(readdirSync(FOLDER))('%s', async (name) => {
  await expect(await play(readFileSync(new URL(name, FOLDER), 'utf8'))).toMatchFileSnapshot(`transcripts/${name}`);
});
