import { expect, test } from 'vitest';
import { type Load, UNMETERED } from '../../../src/engine/contract.js';
import { Driver } from '../../../src/engine/driver.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { directionOf } from '../../../src/engine/graph/directions.js';
import { findLink, findNode } from '../../../src/engine/graph/graph.js';
import type { Edge } from '../../../src/protocol/sessions.js';
import { ispNetwork } from '../../support/isp.js';
import { seeded } from '../../support/random.js';

const CAPACITY = 40;

/** The edges of each step of one session, beside others that reserve a random amount up to `mostReserved`. */
function stepsUnder(seed: number, bandwidth: number | undefined, mostReserved: number) {
  const random = seeded(seed);
  const graph = buildGraph({
    links: ispNetwork(random, 80).map(([from, to, weight]) => ({ from, to, weight, capacity: CAPACITY })),
  });
  const reserved = Array.from({ length: 2 * graph.shape.linkCount }, () =>
    Math.floor(random.next() * (mostReserved + 1)),
  );
  const load: Load = { reserved };
  const saved = { members: [], edges: [], unreachable: [], memo: new Map() };
  const driver = new Driver(
    { definition: { algorithm: 'steady', root: '1', bandwidth }, graph, saved, seed, meter: UNMETERED },
    Infinity,
  );
  driver.begin(['1'], UNMETERED, { load });
  const direction = (link: Edge['link'], from: string) =>
    directionOf(graph, findLink(graph, link as string), findNode(graph, from));
  return Array.from({ length: 150 }, () => {
    const node = 2 + random.below(79);
    const changes = random.below(3) === 0 ? { add: [node] } : { delete: [node] };
    const { added, removed, reversed } = driver.run({ cause: 'changes', ...changes, load }, UNMETERED);
    for (const { link, from } of [...added, ...reversed]) reserved[direction(link, from)]++;
    for (const { link, from } of removed) reserved[direction(link, from)]--;
    for (const { link, to } of reversed) reserved[direction(link, to)]--;
    return { added, removed, reversed };
  });
}

test.each([1, 2, 3, 4])(
  'below half load steady builds the trees that it builds with no bandwidth (seed %d)',
  (seed) => {
    expect(stepsUnder(seed, 1, CAPACITY / 2 - 1)).toEqual(stepsUnder(seed, undefined, 0));
  },
);

test('past half load it steers round links that still have room', () => {
  expect(stepsUnder(1, 1, CAPACITY - 2)).not.toEqual(stepsUnder(1, undefined, 0));
});
