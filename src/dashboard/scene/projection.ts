import { type GeoProjection, geoMercator } from 'd3-geo';

export interface Point {
  x: number;
  y: number;
}

const MERCATOR_LIMIT = 85;

/** Mercator, cut open at the 180th meridian unless the network is much narrower across it. */
export class Projection {
  readonly d3: GeoProjection;

  constructor(longitudes: number[]) {
    const sorted = longitudes.toSorted((a, b) => a - b);
    let [widest, centre] = [1.5 * (360 - (sorted.at(-1) ?? 0) + (sorted[0] ?? 0)), 0];
    for (let at = 1; at < sorted.length; at++) {
      const gap = sorted[at] - sorted[at - 1];
      if (gap > widest) [widest, centre] = [gap, sorted[at] - gap / 2 + 180];
    }
    this.d3 = geoMercator().rotate([-centre, 0]).precision(0);
  }

  pointOf(lon: number, lat: number): Point {
    const [x, y] = this.d3([lon, Math.max(-MERCATOR_LIMIT, Math.min(MERCATOR_LIMIT, lat))]) ?? [0, 0];
    return { x, y };
  }

  placeOf({ x, y }: Point): { lat: number; lon: number } {
    const [lon, lat] = this.d3.invert?.([x, y]) ?? [0, 0];
    return { lat, lon };
  }
}
