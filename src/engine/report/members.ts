import type { Edge, Report } from '../../protocol/sessions.js';
import { wordsAt } from '../graph/attributes.js';
import { delayOf, directionOf } from '../graph/directions.js';
import { findLink, findNode, type Graph } from '../graph/graph.js';
import { risksOf } from '../graph/ports.js';

/** For each vertex of a rooted tree, the sum of a measure over its path from the root. */
export function sumsFrom(root: string, edges: readonly Edge[], measure: (edge: Edge) => number): Map<string, number> {
  const leaving = new Map<string, Edge[]>();
  for (const edge of edges) if (!leaving.get(edge.from)?.push(edge)) leaving.set(edge.from, [edge]);
  const sums = new Map([[root, 0]]);
  for (const [vertex, sum] of sums)
    for (const edge of leaving.get(vertex) ?? []) sums.set(edge.to, sum + measure(edge));
  return sums;
}

export function delayOfEdge(graph: Graph, { link, from }: Edge): number {
  return delayOf(graph, directionOf(graph, findLink(graph, link as string), findNode(graph, from)));
}

/** Gives, for a member, what its paths in the two trees have in common, besides the root and itself. */
export function sharing(
  graph: Graph,
  trees: readonly Iterable<Edge>[],
): (member: string) => NonNullable<Report['members'][number]['shared']> {
  const inbound = trees.map((edges) => new Map([...edges].map((edge) => [edge.to, edge])));
  return (member) => {
    const [one, other] = inbound.map((above) => {
      const path: Edge[] = [];
      for (let edge = above.get(member); edge; edge = above.get(edge.from)) path.push(edge);
      const links = path.reverse().map(({ link }) => link as string);
      const risks = links.flatMap((link) => wordsAt(risksOf(graph), findLink(graph, link)));
      return { links: new Set(links), nodes: new Set(path.slice(1).map(({ from }) => from)), risks: new Set(risks) };
    });
    const common = (kind: keyof typeof one): string[] => [...one[kind]].filter((item) => other[kind].has(item));
    return { links: common('links'), nodes: common('nodes'), risks: common('risks') };
  };
}
