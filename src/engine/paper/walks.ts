import { byId, type Pair, type Scope } from '../spaces/space.js';
import { spanningTree } from '../spaces/spanning.js';
import type { Forest } from './forest.js';
import type { TreeEdge, Vertex } from './vertex.js';

/** Walks from each start in turn, an edge at a time, until only one walk goes on. Returns the others, smallest first. */
function allButLargest(forest: Forest, starts: readonly Vertex[]): Vertex[][] {
  const stamp = forest.newStamp();
  for (const start of starts) start.stamp = stamp;
  const growing = starts.map((start) => ({ piece: [start], vertexAt: 0, edgeAt: 0 }));
  const finished: Vertex[][] = [];
  let steps = 0;
  while (finished.length < starts.length - 1) {
    let kept = 0;
    steps += growing.length;
    for (const walk of growing) {
      const { piece } = walk;
      const from = piece[walk.vertexAt];
      if (walk.edgeAt < from.edges.length) {
        const next = from.edges[walk.edgeAt++].across(from);
        if (next.stamp !== stamp) piece.push(next);
        next.stamp = stamp;
      }
      if (walk.edgeAt === from.edges.length) {
        walk.vertexAt++;
        walk.edgeAt = 0;
      }
      if (walk.vertexAt < piece.length) growing[kept++] = walk;
      else finished.push(piece);
    }
    if (kept < growing.length) growing.length = kept;
  }
  forest.meter.spend(steps >> 1);
  return finished.slice(0, starts.length - 1);
}

/** The vertices on the smaller side of an edge, in time that follows that side. */
export function smallerSide(forest: Forest, { a, b }: TreeEdge): Vertex[] {
  return allButLargest(forest, [a, b])[0];
}

/** The edges between two vertices of one piece, in time that follows their number. */
export function pathBetween(forest: Forest, one: Vertex, other: Vertex): TreeEdge[] {
  const stamp = forest.newStamp();
  let [meeting, waiting]: (Vertex | undefined)[] = [one, other];
  while (meeting?.stamp !== stamp) {
    if (meeting) meeting.stamp = stamp;
    [meeting, waiting] = [waiting, meeting?.parent];
  }
  const path: TreeEdge[] = [];
  for (let vertex of [one, other]) {
    for (; vertex !== meeting && vertex.up; vertex = vertex.up.across(vertex)) path.push(vertex.up);
  }
  forest.meter.spend(2 * path.length);
  return path;
}

/** A minimum spanning forest over the pieces that hold the `seeds`. The largest is neither walked nor searched from. */
export function bridges(forest: Forest, seeds: Iterable<Vertex>, scope: Scope<Vertex> = {}): Pair<Vertex>[] {
  const stamp = forest.newStamp();
  const isFirstOfItsPiece = (seed: Vertex): boolean => {
    let vertex: Vertex | undefined = seed;
    for (; vertex && vertex.stamp !== stamp; vertex = vertex.parent) vertex.stamp = stamp;
    return vertex === undefined;
  };
  return forest.space.connect(allButLargest(forest, [...seeds].sort(byId).filter(isFirstOfItsPiece)), scope);
}

export function joinAll(forest: Forest, pairs: readonly Pair<Vertex>[]): void {
  for (const pair of pairs) forest.join(pair);
}

/** A minimum spanning forest on the vertices in scope. */
export function spanningPairs(forest: Forest, scope: Scope<Vertex> = {}): Pair<Vertex>[] {
  const vertices = [...forest.vertices.values()].filter(scope.accepts ?? (() => true));
  return spanningTree(forest.space, vertices.sort(byId), scope);
}

export function edgeBetween({ a, b }: Pair<Vertex>): TreeEdge | undefined {
  if (a.parent === b) return a.up;
  return b.parent === a ? b.up : undefined;
}
