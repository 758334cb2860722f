import type { Place } from '../../protocol/sessions.js';
import { ROUNDING } from './space.js';

export type Point = readonly number[];

/** A metric on coordinates, in the form that a spatial index needs. */
export interface Geometry {
  pointOf(place: Place): Point;
  /** How many of a point's leading numbers are axes of the index. */
  axes(point: Point): number;
  /** Any result above `limit` only says that the distance is above it. */
  distance(one: Point, other: Point, limit: number): number;
  /** At most the distance, as computed, to any point of the box. */
  toBox(point: Point, low: Point, high: Point): number;
}

/** Long sums are compared with their limit after each block of this many axes. */
const BLOCK = 32;
/** A sum of squares below this may have lost terms to underflow, and is taken again with each gap times `SCALE`. */
const TINY = 2 ** -900;
const SCALE = 2 ** 600;

/** Rounds up where doubles run out of digits, since that keeps the triangle inequality. */
function unscale(scaled: number): number {
  const length = scaled / SCALE;
  return length * SCALE < scaled ? length + Number.MIN_VALUE : length;
}

function tinyDistance(point: Point, low: Point, high: Point): number {
  let sum = 0;
  for (let axis = 0; axis < low.length; axis++) {
    const gap = gapTo(point[axis], low[axis], high[axis]) * SCALE;
    sum += gap * gap;
  }
  return unscale(Math.sqrt(sum));
}

const euclidean: Geometry = {
  pointOf: ({ at }) => at as Point,
  axes: (point) => point.length,
  distance(one, other, limit) {
    let sum = 0;
    for (let axis = 0; ; ) {
      for (const end = Math.min(axis + BLOCK, one.length); axis < end; axis++) {
        const gap = one[axis] - other[axis];
        sum += gap * gap;
      }
      const length = Math.sqrt(sum);
      if (sum >= TINY && (axis === one.length || length > limit)) return length;
      if (axis === one.length) return tinyDistance(one, other, other);
    }
  },
  toBox(point, low, high) {
    let sum = 0;
    for (let axis = 0; axis < low.length; axis++) {
      const gap = gapTo(point[axis], low[axis], high[axis]);
      sum += gap * gap;
    }
    return sum >= TINY ? Math.sqrt(sum) : tinyDistance(point, low, high) * (1 - ROUNDING);
  },
};

const manhattan: Geometry = {
  ...euclidean,
  distance(one, other, limit) {
    let sum = 0;
    for (let axis = 0; axis < one.length && sum <= limit; axis++) sum += Math.abs(one[axis] - other[axis]);
    return sum;
  },
  toBox(point, low, high) {
    let sum = 0;
    for (let axis = 0; axis < low.length; axis++) sum += gapTo(point[axis], low[axis], high[axis]);
    return sum;
  },
};

function gapTo(value: number, low: number, high: number): number {
  if (value < low) return low - value;
  return value > high ? value - high : 0;
}

const EARTH_RADIUS_KM = 6371.0088;
const RADIANS = Math.PI / 180;
/** More than rounding can add to a chord. */
export const CHORD_ERROR_KM = 1e-10;

/** A point is x, y and z in km, for the index, then lat, lon and cos(lat). */
const geo: Geometry = {
  pointOf({ lat = 0, lon = 0 }) {
    const cosine = Math.abs(lat) === 90 ? 0 : Math.cos(lat * RADIANS);
    const unit = [cosine * Math.cos(lon * RADIANS), cosine * Math.sin(lon * RADIANS), Math.sin(lat * RADIANS)];
    return [...unit.map((value) => value * EARTH_RADIUS_KM), lat, lon, cosine];
  },
  axes: () => 3,
  distance(one, other) {
    const direct = Math.abs(one[4] - other[4]);
    // Across the date line, 360 - direct would round away the gap between close points.
    const turn = direct <= 180 ? direct : 180 - Math.abs(one[4]) + (180 - Math.abs(other[4]));
    const halfTurn = (turn * RADIANS) / 2;
    const cosines = one[5] * other[5];
    // The haversine and its complement, each a sum of squares, so that neither neighbours nor antipodes lose digits.
    const near = Math.sin((Math.abs(one[3] - other[3]) * RADIANS) / 2) ** 2 + cosines * Math.sin(halfTurn) ** 2;
    if (near < TINY) {
      const degrees = Math.hypot((one[3] - other[3]) * SCALE, turn * SCALE * Math.sqrt(cosines));
      return unscale(degrees * RADIANS * EARTH_RADIUS_KM);
    }
    const far = Math.sin(((one[3] + other[3]) * RADIANS) / 2) ** 2 + cosines * Math.cos(halfTurn) ** 2;
    return 2 * EARTH_RADIUS_KM * Math.atan2(Math.sqrt(near), Math.sqrt(far));
  },
  toBox(point, low, high) {
    // The arc over the chord. The chord itself falls short by more than a far city is wide, and would skip none of it.
    const chord = Math.max(0, euclidean.toBox(point, low, high) - CHORD_ERROR_KM);
    return 2 * EARTH_RADIUS_KM * Math.asin(chord / (2 * EARTH_RADIUS_KM));
  },
};

export const GEOMETRIES = { euclidean, manhattan, geo };
