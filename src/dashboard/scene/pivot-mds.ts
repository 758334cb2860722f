import { hopsFrom, type Neighbours, UNREACHED } from './hops.js';
import type { Point } from './scene.js';

const PIVOTS = 30;
const POWER_STEPS = 100;

const dot = (a: number[], b: number[]): number => a.reduce((sum, value, at) => sum + value * b[at], 0);
const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/**
 * Pivot MDS (Brandes and Pich, 2006): a plane picture whose distances follow the hop counts to a few far-apart nodes.
 * It takes time linear in the size of the graph.
 */
export function pivotMds(neighbours: Neighbours): Point[] {
  const columns = centre(hopsFromPivots(neighbours).map((hops) => hops.map((hop) => hop * hop)));
  const products = columns.map((a) => columns.map((b) => dot(a, b)));
  const first = leadingVector(products, []);
  const [xs, ys] = [first, leadingVector(products, [first])].map((weights) => {
    const axis = neighbours.map((_, node) => weights.reduce((sum, weight, at) => sum + weight * columns[at][node], 0));
    // Squared distances went in, so the axes' proportions are squared too.
    const scale = dot(axis, axis) ** 0.25 || 1;
    return axis.map((value) => value / scale);
  });
  return xs.map((x, node) => ({ x, y: ys[node] }));
}

/** Each pivot is the node farthest from those before. Nodes with no link would use up the pivots, so they are last. */
function hopsFromPivots(neighbours: Neighbours): number[][] {
  const nearest = neighbours.map(({ length }) => (length > 0 ? Infinity : 0.5));
  return Array.from({ length: Math.min(PIVOTS, neighbours.length) }, () => {
    const pivot = nearest.reduce((best, hops, node) => (hops > nearest[best] ? node : best), 0);
    const found = hopsFrom([pivot], neighbours);
    // What cannot be reached counts as just beyond the farthest that can.
    const beyond = 1 + found.reduce((most, hop) => Math.max(most, hop));
    const hops = found.map((hop) => (hop === UNREACHED ? beyond : hop));
    for (const [node, hop] of hops.entries()) nearest[node] = Math.min(nearest[node], hop);
    return hops;
  });
}

/** Makes every row and every column sum to zero. */
function centre(columns: number[][]): number[][] {
  const centred = columns.map((column) => {
    const offset = mean(column);
    return column.map((value) => value - offset);
  });
  const offsets = (centred[0] ?? []).map((_, row) => mean(centred.map((column) => column[row])));
  return centred.map((column) => column.map((value, row) => value - offsets[row]));
}

/** By power iteration, at right angles to those found already. */
function leadingVector(matrix: number[][], found: number[][]): number[] {
  let vector = matrix.map((_, at) => Math.sin((1 + found.length) * (1 + at)));
  for (let step = 0; step < POWER_STEPS; step++) {
    let next = matrix.map((row) => dot(row, vector));
    for (const other of found) {
      const overlap = dot(next, other);
      next = next.map((value, at) => value - overlap * other[at]);
    }
    const length = Math.hypot(...next) || 1;
    vector = next.map((value) => value / length);
  }
  return vector;
}
