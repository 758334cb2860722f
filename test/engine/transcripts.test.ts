/**
 * A transcript is a list of requests, each followed by its indented diff. The requests are played again and must give
 * the same text. After a change that is meant, `npx vitest run transcripts --update` rewrites the diffs for review.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createTree, type Edge, type SteinerTree, type TreeDiff } from '../../src/engine/index.js';
import { ispNetwork } from '../support/isp.js';
import { seeded } from '../support/random.js';

const FOLDER = new URL('transcripts/', import.meta.url);

/** Either `isp SEED NODES`, or links such as `a-b:1`. */
function network(words: string[]) {
  const rows =
    words[0] === 'isp' ? ispNetwork(seeded(Number(words[1])), Number(words[2])) : words.map((w) => w.split(/[-:]/));
  return { links: rows.map(([from, to, weight]) => ({ from: `${from}`, to: `${to}`, weight: Number(weight) })) };
}

/** An id, or `id@x,y` for a point. */
function member(word: string) {
  const [id, at] = word.split('@');
  return at ? { id, at: at.split(',').map(Number) } : id;
}

function send(tree: SteinerTree, verb: string, words: string[]): TreeDiff {
  const [from, to, weight] = words;
  if (verb === 'join') return tree.change({ add: words.map(member) });
  if (verb === 'leave') return tree.change({ delete: words });
  if (verb === 'optimize') return tree.optimize(JSON.parse(words.join(' ')));
  if (verb === 'reweight') return tree.patch({ links: [{ from, to, weight: Number(weight) }] });
  if (verb !== 'fail' && verb !== 'restore') throw new Error(`Unknown request "${verb}"`);
  const up = verb === 'restore';
  return tree.patch(to === undefined ? { nodes: [{ id: from, up }] } : { links: [{ from, to, up }] });
}

function show(diff: Partial<TreeDiff> & Pick<TreeDiff, 'cost' | 'unreachable'>): string {
  const edges = (list: Edge[] = []) => list.map(({ from, to, path = [from, to] }) => path.join('>')).sort();
  const lists = {
    added: edges(diff.added),
    removed: edges(diff.removed),
    reversed: edges(diff.reversed),
    reweighted: edges(diff.reweighted),
    unreachable: diff.unreachable,
  };
  const parts = Object.entries(lists).flatMap(([name, list]) => (list.length > 0 ? `${name} ${list.join(' ')}` : []));
  return `  ${[`cost ${Number(diff.cost.toFixed(3))}`, ...parts].join(' | ')}`;
}

function play(transcript: string): string {
  const lines: string[] = [];
  let topology: ReturnType<typeof network> | undefined;
  let tree!: SteinerTree;
  for (const line of transcript.split('\n').filter((line) => !line.startsWith('  '))) {
    lines.push(line);
    const [verb, ...words] = line.split(' ');
    if (verb === '' || verb === '#') continue;
    if (verb === 'network') topology = network(words);
    else if (verb === 'open') {
      const options = JSON.parse(words[0]);
      tree = createTree({ ...options, members: words.slice(1).map(member), ...(!options.metric && { topology }) });
      const state = tree.state();
      lines.push(show({ ...state, added: state.edges }));
    } else lines.push(show(send(tree, verb, words)));
  }
  return lines.join('\n');
}

test.each(readdirSync(FOLDER))('%s', async (name) => {
  await expect(play(readFileSync(new URL(name, FOLDER), 'utf8'))).toMatchFileSnapshot(`transcripts/${name}`);
});
