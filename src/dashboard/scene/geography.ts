import type { Topology } from '../../client/index.js';
import { counted } from '../words.js';
import { Projection } from './projection.js';
import { around, boundsOf, type Placement, type Point } from './scene.js';

/** As a share of the network's size: how far apart nodes go that would otherwise hide one another. */
const SPREAD = 1 / 150;

/** Puts a topology on the map, if at least half of its nodes have coordinates and they are not all the same. */
export function locate(topology: Topology): Placement | undefined {
  const { nodes } = topology;
  const located = nodes.flatMap(({ id, lat, lon }) => (lat === undefined || lon === undefined ? [] : { id, lat, lon }));
  const projection = new Projection(located.map(({ lon }) => lon));
  const points = new Map(located.map(({ id, lat, lon }) => [id, projection.pointOf(lon, lat)]));
  const { left, top, right, bottom } = boundsOf(points.values());
  const size = Math.max(right - left, bottom - top);
  if (located.length < nodes.length / 2 || !(size > 0)) return undefined;

  const missing = nodes.length - located.length;
  if (missing > 0) placeBetweenNeighbours(topology, points);
  const crowds = new Map<string, number>();
  const spread = nodes.map(({ id }) => {
    const point = points.get(id) ?? { x: left, y: bottom };
    const key = `${point.x} ${point.y}`;
    const earlier = crowds.get(key) ?? 0;
    crowds.set(key, earlier + 1);
    return around(point, earlier, size * SPREAD);
  });
  const note = missing > 0 ? `No coordinates for ${counted(missing, 'node')}: drawn near neighbours.` : undefined;
  return { points: spread, projection, note };
}

function placeBetweenNeighbours({ nodes, links }: Topology, points: Map<string, Point>): void {
  const neighbours = new Map(nodes.map(({ id }) => [id, [] as string[]]));
  for (const { from, to } of links) {
    neighbours.get(from)?.push(to);
    neighbours.get(to)?.push(from);
  }
  // A map's iterator also visits what is added meanwhile, so this spreads outwards from the located nodes.
  for (const placed of points.keys()) {
    for (const id of neighbours.get(placed) ?? []) {
      if (points.has(id)) continue;
      const known = (neighbours.get(id) ?? []).flatMap((other) => points.get(other) ?? []);
      const mean = (axis: keyof Point): number => known.reduce((sum, point) => sum + point[axis], 0) / known.length;
      points.set(id, { x: mean('x'), y: mean('y') });
    }
  }
}
