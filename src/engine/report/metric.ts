import type { Json, Meter } from '../contract.js';
import { sum } from '../exact-sum.js';
import { Coordinates } from '../spaces/coordinates.js';
import { CHORD_ERROR_KM, GEOMETRIES, type Geometry, type Point } from '../spaces/geometry.js';
import { PointSpace } from '../spaces/point-space.js';
import { ROUNDING, type Site } from '../spaces/space.js';
import { prim, spanningTree } from '../spaces/spanning.js';
import { between, type Row, Table } from '../spaces/table.js';
import type { Baseline } from './baseline.js';

type Memo = ReadonlyMap<string, Json>;
type Candidate = [lowerBoundMethod: string, lowerBound: number];

/** Coordinates that a spanning tree may read where an index helps little: about a second. */
const BUDGET = 1e9;
/** Up to this many axes, the index keeps a spanning tree near linear time. */
const FEW_AXES = 3;

/**
 * Proven least ratios of an optimal Steiner tree to a minimum spanning tree: Chung and Graham (1985) for the plane,
 * Graham and Hwang (1976) for any Euclidean space, Hwang (1976) for the rectilinear plane.
 */
const EUCLIDEAN_PLANE_RATIO = 0.824;
const EUCLIDEAN_RATIO = 1 / Math.sqrt(3);
const RECTILINEAR_PLANE_RATIO = 2 / 3;

/** Bounds the shortest network over the members, with branch points anywhere in the space (for geo, on the sphere). */
export function baselineOnPoints(
  metric: keyof typeof GEOMETRIES,
  memo: Memo,
  members: readonly string[],
  root: string | undefined,
  meter: Meter,
): Baseline {
  const geometry = GEOMETRIES[metric];
  const positions = new Coordinates(metric, memo, new Map(), meter);
  const points = members.map((id) => positions.pointOf(id));
  const axes = points.length > 0 ? geometry.axes(points[0]) : 0;
  // Fewer members need no longer a network, so a bound for some of them holds for all.
  const most = axes > FEW_AXES ? Math.floor(Math.sqrt((2 * BUDGET) / (axes + 32))) : Infinity;
  const stride = Math.max(1, points.length / most);
  const sample = points.filter((_, index) => Math.floor(index / stride) > Math.floor((index - 1) / stride));
  const lengths = spanningLengths(geometry, sample, meter);

  const candidates: Candidate[] = [halfTour(lengths), ['far-triple', farTriple(geometry, points)]];
  if (metric === 'euclidean') {
    candidates.push(['steiner-ratio', sum(lengths) * (axes <= 2 ? EUCLIDEAN_PLANE_RATIO : EUCLIDEAN_RATIO)]);
  } else if (metric === 'manhattan') {
    candidates.push(['bounding-box', halfPerimeter(points)]);
    if (axes <= 2) candidates.push(['steiner-ratio', sum(lengths) * RECTILINEAR_PLANE_RATIO]);
  } else {
    // A network on the sphere is one in space, where the members are a chord apart.
    const inSpace = points.map((point) => point.slice(0, 3));
    const chords = spanningLengths(GEOMETRIES.euclidean, inSpace, meter);
    candidates.push(['steiner-ratio', (sum(chords) - CHORD_ERROR_KM * chords.length) * EUCLIDEAN_RATIO]);
  }
  const baseline = { ...best(candidates, members.length), spanningTreeCost: stride === 1 ? sum(lengths) : undefined };
  if (root === undefined) return baseline;
  const shortest = (id: string): number => geometry.distance(positions.pointOf(root), positions.pointOf(id), Infinity);
  return { ...baseline, fromRoot: { treeCost: sum(members.map(shortest)), shortest } };
}

/**
 * Explicit distances need not be a metric, so they are first shortened to the cheapest route over the session's
 * vertices. The bound holds in every metric space that has those distances, and so for every tree over the vertices.
 */
