import { Refusal } from '../../protocol/refusal.js';
import type { Edge, State } from '../../protocol/sessions.js';
import { edgesOf, normalLongitude, type Vertex, type Vertices, verticesOf } from './tree.js';

type Position = [lon: number, lat: number];

/** RFC 7946. What has no coordinates is kept, as a feature without a geometry. */
export function toGeoJson(state: State, known: Vertices): string {
  const vertices = verticesOf(state, known);
  if (vertices.length > 0 && !vertices.some(positionOf)) {
    throw new Refusal(
      'no-coordinates',
      'No vertex of this tree has a latitude and longitude. Give the nodes "lat" and "lon", or use ?format=svg.',
    );
  }
  const points = vertices.map((vertex) => {
    const { id, label, role, rootPort, ports, blocked, onePath } = vertex;
    const coordinates = positionOf(vertex);
    return feature(coordinates ? { type: 'Point', coordinates } : null, {
      id,
      label,
      role,
      rootPort,
      ports,
      blocked,
      onePath,
    });
  });
  const lines = edgesOf(state).map((edge) => feature(lineOf(edge, known), edge));
  const { name: session, cursor, cost, backup } = state;
  return `${JSON.stringify({ type: 'FeatureCollection', session, cursor, cost, backupCost: backup?.cost, features: [...points, ...lines] })}\n`;
}

function feature(geometry: object | null, properties: object): object {
  return { type: 'Feature', geometry, properties };
}

function positionOf({ lat, lon }: Vertex = {}): Position | undefined {
  return lat === undefined || lon === undefined ? undefined : [normalLongitude(lon), lat];
}

function lineOf({ from, to, path = [from, to] }: Edge, known: Vertices): object | null {
  const positions = path.map((id) => positionOf(known.get(id))).filter((position) => position !== undefined);
  if (positions.length < 2) return null;
  const parts = cutAtDateLine(positions);
  return parts.length === 1
    ? { type: 'LineString', coordinates: parts[0] }
    : { type: 'MultiLineString', coordinates: parts };
}

/** Uncut, a link across the Pacific would be drawn the long way round. */
function cutAtDateLine(positions: Position[]): Position[][] {
  const parts = [[positions[0]]];
  for (let at = 1; at < positions.length; at++) {
    const [[lon, lat], [nextLon, nextLat]] = [positions[at - 1], positions[at]];
    if (Math.abs(nextLon - lon) > 180) {
      const border = Math.sign(lon) * 180;
      const span = nextLon + 2 * border - lon;
      const crossing = span === 0 ? lat : lat + ((nextLat - lat) * (border - lon)) / span;
      parts[parts.length - 1].push([border, crossing]);
      parts.push([[-border, crossing]]);
    }
    parts[parts.length - 1].push(positions[at]);
  }
  return parts;
}
