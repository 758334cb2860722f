import { geoPath } from 'd3-geo';
import { feature } from 'topojson-client';
import type { GeometryCollection, Topology } from 'topojson-specification';
import atlasUrl from 'world-atlas/countries-50m.json?url';
import type { Projection } from '../scene/projection.js';
import { boundsOf, type Point } from '../scene/scene.js';
import type { Frame } from './frame.js';

/** A country's outlines, each with its box. */
export type Land = { points: Point[]; corners: [Point, Point] }[][];

/** Coasts lose their points that are closer than this on the screen. */
const FINEST_PIXELS = 1.5;

let countries: GeoJSON.Feature[] | undefined;

export async function loadLand(projection: Projection): Promise<Land> {
  if (!countries) {
    const atlas: Topology<{ countries: GeometryCollection }> = await (await fetch(atlasUrl)).json();
    countries = feature(atlas, atlas.objects.countries).features;
  }
  return countries.map((country) => {
    const rings: Point[][] = [];
    const recorder = {
      beginPath(): void {},
      moveTo: (x: number, y: number): void => void rings.push([{ x, y }]),
      lineTo: (x: number, y: number): void => void rings[rings.length - 1].push({ x, y }),
      arc(): void {},
      closePath(): void {},
    };
    geoPath(projection.d3, recorder)(country);
    return rings.map((points) => {
      const { left, top, right, bottom } = boundsOf(points);
      return {
        points,
        corners: [
          { x: left, y: top },
          { x: right, y: bottom },
        ],
      };
    });
  });
}

export function drawLand({ context, camera, palette }: Frame, land: Land): void {
  const finest = FINEST_PIXELS / camera.transform.k;
  context.fillStyle = palette.land;
  context.strokeStyle = palette.border;
  context.lineWidth = 0.8;
  for (const rings of land) {
    context.beginPath();
    for (const { points, corners } of rings) {
      if (!camera.sees(camera.project(corners[0]), camera.project(corners[1]))) continue;
      let last: Point | undefined;
      for (const point of points) {
        if (last && Math.abs(point.x - last.x) + Math.abs(point.y - last.y) < finest) continue;
        const { x, y } = camera.project(point);
        context[last ? 'lineTo' : 'moveTo'](x, y);
        last = point;
      }
      context.closePath();
    }
    context.fill('evenodd');
    context.stroke();
  }
}
