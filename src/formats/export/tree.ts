import { obstacleOf, onePathIn, unservedIn } from '../../protocol/served.js';
import type { Edge, Obstacle, State } from '../../protocol/sessions.js';

/** What is known of a vertex beyond its id. */
export interface Vertex {
  label?: string;
  lat?: number;
  lon?: number;
  at?: number[];
}

export type Vertices = ReadonlyMap<string, Vertex>;
export type Role = 'root' | 'member' | 'relay' | 'unreachable';

export interface TreeVertex extends Vertex {
  id: string;
  role: Role;
  /** The port by which the source's traffic enters the root. */
  rootPort?: string;
  /** The ports with a receiver. */
  ports?: string[];
  /** What keeps an unreachable member from being served. */
  blocked?: Obstacle;
  /** True for a protected member that only one tree reaches. */
  onePath?: true;
}

export interface TreeEdge extends Edge {
  /** Only in a protected session. */
  tree?: 'primary' | 'backup';
}

/** The edges of both trees. A link that both use comes twice. */
export function edgesOf({ edges, backup }: State): TreeEdge[] {
  if (!backup) return edges;
  return [
    ...edges.map((edge): TreeEdge => ({ ...edge, tree: 'primary' })),
    ...backup.edges.map((edge): TreeEdge => ({ ...edge, tree: 'backup' })),
  ];
}

export function portsByNode({ ports = [] }: State): Map<string, string[]> {
  const byNode = new Map<string, string[]>();
  for (const { node, port } of ports) (byNode.get(node) ?? byNode.set(node, []).get(node))?.push(port);
  return byNode;
}

/** Each vertex of a session once: the root, the members, then the relays of either tree. */
export function verticesOf(state: State, known: Vertices): TreeVertex[] {
  const roles = new Map<string, Role>();
  const add = (id: string, role: Role): void => {
    if (!roles.has(id)) roles.set(id, role);
  };
  if (state.root !== undefined) add(state.root, 'root');
  const unreachable = new Set(unservedIn(state));
  const onePath = new Set(onePathIn(state));
  for (const id of state.members) add(id, unreachable.has(id) ? 'unreachable' : 'member');
  for (const id of state.relays) add(id, 'relay');
  for (const { to } of state.backup?.edges ?? []) add(to, 'relay');
  const ports = portsByNode(state);
  return [...roles].map(([id, role]) => ({
    ...known.get(id),
    id,
    role,
    rootPort: role === 'root' ? state.rootPort?.toString() : undefined,
    ports: ports.get(id),
    blocked: unreachable.has(id) ? obstacleOf(state, id) : undefined,
    onePath: onePath.has(id) || undefined,
  }));
}

/** The fields that have a value. */
export function present(
  fields: Record<string, string | number | boolean | undefined>,
): [name: string, value: string][] {
  return Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
}

/** A list as one value of a format that has no lists. */
export function asJson(list: unknown[] | undefined): string | undefined {
  return list && JSON.stringify(list);
}

/** What a drawing says beside a vertex's name. */
export function remarkOn({ ports, blocked, onePath }: TreeVertex): string | undefined {
  const remarks = [
    ports && `ports ${ports.join(', ')}`,
    blocked && `blocked by ${blocked}`,
    onePath && 'one path',
  ].filter(Boolean);
  return remarks.length === 0 ? undefined : remarks.join('; ');
}

/** Degrees east, from -180 to 180. */
export function normalLongitude(lon: number): number {
  return Math.abs(lon) <= 180 ? lon : lon - 360 * Math.round(lon / 360);
}
