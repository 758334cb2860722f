import { MAX_MAGNITUDE } from '../../protocol/common.js';
import type { Place } from '../../protocol/sessions.js';
import { type Json, type Meter, PLACE_PREFIX } from '../contract.js';
import { GEOMETRIES, type Geometry, type Point } from './geometry.js';
import { PointSpace } from './point-space.js';
import {
  type Arrival,
  badPlace,
  checkFields,
  isBlank,
  type MemoPatch,
  movedMember,
  type PositionStore,
} from './positions.js';
import type { Site, Space } from './space.js';

export const MAX_DIMENSIONS = 1024;

/** The places of a `euclidean`, `manhattan` or `geo` session. */
export class Coordinates implements PositionStore {
  readonly obeysTriangleInequality = true;
  private readonly geometry: Geometry;
  private readonly points = new Map<string, Point>();

  constructor(
    private readonly metric: keyof typeof GEOMETRIES,
    memo: ReadonlyMap<string, Json>,
    private readonly patch: MemoPatch,
    private readonly meter: Meter,
  ) {
    this.geometry = GEOMETRIES[metric];
    for (const [key, place] of memo) {
      if (!key.startsWith(PLACE_PREFIX)) continue;
      this.points.set(key.slice(PLACE_PREFIX.length), this.geometry.pointOf(place as Place));
    }
  }

  pointOf(id: string): Point {
    return this.points.get(id) as Point;
  }

  prepare({ joiners, members, leavers }: Arrival): () => string[] {
    const [anyPoint] = this.points.values();
    let dimensions = members.size > leavers.size ? anyPoint.length : undefined;
    const newcomers: { id: string; place: Place; point: Point }[] = [];
    for (const { id, place: given = {} } of joiners) {
      if (members.has(id) && isBlank(given)) continue;
      checkFields(this.metric, id, given);
      const place = given.at ? checkedAt(id, given.at) : checkedLatLon(id, given);
      const point = this.geometry.pointOf(place);
      this.meter.spend(point.length);
      dimensions ??= point.length;
      if (point.length !== dimensions) {
        throw badPlace(id, `has dimension ${point.length} in "at", but the other members have dimension ${dimensions}`);
      }
      if (!members.has(id)) newcomers.push({ id, place, point });
      else if (this.isElsewhere(id, point)) throw movedMember(id, 'at another place');
    }
    return () => {
      const moved = newcomers.filter(({ id, point }) => this.points.has(id) && this.isElsewhere(id, point));
      for (const { id, place, point } of newcomers) {
        this.points.set(id, point);
        this.patch.set(PLACE_PREFIX + id, place as Json);
      }
      return moved.map(({ id }) => id);
    };
  }

  forget(id: string): void {
    this.points.delete(id);
    this.patch.set(PLACE_PREFIX + id, null);
  }

  commit(): void {
    // Each place went into the patch as it changed.
  }

  space<S extends Site>(): Space<S> {
    return new PointSpace(this.geometry, (id) => this.pointOf(id), this.meter);
  }

  private isElsewhere(id: string, point: Point): boolean {
    const held = this.pointOf(id);
    return this.metric === 'geo'
      ? this.geometry.distance(held, point, 0) > 0
      : held.some((value, axis) => value !== point[axis]);
  }
}

// Adding 0 turns -0 into 0, as storing it would.

function checkedAt(id: string, at: readonly number[]): Place {
  if (at.length === 0 || at.length > MAX_DIMENSIONS) {
    throw badPlace(id, `has dimension ${at.length} in "at". Give from 1 to ${MAX_DIMENSIONS} coordinates`);
  }
  const axis = at.findIndex((value) => !(Math.abs(value) <= MAX_MAGNITUDE));
  if (axis >= 0)
    throw badPlace(id, `has ${at[axis]} as at[${axis}]. Scale the coordinates to within ±${MAX_MAGNITUDE}`);
  return { at: at.map((value) => value + 0) };
}

function checkedLatLon(id: string, { lat = 0, lon = 0 }: Place): Place {
  if (!(Math.abs(lat) <= 90)) throw badPlace(id, `has "lat" ${lat}. Give degrees from -90 to 90`);
  if (!(Math.abs(lon) <= 180)) throw badPlace(id, `has "lon" ${lon}. Give degrees from -180 to 180`);
  return { lat: lat + 0, lon: lon + 0 };
}
