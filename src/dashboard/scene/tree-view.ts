import type { Edge, Tree, Update } from '../../client/index.js';
import { TRAITS } from '../../protocol/options.js';

export type Role = 'root' | 'member' | 'unreachable' | 'relay';

export type Change = Pick<Update, 'added' | 'removed' | 'joined' | 'left' | 'backup'>;

/** A tree at one version. Unlike the watcher's own copy, it never changes. */
export interface TreeView extends Omit<Tree, 'members' | 'edges' | 'ports' | 'backup'> {
  memberCount: number;
  edges: Edge[];
  backup?: { cost: number; edges: Edge[] };
  /** The receivers' ports, by node. */
  ports: Map<string, string[]>;
  /** Of every member, and every other vertex on either tree. */
  roles: Map<string, Role>;
  /** What led here from the view before. */
  changes: Change[];
}

export function viewOf(tree: Tree, changes: Change[]): TreeView {
  const { name, topology, metric, algorithm, root, version, cursor, cost, unreachable, members } = tree;
  const { options, blocked, lowerBound, gapMet } = tree;
  const edges = tree.edges();
  const backup = tree.backup && { cost: tree.backup.cost, edges: tree.backup.edges() };
  const ports = new Map<string, string[]>();
  for (const { node, port } of tree.ports()) if (!ports.get(node)?.push(port)) ports.set(node, [port]);
  const roles = new Map<string, Role>();
  for (const { from, to } of edges.concat(backup?.edges ?? [])) roles.set(from, 'relay').set(to, 'relay');
  for (const id of members) roles.set(id, 'member');
  for (const id of unreachable) roles.set(id, 'unreachable');
  if (root !== undefined) roles.set(root, 'root');
  const identity = { name, topology, metric, algorithm, root, version, cursor, options };
  const standing = { cost, unreachable, blocked, lowerBound, gapMet };
  return { ...identity, ...standing, memberCount: members.size, edges, backup, ports, roles, changes };
}

export const isMember = (role?: Role): boolean => role !== undefined && role !== 'relay';

export const takesJoins = ({ algorithm }: TreeView): boolean => TRAITS[algorithm].takesJoins;

const BLOCKED_BY = {
  capacity: 'blocked by capacity, as no path has room for its bandwidth',
  delay: 'blocked by delay, as every path is slower than the limit',
  policy: 'blocked by policy, as every path uses something that is forbidden',
};

export function whyUnserved({ blocked = {} }: Pick<Tree, 'blocked'>, member: string): string {
  return Object.hasOwn(blocked, member) ? BLOCKED_BY[blocked[member]] : 'the network has no path to it';
}
