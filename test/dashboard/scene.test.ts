import { expect, test } from 'vitest';
import { Camera } from '../../src/dashboard/canvas/frame.js';
import { middleOf } from '../../src/dashboard/canvas/marks.js';
import { pick } from '../../src/dashboard/canvas/pick.js';
import { causesOf } from '../../src/dashboard/scene/causes.js';
import { locate } from '../../src/dashboard/scene/geography.js';
import { neighboursOf } from '../../src/dashboard/scene/hops.js';
import { pivotMds } from '../../src/dashboard/scene/pivot-mds.js';
import { sceneOf } from '../../src/dashboard/scene/scene.js';

const link = (from: string, to: string, id = from + to) => ({ id, from, to, weight: 1 });

test('scaling unfolds a grid: every link is short beside the diagonal', () => {
  const ends = Array.from({ length: 400 }, (_, at) => [at % 20 < 19 ? at + 1 : 400, at + 20].map((to) => [at, to]))
    .flat()
    .filter(([, to]) => to < 400) as [number, number][];
  const points = pivotMds(neighboursOf(400, ends));
  const length = ([a, b]: number[]) => Math.hypot(points[a].x - points[b].x, points[a].y - points[b].y);
  expect(Math.max(...ends.map(length))).toBeLessThan(Math.min(length([0, 399]), length([19, 380])) / 10);
});

test.each([0, 1, 2, 50])('scaling gives finite places to %i nodes with no links', (count) => {
  expect(pivotMds(neighboursOf(count, [])).filter(({ x, y }) => Number.isFinite(x + y))).toHaveLength(count);
});

test('on a map, nodes that share a place or have none are still apart', () => {
  const nodes = [
    { id: 'a', lat: 90, lon: 0 },
    { id: 'b', lat: 0, lon: 9 },
    { id: 'c', lat: 0, lon: 9 },
    { id: 'd' },
    { id: 'e' },
  ];
  const { points = [], note } = locate({ nodes, links: [link('a', 'd')] }) ?? {};
  expect(new Set(points.map(({ x, y }) => Number.isFinite(x + y) && `${x} ${y}`)).size).toBe(5);
  expect(note).toContain('2 nodes');
  expect(locate({ nodes: nodes.slice(2), links: [] })).toBeUndefined();
});

test('each of several parallel links can be picked, whichever way it was written', () => {
  const links = [
    link('a', 'b', '1'),
    link('b', 'a', '2'),
    link('b', 'a', '3'),
    link('a', 'b', '4'),
    link('b', 'a', '5'),
  ];
  const scene = sceneOf(
    { nodes: [{ id: 'a' }, { id: 'b' }], links },
    {
      points: [
        { x: 0, y: 0 },
        { x: 200, y: 90 },
      ],
    },
  );
  const camera = new Camera({ x: 0, y: 0, k: 1 }, 300, 300);
  for (const each of scene.links.values()) expect(pick(scene, camera, middleOf(camera.course(each))[0])).toBe(each);
});

test('the log tells a drain from a failure, and does not guess where it cannot', () => {
  const edges = [{ from: 'a', to: 'b', weight: 1, link: 'l' }];
  const trigger = { links: ['l'], nodes: [] };
  const repairs = [0, 1, 2].map((at) => ({
    cursor: `${at}`,
    trigger,
    added: at % 2 ? edges : [],
    removed: at % 2 ? [] : edges,
  }));
  const eventsWhen = (state: { up: boolean; drain: boolean }) => {
    const now = { labels: new Map(), outOfService: [{ kind: 'link' as const, id: 'l', name: 'l', ...state }] };
    return [...causesOf(repairs, new Map(), now).values()].map(([{ event }]) => event);
  };
  expect(eventsWhen({ up: true, drain: true })).toEqual(['went out of use', 'returned', 'was drained']);
  expect(eventsWhen({ up: false, drain: false })[2]).toBe('failed');
  expect(eventsWhen({ up: false, drain: true })[2]).toBe('went out of use');
});
