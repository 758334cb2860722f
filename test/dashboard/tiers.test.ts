import { expect, test } from 'vitest';
import { TierCamera } from '../../src/dashboard/canvas/tier-camera.js';
import { neighboursOf } from '../../src/dashboard/scene/hops.js';
import { tintsFor } from '../../src/dashboard/scene/tags.js';
import { placeInTiers } from '../../src/dashboard/scene/tier-layout.js';
import { findTiers } from '../../src/dashboard/scene/tiers.js';
import { BACKBONE } from '../support/service.js';
import { type Cable, mesh, named } from './fabrics.js';

/** The names in each tier, from left to right. The search sees only numbers, in an order that `stride` scrambles. */
function rowsOf(cables: Cable[], stride = 1) {
  const listed = [...new Set(cables.flat())];
  const names = listed.toSorted((a, b) => ((listed.indexOf(a) * stride) % 211) - ((listed.indexOf(b) * stride) % 211));
  const neighbours = neighboursOf(
    names.length,
    cables.map(([from, to]) => [names.indexOf(from), names.indexOf(to)]),
  );
  const tiers = findTiers(neighbours);
  const points = tiers && placeInTiers(tiers, neighbours, names).points;
  return tiers?.map((tier) => tier.toSorted((a, b) => points[a].x - points[b].x).map((node) => names[node]));
}

const [spines, leaves] = [named('spine', 4), named('leaf', 16)];
const fabric = mesh(spines, leaves);
const separate = [...mesh(spines.slice(0, 2), leaves.slice(0, 8)), ...mesh(spines.slice(2), leaves.slice(8))];
const hosts = named('host', 32);
const hostsOn = (leafOf: (at: number) => number) => hosts.map((host, at): Cable => [leaves[leafOf(at >> 1)], host]);
const pairs = leaves.flatMap((leaf, at): Cable[] => (at % 2 ? [[leaves[at - 1], leaf]] : []));
const [supers, podSpines] = [named('super', 4), named('spine', 8)];
const pods = [0, 1, 2, 3].flatMap((pod) =>
  mesh(podSpines.slice(2 * pod, 2 * pod + 2), leaves.slice(4 * pod, 4 * pod + 4)),
);
const planes = podSpines.flatMap((spine, at) => mesh(at % 2 ? supers.slice(2) : supers.slice(0, 2), [spine]));

test.each<[string, Cable[], string[][]]>([
  ['4 x 16', fabric, [spines, leaves]],
  ['missing and parallel links', [...fabric.slice(2), fabric[9]], [spines, leaves]],
  ['links between spines and between leaves', [...fabric, ['spine1', 'spine2'], ...pairs], [spines, leaves]],
  [
    'leaves that are only red or only blue',
    [...mesh(spines.slice(0, 2), leaves.slice(1)), ...mesh(spines.slice(2), leaves.slice(0, -1))],
    [spines, leaves],
  ],
  ['red and blue that never meet', separate, [spines, leaves]],
  ['hosts', [...fabric, ...hostsOn((at) => at)], [spines, leaves, hosts]],
  [
    'hosts on both red and blue',
    [...separate, ...hostsOn((at) => at >> 1), ...hostsOn((at) => 8 + (at >> 1))],
    [spines, leaves, hosts],
  ],
  [
    'more spines than leaves',
    [...mesh(spines, leaves.slice(0, 2)), ...hostsOn((at) => at >> 3)],
    [spines, leaves.slice(0, 2), hosts],
  ],
  ['pods under planes', [...pods, ...planes], [supers, podSpines, leaves]],
  [
    'pods under a full mesh, with hosts',
    [...pods, ...mesh(supers, podSpines).slice(1), ...hostsOn((at) => at)],
    [supers, podSpines, leaves, hosts],
  ],
])('finds the tiers, in natural order: %s', (_, cables, rows) => {
  for (const stride of [1, 37, 101, 210]) expect(rowsOf(cables, stride)).toEqual(rows);
});

test('hosts go under their leaves, whatever their names', () => {
  expect(rowsOf([...fabric, ['leaf1', 'z'], ['leaf9', 'a'], ['leaf1', 'y']])?.[2]).toEqual(['y', 'z', 'a']);
});

const nodes = named('n', 16);
test.each<[string, Cable[]]>([
  ['a backbone', BACKBONE.links.map(({ from, to }) => [from, to])],
  ['a ring', nodes.slice(0, 6).map((node, at) => [node, nodes[(at + 1) % 6]])],
  ['a grid', nodes.flatMap((node, at) => mesh([node], [at % 4 < 3 && nodes[at + 1], nodes[at + 4]].filter(Boolean)))],
  ['a tree', nodes.slice(1).map((node, at) => [nodes[Math.floor(at / 3)], node])],
  ['a full mesh', mesh(spines, spines).filter(([from, to]) => from < to)],
])('%s has no tiers', (_, cables) => {
  expect(rowsOf(cables)).toBeUndefined();
});

test('tiers are rows on a desktop and columns on a phone, and zooming keeps them all in view', () => {
  const tiers = [4, 16].map((count) => ({ pitch: 1 / count, longestName: 6 }));
  const ends = (k: number, width: number) =>
    [0, 1].map((y) => new TierCamera({ x: 0, y: 0, k }, width, 600, tiers).project({ x: 0.5, y }));
  const [[spine, leaf], [left, right]] = [ends(1, 800), ends(1, 360)];
  expect([spine.x - leaf.x, left.y - right.y, spine.y < leaf.y, left.x < right.x]).toEqual([0, 0, true, true]);
  expect(ends(5, 800)).toEqual([spine, leaf].map(({ x, y }) => ({ x: 5 * x, y })));
});

test('a tag that names a colour gets it', () => {
  expect(Object.fromEntries(tintsFor(['core', 'Fabric-RED', 'blue']))).toEqual({
    'Fabric-RED': 'red',
    blue: 'blue',
    core: 'green',
  });
});
