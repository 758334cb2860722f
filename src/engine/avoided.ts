/** `avoid.links` names links by id, and ids can change. So the memo holds each one's cable, and the ids follow that. */
import type { Definition, Json, Saved } from './contract.js';
import { cableNumber, linksBetween, portAt } from './graph/cables.js';
import { findLink, findNode, type Graph, linkId, NONE, nodeId } from './graph/graph.js';

export const AVOIDED = '$avoided';

type Cable = [id: string, from: string, to: string, fromPort: string, toPort: string, number: number];

function describeCable(graph: Graph, link: number): Cable {
  const [from, to] = [graph.shape.linkFrom[link], graph.shape.linkTo[link]].sort((one, other) =>
    nodeId(graph, one) < nodeId(graph, other) ? -1 : 1,
  );
  const ports = [portAt(graph, link, from), portAt(graph, link, to)] as const;
  return [linkId(graph, link), nodeId(graph, from), nodeId(graph, to), ...ports, cableNumber(graph, link)];
}

/** By its ends and ports, and by its id only where those match nothing. */
function findCable(graph: Graph, [id, from, to, fromPort, toPort, number]: Cable): number {
  const [start, end, named] = [findNode(graph, from), findNode(graph, to), findLink(graph, id)];
  const listings = linksBetween(graph, start, end).filter((link) =>
    fromPort + toPort === ''
      ? cableNumber(graph, link) === number
      : portAt(graph, link, start) === fromPort && portAt(graph, link, end) === toPort,
  );
  return listings.length === 0 || listings.includes(named) ? named : listings[0];
}

/** The definition with the ids that its avoided cables have in this graph, and the entry of the memo if that changes. */
export function followAvoided(
  definition: Definition,
  graph: Graph,
  memo: Saved['memo'],
): { definition: Definition; memo: [string, Json][] } {
  const { avoid } = definition;
  const stored = memo.get(AVOIDED) as Cable[] | undefined;
  if (!avoid?.links?.length) return { definition, memo: stored ? [[AVOIDED, null]] : [] };
  const known = new Map(stored?.map((cable) => [cable[0], cable]));
  const cables: Cable[] = [];
  const links = avoid.links.map((id) => {
    const old = known.get(`${id}`);
    const link = old ? findCable(graph, old) : findLink(graph, `${id}`);
    // A cable that is gone is remembered, since it may come back under another id.
    const cable = link === NONE ? old : describeCable(graph, link);
    if (cable) cables.push(cable);
    return cable?.[0] ?? id;
  });
  const isRenamed = links.some((id, at) => id !== avoid.links?.[at]);
  return {
    definition: isRenamed ? { ...definition, avoid: { ...avoid, links } } : definition,
    memo: JSON.stringify(cables) === JSON.stringify(stored) ? [] : [[AVOIDED, cables]],
  };
}
