import type { Edge, Tree, Update } from '../../client/index.js';
import { TRAITS } from '../../protocol/options.js';
import type { Reach } from '../../protocol/served.js';

export type Role = 'root' | 'member' | 'unserved' | 'relay';

export type Change = Pick<Update, 'added' | 'removed' | 'joined' | 'left' | 'backup'>;

/** A tree at one version. Unlike the watcher's own copy, it never changes. */
export interface TreeView extends Omit<Tree, 'members' | 'edges' | 'ports' | 'backup' | 'unserved'> {
  /** The members that no tree reaches. */
  unserved: readonly string[];
  memberCount: number;
  edges: Edge[];
  backup?: Reach & { cost: number; edges: Edge[] };
  /** The receivers' ports, by node. */
  ports: Map<string, string[]>;
  /** Of every member, and every other vertex on either tree. */
  roles: Map<string, Role>;
  /** What led here from the view before. */
  changes: Change[];
}

export function viewOf(tree: Tree, changes: Change[]): TreeView {
  const { name, topology, metric, algorithm, root, version, cursor, cost, unreachable, members } = tree;
  const { options, blocked, lowerBound, gapMet, unprotectedCount } = tree;
  const edges = tree.edges();
  const [second, unserved] = [tree.backup, tree.unserved()];
  const backup = second && {
    cost: second.cost,
    edges: second.edges(),
    unreachable: second.unreachable,
    blocked: second.blocked,
  };
  const ports = new Map<string, string[]>();
  for (const { node, port } of tree.ports()) if (!ports.get(node)?.push(port)) ports.set(node, [port]);
  const roles = new Map<string, Role>();
  for (const { from, to } of edges.concat(backup?.edges ?? [])) roles.set(from, 'relay').set(to, 'relay');
  for (const id of members) roles.set(id, 'member');
  for (const id of unserved) roles.set(id, 'unserved');
  if (root !== undefined) roles.set(root, 'root');
  const identity = { name, topology, metric, algorithm, root, version, cursor, options };
  const standing = { cost, unreachable, unserved, blocked, unprotectedCount, lowerBound, gapMet };
  return { ...identity, ...standing, memberCount: members.size, edges, backup, ports, roles, changes };
}

export const isMember = (role?: Role): boolean => role !== undefined && role !== 'relay';

export const takesJoins = ({ algorithm }: TreeView): boolean => TRAITS[algorithm].takesJoins;
