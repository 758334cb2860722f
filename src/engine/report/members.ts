import { Refusal } from '../../protocol/refusal.js';
import type { Edge, Report, ReportOptions } from '../../protocol/sessions.js';
import type { Opening } from '../contract.js';
import { wordsAt } from '../graph/attributes.js';
import { delayOf, directionOf } from '../graph/directions.js';
import { findLink, findNode, type Graph, linkId, NONE, nodeId } from '../graph/graph.js';
import { risksOf } from '../graph/ports.js';
import { openTrees } from '../protected/engine.js';
import { countShared } from '../protected/sharing.js';
import { View } from '../view/view.js';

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

const MOST_SHARED_LISTED = 200_000;

type Sharing = Pick<Report['members'][number], 'shared' | 'sharedCount'>;

/** For the served members of a protected session: what would cut each one off. With one path, that is all of the path. */
export function describeSharing(
  { definition, graph: given, saved, meter }: Opening,
  options: ReportOptions,
): Map<string, Sharing> {
  const graph = given as Graph;
  const [root, risks] = [findNode(graph, definition.root as string), risksOf(graph)];
  const [first, second] = openTrees(View.of(graph, definition), root, saved, meter).map(({ forest }) => forest);
  const pairs = [
    [first, first],
    [second, second],
    [first, second],
  ];
  const all = new Map(pairs.flatMap(([one, other]) => [...countShared(one, other, root, risks)])).set(root, 0);
  const counts = [...all].filter(
    ([node]) => node !== NONE && (options.member ?? nodeId(graph, node)) === nodeId(graph, node),
  );
  if (options.shared === 'count')
    return new Map(counts.map(([node, sharedCount]) => [nodeId(graph, node), { sharedCount }]));
  const total = counts.reduce((sum, [, count]) => sum + count, 0);
  if (total > MOST_SHARED_LISTED) {
    const detail = `The report would list ${total} shared links and nodes, and the limit is ${MOST_SHARED_LISTED}. Ask for their numbers with ?shared=count, or for one member with ?member=.`;
    throw new Refusal('limit-exceeded', detail);
  }
  const list = (member: number, count: number): Sharing => {
    const paths = [first, second]
      .filter((tree) => count > 0 && tree.isMember(member))
      .map((tree) => {
        const nodes: number[] = [];
        for (let node = member; node !== root; node = tree.parent(node)) nodes.push(node);
        const links = nodes.reverse().map((node) => tree.link(node));
        return {
          links: new Set(links.map((link) => linkId(graph, link))),
          nodes: new Set(nodes.slice(0, -1).map((node) => nodeId(graph, node))),
          risks: new Set(links.flatMap((link) => wordsAt(risks, link))),
        };
      });
    const common = (kind: 'links' | 'nodes' | 'risks'): string[] =>
      [...(paths[0]?.[kind] ?? [])].filter((item) => paths.every((path) => path[kind].has(item)));
    return { shared: { links: common('links'), nodes: common('nodes'), risks: common('risks') } };
  };
  return new Map(counts.map(([node, count]) => [nodeId(graph, node), list(node, count)]));
}