export function baselineOnTable(
  memo: Memo,
  members: readonly string[],
  root: string | undefined,
  meter: Meter,
): Baseline {
  const table = new Table(memo, new Map(), meter);
  // Mehlhorn: routes between neighbouring members' regions hold a minimum spanning tree of all the cheapest routes.
  const regions = nearestSources(table, members, meter);
  const byMember = new Map(members.map((id) => [id, [] as Row[]]));
  for (const [row, { source }] of regions) byMember.get(source)?.push(row);
  const distance = (one: Route, other: Route): number => one.length + other.length + between(one.row, other.row);
  const pairs = prim({ entries: regions, distance }, [...byMember.values()].slice(1), {}, meter);
  const rows = new Map(members.map((id) => [{ id }, table.rowOf(id)]));
  const direct = prim(
    { entries: rows, distance: between },
    [...rows.keys()].slice(1).map((site) => [site]),
    {},
    meter,
  );
  const spanningTreeCost = sum(direct.map(({ length }) => length));
  const baseline = { ...best([halfTour(pairs.map(({ length }) => length))], members.length), spanningTreeCost };
  if (root === undefined) return baseline;
  const routes = nearestSources(table, [root], meter);
  const treeCost = sum(members.map((id) => between(table.rowOf(root), table.rowOf(id))));
  return { ...baseline, fromRoot: { treeCost, shortest: (id) => (routes.get(table.rowOf(id)) as Route).length } };
}

interface Route {
  readonly row: Row;
  source: string;
  length: number;
}

/** Dijkstra's algorithm on the whole table. Every pair is an arc, so a scan beats a heap. */
function nearestSources(table: Table, sources: readonly string[], meter: Meter): Map<Row, Route> {
  const isSource = new Set(sources);
  const open = Array.from(table.rows, ([id, row]) => ({ row, source: id, length: isSource.has(id) ? 0 : Infinity }));
  const routes = new Map(open.map((route) => [route.row, route]));
  while (open.length > 0) {
    meter.spend(open.length);
    const nearest = open.reduce((one, other) => (other.length < one.length ? other : one));
    open.splice(open.indexOf(nearest), 1);
    for (const route of open) {
      const length = nearest.length + between(nearest.row, route.row);
      if (length < route.length) Object.assign(route, { source: nearest.source, length });
    }
  }
  return routes;
}

/** Among the least doubles rounding is no share of a length, but up to one step for each member. */
function best(candidates: readonly Candidate[], memberCount: number): Baseline {
  const [lowerBoundMethod, bound] = candidates.reduce((one, other) => (other[1] > one[1] ? other : one));
  return { lowerBound: Math.max(0, bound * (1 - ROUNDING) - memberCount * Number.MIN_VALUE), lowerBoundMethod };
}

function spanningLengths(geometry: Geometry, points: readonly Point[], meter: Meter): number[] {
  const space = new PointSpace<Site>(geometry, (id) => points[Number(id)], meter);
  const sites = points.map((_, index) => ({ id: String(index) }));
  for (const site of sites) space.insert(site);
  return spanningTree(space, sites).map(({ length }) => length);
}

/**
 * A walk round a network is a tour of at most twice its length. A tour without its longest leg is a spanning tree,
 * and that leg is no shorter than the longest edge of a minimum one.
 */
function halfTour(lengths: readonly number[]): Candidate {
  return ['spanning-tree', (sum(lengths) + lengths.reduce((one, other) => Math.max(one, other), 0)) / 2];
}

/** The same walk passes any three members, so half their triangle is a bound. It is exact on a line. */
function farTriple({ distance }: Geometry, points: readonly Point[]): number {
  if (points.length === 0) return 0;
  const furthest = (...from: Point[]): Point => {
    const scores = points.map((point) => from.reduce((total, end) => total + distance(end, point, Infinity), 0));
    return points[scores.indexOf(scores.reduce((one, other) => Math.max(one, other)))];
  };
  const first = furthest(points[0]);
  const second = furthest(first);
  const third = furthest(first, second);
  return (distance(first, second, Infinity) + distance(second, third, Infinity) + distance(third, first, Infinity)) / 2;
}

/** A network crosses the members' whole range along each axis. */
function halfPerimeter(points: readonly Point[]): number {
  const range = (axis: number): number =>
    points.reduce((high, point) => Math.max(high, point[axis]), -Infinity) -
    points.reduce((low, point) => Math.min(low, point[axis]), Infinity);
  return sum((points[0] ?? []).map((_, axis) => range(axis)));
}
