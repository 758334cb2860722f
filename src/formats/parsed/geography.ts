import { quote, Refusal } from '../../protocol/refusal.js';
import { isPlainNumber } from './numbers.js';
import type { ParsedTopology } from './topology.js';

const EARTH_RADIUS_KM = 6371.0088;
const RADIANS = Math.PI / 180;

/** Degrees by node; NaN where there are none. */
export interface Coordinates {
  lat: Float64Array;
  lon: Float64Array;
}

export function readCoordinates({ ids, nodeAttributes, warnings }: ParsedTopology): Coordinates {
  const lat = new Float64Array(ids.length).fill(Number.NaN);
  const lon = lat.slice();
  for (let node = 0; node < ids.length; node++) {
    const north = degrees(nodeAttributes.text(node, 'lat'));
    const east = degrees(nodeAttributes.text(node, 'lon'));
    if (Math.abs(north) <= 90 && Math.abs(east) <= 360) {
      lat[node] = north;
      lon[node] = east;
    } else if (!Number.isNaN(north) || !Number.isNaN(east)) {
      warnings.count('Nodes whose coordinates are incomplete or out of range, and were ignored', () =>
        quote(ids[node]),
      );
    }
  }
  return { lat, lon };
}

/** For formats whose x and y are a longitude and a latitude in some files, and a drawing in others. */
export function placeIfGeographic({ nodeAttributes }: ParsedTopology, points: [x: number, y: number][]): void {
  const isOnEarth = points.every(([x, y]) => !(Math.abs(x) > 180 || Math.abs(y) > 90));
  if (!isOnEarth || !points.some(([x, y]) => x || y)) return;
  points.forEach(([x, y], node) => {
    if (Number.isNaN(x + y)) return;
    nodeAttributes.set(node, 'longitude', x);
    nodeAttributes.set(node, 'latitude', y);
  });
}

function degrees(text: string | undefined): number {
  const plain = text === undefined || text.length > 100 ? '' : text.trim().replace(',', '.');
  return isPlainNumber(plain) ? Number(plain) : Number.NaN;
}

/** Each link's great-circle length in km. Fills in the coordinates that are missing. */
export function measureLinks(
  parsed: ParsedTopology,
  coordinates: Coordinates,
  option: 'weight' | 'delay',
): Float64Array {
  if (coordinates.lat.every(Number.isNaN)) {
    throw new Refusal(
      'invalid-option',
      `No node has coordinates (latitude and longitude), so ?${option}=distance cannot be used. ${option === 'weight' ? 'Try ?weight=hops' : 'Name an attribute'}.`,
    );
  }
  if (coordinates.lat.some(Number.isNaN)) placeFromNeighbours(parsed, coordinates);
  const { from, to, warnings } = parsed;
  const lengths = Float64Array.from(from, (node, link) => greatCircle(coordinates, node, to[link]));
  const known = lengths.filter((length, link) => !Number.isNaN(length) && from[link] !== to[link]);
  const mean = known.length === 0 ? 1 : known.reduce((sum, length) => sum + length, 0) / known.length;
  return lengths.map((length, link) => {
    if (!Number.isNaN(length) || from[link] === to[link]) return length;
    warnings.count('Links in a part with no coordinates at all, given the mean length of the others', () =>
      parsed.describeLink(link),
    );
    return mean;
  });
}

function greatCircle({ lat, lon }: Coordinates, one: number, other: number): number {
  const north = Math.sin(((lat[other] - lat[one]) * RADIANS) / 2);
  const east = Math.sin(((lon[other] - lon[one]) * RADIANS) / 2);
  const haversine = north ** 2 + Math.cos(lat[one] * RADIANS) * Math.cos(lat[other] * RADIANS) * east ** 2;
  return 2 * EARTH_RADIUS_KM * Math.asin(Math.min(1, Math.sqrt(haversine)));
}

/** Works outwards in rings from the nodes that have coordinates: each node goes to the centre of its placed neighbours. */
function placeFromNeighbours({ ids, from, to, warnings }: ParsedTopology, coordinates: Coordinates): void {
  const { lat, lon } = coordinates;
  const unplaced = (node: number): boolean => Number.isNaN(lat[node]);
  const neighbours: number[][] = new Array(ids.length);
  const meet = (node: number, other: number): void => {
    if (!unplaced(node)) return;
    neighbours[node] ??= [];
    neighbours[node].push(other);
  };
  from.forEach((node, link) => {
    meet(node, to[link]);
    meet(to[link], node);
  });

  const placedAround = (node: number): number[] => [...new Set(neighbours[node])].filter((other) => !unplaced(other));
  let ring = [...ids.keys()].filter((node) => unplaced(node) && placedAround(node).length > 0);
  while (ring.length > 0) {
    const centres = ring.map((node) => centreOf(coordinates, placedAround(node)));
    ring.forEach((node, index) => {
      [lat[node], lon[node]] = centres[index];
      warnings.count('Nodes without coordinates, placed from their neighbours', () => quote(ids[node]));
    });
    ring = [...new Set(ring.flatMap((node) => neighbours[node].filter(unplaced)))];
  }
}

/** The mean of unit vectors, which is right across the date line too. */
function centreOf({ lat, lon }: Coordinates, nodes: number[]): [lat: number, lon: number] {
  if (nodes.length === 1) return [lat[nodes[0]], lon[nodes[0]]];
  let [x, y, z] = [0, 0, 0];
  for (const node of nodes) {
    x += Math.cos(lat[node] * RADIANS) * Math.cos(lon[node] * RADIANS);
    y += Math.cos(lat[node] * RADIANS) * Math.sin(lon[node] * RADIANS);
    z += Math.sin(lat[node] * RADIANS);
  }
  const rounded = (angle: number): number => Number((angle / RADIANS).toFixed(6));
  return [rounded(Math.atan2(z, Math.hypot(x, y))), rounded(Math.atan2(y, x))];
}
