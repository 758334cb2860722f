import { forceLink, forceManyBody, forceSimulation, forceX, forceY } from 'd3-force';
import { type Neighbours, neighboursOf } from './hops.js';
import type { LayoutJob } from './layout.js';
import { pivotMds } from './pivot-mds.js';
import { around, type Placement, type Point } from './scene.js';
import { placeInTiers } from './tier-layout.js';
import { findTiers } from './tiers.js';

const LINK_LENGTH = 30;
const MOST_TICKS = 300;
const FEWEST_TICKS = 10;
/** Nodes times ticks. It bounds the time, and unlike a clock gives the same picture everywhere. */
const BUDGET = 400_000;

function send(points: Point[], isDraft: boolean): void {
  postMessage({ points: points.map(({ x, y }) => ({ x, y })), isDraft } satisfies Placement);
}

/** Newcomers start beside a neighbour. */
function resume({ ends, seeds = [] }: LayoutJob): Point[] {
  const points = [...seeds];
  for (const [a, b] of ends) {
    points[a] ??= points[b] && around(points[b], 1 + (a % 3), LINK_LENGTH / 2);
    points[b] ??= points[a] && around(points[a], 1 + (b % 3), LINK_LENGTH / 2);
  }
  return points.map((point, at) => ({ ...(point ?? around({ x: 0, y: 0 }, at, LINK_LENGTH)) }));
}

/** Scaling finds the overall shape, which forces alone would fold. It stacks nodes that are alike, so they are spread. */
function sketch({ ends }: LayoutJob, neighbours: Neighbours): Point[] {
  const points = pivotMds(neighbours);
  const total = ends.reduce((sum, [a, b]) => sum + Math.hypot(points[a].x - points[b].x, points[a].y - points[b].y), 0);
  const scale = total > 0 ? (LINK_LENGTH * ends.length) / total : 0;
  const crowds = new Map<string, number>();
  return points.map(({ x, y }) => {
    const cell = `${Math.round((x * scale) / 10)} ${Math.round((y * scale) / 10)}`;
    const earlier = crowds.get(cell) ?? 0;
    crowds.set(cell, earlier + 1);
    return around({ x: x * scale, y: y * scale }, earlier, LINK_LENGTH / 3);
  });
}

function placeByForces(job: LayoutJob, neighbours: Neighbours): void {
  const resumes = job.seeds?.some(Boolean);
  const points = resumes ? resume(job) : sketch(job, neighbours);
  const ticks = Math.min(MOST_TICKS, Math.floor(BUDGET / (job.names.length + job.ends.length / 10)));
  if (ticks >= FEWEST_TICKS) {
    if (ticks < MOST_TICKS) send(points, true);
    const links = job.ends.map(([source, target]) => ({ source, target }));
    forceSimulation(points)
      .stop()
      .alpha(resumes ? 0.2 : 0.7)
      .alphaDecay(1 - 0.01 ** (1 / ticks))
      .force('links', forceLink(links).distance(LINK_LENGTH))
      .force(
        'spread',
        forceManyBody()
          .strength(-60)
          .theta(1.2)
          .distanceMax(30 * LINK_LENGTH),
      )
      .force('x', forceX().strength(0.005))
      .force('y', forceY().strength(0.01))
      .tick(ticks);
  }
  send(points, false);
}

addEventListener('message', ({ data: job }: MessageEvent<LayoutJob>) => {
  const neighbours = neighboursOf(job.names.length, job.ends);
  const tiers = findTiers(neighbours);
  if (tiers) postMessage(placeInTiers(tiers, neighbours, job.names));
  else placeByForces(job, neighbours);
});
