import type { Edge, Receiver, SwitchEntry } from './sessions.js';

/** As much of a rooted tree of links as its switches need. */
export interface RoutedTree {
  root?: string;
  rootPort?: string;
  unreachable: readonly string[];
  ports?: readonly Receiver[];
  edges: Iterable<Edge>;
}

/** What each switch must hold, from the root outwards. Where a link has no port, its id stands in. */
export function forwardingOf({ root, rootPort, unreachable, ports = [], edges }: RoutedTree): SwitchEntry[] {
  const unserved = new Set(unreachable);
  if (root === undefined || unserved.has(root)) return [];
  const below = new Map<string, Edge[]>();
  for (const edge of edges) if (!below.get(edge.from)?.push(edge)) below.set(edge.from, [edge]);
  const receivers = new Map<string, string[]>();
  for (const { node, port } of ports) {
    if (!unserved.has(node) && !receivers.get(node)?.push(port)) receivers.set(node, [port]);
  }
  const entries: SwitchEntry[] = [{ node: root, ...(rootPort !== undefined && { in: rootPort }), out: [] }];
  for (const entry of entries) {
    const leaving = (below.get(entry.node) ?? []).sort((one, other) => (one.to < other.to ? -1 : 1));
    const outputs = leaving.map(({ fromPort, link }) => (fromPort ?? link) as string);
    entry.out = [...new Set([...outputs, ...(receivers.get(entry.node) ?? [])])].sort();
    for (const { to, toPort, link } of leaving) entries.push({ node: to, in: toPort ?? link, out: [] });
  }
  return entries;
}
