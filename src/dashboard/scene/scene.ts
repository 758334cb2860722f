import type { Topology } from '../../client/index.js';
import type { Point, Projection } from './projection.js';

export type { Point };

export interface Tier {
  /** The least distance between two of its nodes, as a share of its length. */
  pitch: number;
  /** In characters. */
  longestName: number;
}

/** Where a topology's nodes go, in their order. Any scale will do; y grows downwards. */
export interface Placement {
  points: Point[];
  /** Present when the points are on a map. */
  projection?: Projection;
  /** Present when the points are in tiers. Then y is a tier's number, and x runs along it from 0 to 1. */
  tiers?: Tier[];
  /** A better layout is on its way. */
  isDraft?: boolean;
  note?: string;
}

export interface SceneNode extends Point {
  kind: 'node';
  id: string;
  name: string;
  up: boolean;
  drain: boolean;
  tags: string[];
}

export interface SceneLink {
  kind: 'link';
  id: string;
  from: SceneNode;
  to: SceneNode;
  weight: number;
  up: boolean;
  drain: boolean;
  /** Its tags and risks, or else the tags of its ends: a plant may mark red and blue in any of these ways. */
  tags: string[];
  /** Parallel links run side by side: 0, 1, -1, 2 and so on, to the right of `from` → `to`. */
  lane: number;
}

export type Part = SceneNode | SceneLink;

/** What a tree is drawn over. */
export interface Scene extends Omit<Placement, 'points'> {
  nodes: Map<string, SceneNode>;
  links: Map<string, SceneLink>;
  /** Where vertices that have just gone were, so that their edges can fade. */
  former?: Map<string, SceneNode>;
}

export const nameOf = (part: Part): string =>
  part.kind === 'node' ? part.name : `${part.from.name} – ${part.to.name}`;

export type Condition = 'up' | 'drained' | 'down';

/** A link is only as good as its ends. */
export function conditionOf(part: Part): Condition {
  const parts = part.kind === 'link' ? [part, part.from, part.to] : [part];
  return parts.some(({ up }) => !up) ? 'down' : parts.some(({ drain }) => drain) ? 'drained' : 'up';
}

/** An id stands in for what the scene no longer has. */
export function namesIn(scene: Scene | undefined, ids: Record<'links' | 'nodes', string[]>): string[] {
  return (['nodes', 'links'] as const).flatMap((kind) =>
    ids[kind].map((id) => {
      const part = scene?.[kind].get(id);
      return part ? nameOf(part) : id;
    }),
  );
}

export function sceneOf(topology: Topology, { points, ...placement }: Placement): Scene {
  const nodes = new Map<string, SceneNode>();
  topology.nodes.forEach(({ id, label, up = true, drain = false, tags = [] }, at) => {
    nodes.set(id, { kind: 'node', id, name: label || id, up, drain, tags, x: points[at].x, y: points[at].y });
  });
  const links = new Map<string, SceneLink>();
  const lanesTaken = new Map<string, number>();
  for (const { id, from, to, weight, up = true, drain = false, tags = [], risks = [] } of topology.links) {
    const pair = from < to ? `${from.length} ${from}${to}` : `${to.length} ${to}${from}`;
    const taken = lanesTaken.get(pair) ?? 0;
    lanesTaken.set(pair, taken + 1);
    const lane = Math.ceil(taken / 2) * ((taken % 2 === 1) === from < to ? 1 : -1);
    const ends = { from: nodes.get(from) as SceneNode, to: nodes.get(to) as SceneNode };
    const own = tags.concat(risks);
    const marked = own.length > 0 ? own : ends.from.tags.concat(ends.to.tags);
    const distinct = marked.length > 1 ? [...new Set(marked)] : marked;
    links.set(id, { kind: 'link', id, ...ends, weight, up, drain, tags: distinct, lane });
  }
  return { ...placement, nodes, links };
}

export function boundsOf(points: Iterable<Point>): { left: number; top: number; right: number; bottom: number } {
  const bounds = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const { x, y } of points) {
    bounds.left = Math.min(bounds.left, x);
    bounds.right = Math.max(bounds.right, x);
    bounds.top = Math.min(bounds.top, y);
    bounds.bottom = Math.max(bounds.bottom, y);
  }
  return bounds;
}

/** The `index`th of many points that spread evenly around a centre, like a sunflower's seeds. */
export function around({ x, y }: Point, index: number, spacing: number): Point {
  const [radius, angle] = [spacing * Math.sqrt(index), index * Math.PI * (3 - Math.sqrt(5))];
  return { x: x + radius * Math.cos(angle), y: y + radius * Math.sin(angle) };
}
