import type { Edge, Receiver, SwitchEntry } from './sessions.js';

/** As much of a rooted tree of links as its switches need. */
export interface RoutedTree {
  root?: string;
  rootPort?: string;
  unreachable: readonly string[];
  ports?: readonly Receiver[];
  edges: readonly Edge[];
}

/**
 * The ports on which each node delivers a tree's packets. A receiver on the port by which they enter already hears them
 * there, so they are not sent back. A protected session's other tree may enter elsewhere, and then does deliver there.
 */
export function receiversOf({
  root,
  rootPort,
  ports = [],
  edges,
}: Omit<RoutedTree, 'unreachable'>): Map<string, string[]> {
  const inputs = new Map([[root, rootPort], ...edges.map(({ to, toPort }) => [to, toPort] as const)]);
  const receivers = new Map<string, string[]>();
  for (const { node, port } of ports) {
    if (port !== inputs.get(node) && !receivers.get(node)?.push(port)) receivers.set(node, [port]);
  }
  return receivers;
}

/** What each switch must hold, from the root outwards. Where a link has no port, its id stands in. */
export function forwardingOf({ root, rootPort, unreachable, ports = [], edges }: RoutedTree): SwitchEntry[] {
  const unserved = new Set(unreachable);
  if (root === undefined || unserved.has(root)) return [];
  const below = new Map<string, Edge[]>();
  for (const edge of edges) if (!below.get(edge.from)?.push(edge)) below.set(edge.from, [edge]);
  const receivers = receiversOf({ root, rootPort, edges, ports: ports.filter(({ node }) => !unserved.has(node)) });
  const entries: SwitchEntry[] = [{ node: root, ...(rootPort !== undefined && { in: rootPort }), out: [] }];
  for (const entry of entries) {
    const leaving = (below.get(entry.node) ?? []).sort((one, other) => (one.to < other.to ? -1 : 1));
    const outputs = leaving.map(({ fromPort, link }) => (fromPort ?? link) as string);
    entry.out = [...new Set([...outputs, ...(receivers.get(entry.node) ?? [])])].sort();
    for (const { to, toPort, link } of leaving) entries.push({ node: to, in: toPort ?? link, out: [] });
  }
  return entries;
}
