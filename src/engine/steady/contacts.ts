import { NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import { Heap } from '../search/heap.js';
import { NodeSet } from '../search/node-set.js';
import type { Arcs } from '../view/arcs.js';
import type { SearchContext } from './context.js';
import { HALF } from './halving.js';
import { bottomOf, lengthOf, nodesOf } from './key-paths.js';

// These trade time against pruning and change few results. `npm run bench -- trees --only methods,scaling` chose them.
/** A rival only prunes the search, so it may skip a hub's heavier arcs. */
const RIVAL_ARCS = 8;
/** A rival keeps to what the sources have reached, out to this many times as far as they have come. */
const OVERREACH = 3;
/** In nodes scanned. Past this a search for candidate moves costs more than they are worth. */
const LARGE = 1000;

/** A source is `distance` away from another node of the tree. */
export interface Contact {
  source: number;
  node: number;
  distance: number;
  /** False when only the required radius brought the search this far. */
  isNear: boolean;
}

class Workspace {
  readonly heap = new Heap();
  readonly reached: NodeSet;
  readonly distance: Float64Array;
  /** The source that a node was reached from, or NONE for a rival. */
  readonly source: Int32Array;
  /** Reached from a source, and not yet scanned. */
  readonly isOpen: Uint8Array;
  /** The inner nodes of the key paths that were touched, and the length of each one's path. */
  readonly onTouchedPath: NodeSet;
  readonly pathLength: Float64Array;

  constructor(nodeCount: number) {
    this.reached = new NodeSet(nodeCount);
    this.distance = new Float64Array(nodeCount);
    this.source = new Int32Array(nodeCount);
    this.isOpen = new Uint8Array(nodeCount);
    this.onTouchedPath = new NodeSet(nodeCount);
    this.pathLength = new Float64Array(nodeCount);
  }
}

/**
 * Finds where the rest of the tree comes near some of its nodes, the sources, which all lie on one key path. It covers
 * `requiredRadius`, and `wantedRadius` as long as that is cheap.
 *
 *         a . . s1              The search from s1 and s2 touches a and b. Each then spreads as a rival, and takes
 *         |     |               over all that is nearer to it. So c is never touched: a swap from s2 to c is
 *     o---o-----s2 . b --- c    no better than one from s2 to b, or else than one from b to c.
 *
 * Idea: Dijkstra's algorithm that ends when the sources' Voronoi region is closed (after Uchoa and Werneck, "Fast local
 * search for Steiner trees in graphs"). It has its own loop, since sources and rivals follow different rules: a rival
 * is grown only over nodes that the sources have reached.
 * Guarantee: if a shortest halving swap for another key path starts at a source and is within the required radius, then
 * a contact no longer than it spans that key path.
 * Complexity: about the sources' region.
 */
export function findContacts(
  context: SearchContext,
  sources: number[],
  rival: number,
  wantedRadius: number,
  requiredRadius: number,
): Contact[] {
  const { forest, view } = context;
  const arcs = view.out;
  const workspace = view.workspace(Workspace);
  const { heap, reached, distance, source: sourceOf, isOpen, onTouchedPath } = workspace;
  heap.clear();
  reached.clear();
  onTouchedPath.clear();
  for (const node of rival === NONE ? sources : [rival, ...sources]) {
    reached.add(node);
    distance[node] = 0;
    sourceOf[node] = node === rival ? NONE : node;
    isOpen[node] = Number(node !== rival);
    heap.push(node, 0);
  }

  const contacts: Contact[] = [];
  // How far the sources have come. What a rival does depends on this, never on `radius`, which may come from a cache.
  let front = 0;
  let radius = Math.max(wantedRadius, requiredRadius);
  let scanned = 0;
  for (let open = sources.length; open > 0 && heap.leastKey <= radius; ) {
    let length = heap.leastKey;
    const node = heap.pop();
    if (length > distance[node]) continue;
    if (sourceOf[node] !== NONE) {
      if (!isOpen[node]) continue;
      isOpen[node] = 0;
      open--;
      front = length;
      if (++scanned === LARGE) radius = requiredRadius;
      const isContact = sourceOf[node] !== node && forest.has(node);
      if (isContact && !onTouchedPath.has(node)) {
        const isNear = scanned < LARGE && length <= wantedRadius;
        contacts.push({ source: sourceOf[node], node, distance: length, isNear });
      }
      if (isContact && becomesRival(forest, workspace, node) && length > 0) {
        length = distance[node] = 0;
        sourceOf[node] = NONE;
      } else length = yieldToRival(arcs, workspace, node);
    }
    const source = sourceOf[node];
    const isRival = source === NONE;
    const reach = OVERREACH * (isRival ? front : radius);
    const first = arcs.first[node];
    const end = isRival ? Math.min(arcs.end(node), first + RIVAL_ARCS) : arcs.end(node);
    let arc = first;
    for (; arc < end && length + arcs.cost[arc] <= reach; arc++) {
      const next = arcs.neighbour[arc];
      const further = length + arcs.cost[arc];
      if (reached.has(next)) {
        const known = distance[next];
        if (isRival && (further >= known || known > reach)) continue;
        // The sources win ties against a rival.
        if (!isRival && (further > known || (further === known && sourceOf[next] !== NONE))) continue;
        open -= isOpen[next];
      } else if (isRival || (arcs.isStub(next) && !forest.has(next))) continue;
      reached.add(next);
      distance[next] = further;
      sourceOf[next] = source;
      isOpen[next] = isRival ? 0 : 1;
      open += isOpen[next];
      heap.push(next, further);
    }
    context.spend(4 + arc - first);
  }
  return contacts;
}

/** A rival at a neighbour, which stopped where the sources' region ended, may be nearer. Gives the node's distance. */
function yieldToRival(arcs: Arcs, { reached, distance, source }: Workspace, node: number): number {
  const end = Math.min(arcs.end(node), arcs.first[node] + RIVAL_ARCS);
  for (let arc = arcs.first[node]; arc < end; arc++) {
    const next = arcs.neighbour[arc];
    if (source[next] !== NONE || !reached.has(next) || distance[next] + arcs.cost[arc] >= distance[node]) continue;
    distance[node] = distance[next] + arcs.cost[arc];
    source[node] = NONE;
  }
  return distance[node];
}

/** A swap may run through the very path that it replaces, so that path is no rival while it could still be halved. */
function becomesRival(forest: Forest, { distance, onTouchedPath, pathLength }: Workspace, node: number): boolean {
  if (!forest.isDegree2Relay(node)) return true;
  if (!onTouchedPath.has(node)) {
    const bottom = bottomOf(forest, node);
    const length = lengthOf(forest, bottom);
    for (const relay of nodesOf(forest, bottom)) {
      if (relay === bottom) continue;
      onTouchedPath.add(relay);
      pathLength[relay] = length;
    }
  }
  return distance[node] > HALF * pathLength[node];
}
