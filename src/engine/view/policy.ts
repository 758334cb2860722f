import { type Algorithm, type Options, TRAITS } from '../../protocol/options.js';
import type { SessionOptions } from '../../protocol/sessions.js';
import { wordsAt } from '../graph/attributes.js';
import { cableOf, linksAt, repeatedCables } from '../graph/cables.js';
import { delayOf, weightOf } from '../graph/directions.js';
import { findLink, findNode, type Graph, NONE } from '../graph/graph.js';

/** The part of a session's options that its view depends on. Sessions with equal policies share one view. */
export interface Policy extends Pick<Options, 'minimize' | 'avoid' | 'requireAny' | 'requireAll'> {
  /** Traffic may flow either way, so a link costs the larger of its two directions. */
  isUndirected?: true;
  /** A cable that is listed twice must not count as two paths, or as twice the capacity. */
  hasOneLinkPerCable?: true;
  /** With this, what is drained counts as down, but for the exceptions. `hosts` are drained nodes that stay as hosts. */
  drained?: Exceptions & { hosts: number[] };
}

/** The drained nodes that a session may cross, and the links that it may use although they, or such a node, are drained. */
export interface Exceptions {
  links: number[];
  nodes: number[];
}

export type PolicySource = SessionOptions & { algorithm: Algorithm };

export const isDirected = ({ root, algorithm }: PolicySource): boolean =>
  root !== undefined && TRAITS[algorithm].edgesAreLinks;

/** What has no effect on this graph is left out, so that more sessions share a view. */
export function policyOf({ attributes }: Graph, definition: PolicySource): Policy {
  const { minimize, avoid, requireAny, requireAll, bandwidth } = definition;
  const matters = attributes.reverseWeight ?? attributes.reverseDelay ?? attributes.isHost;
  return {
    minimize: minimize === 'weight' ? undefined : minimize,
    avoid,
    requireAny,
    requireAll,
    isUndirected: !isDirected(definition) && matters ? true : undefined,
    hasOneLinkPerCable: definition.protected || bandwidth !== undefined ? true : undefined,
  };
}

export const isRestrictive = ({ avoid, requireAny, requireAll }: Policy): boolean =>
  (avoid ?? requireAny ?? requireAll) !== undefined;

/** 1 for each node that is up and not avoided. */
export function usableNodes(graph: Graph, { avoid = {}, drained }: Policy): Uint8Array {
  const tags = new Set(avoid.tags);
  const usable = graph.nodeUp.map(
    (up, node) => up & Number(!wordsAt(graph.attributes.nodeTags, node).some((tag) => tags.has(tag))),
  );
  for (const id of avoid.nodes ?? []) {
    const node = findNode(graph, `${id}`);
    if (node !== NONE) usable[node] = 0;
  }
  const { nodeDrain } = graph.attributes;
  const staying = new Set(drained && [...drained.nodes, ...drained.hosts]);
  return drained && nodeDrain
    ? usable.map((isUsable, node) => (nodeDrain[node] && !staying.has(node) ? 0 : isUsable))
    : usable;
}

export function hostsOf({ attributes: { isHost }, shape }: Graph, { drained }: Policy): Float64Array | undefined {
  if (!drained?.hosts.length) return isHost;
  const hosts = isHost?.slice() ?? new Float64Array(shape.nodeCount);
  for (const node of drained.hosts) hosts[node] = 1;
  return hosts;
}

const MEASURES = { weight: weightOf, delay: delayOf, hops: (): number => 1 };

/** Links that are down count too, so that a failure does not change which guarantees hold. */
export function hasEqualDirections(graph: Graph, { minimize = 'weight', isUndirected }: Policy): boolean {
  const measure = MEASURES[minimize];
  return isUndirected ?? graph.linkWeight.every((_, link) => measure(graph, 2 * link) === measure(graph, 2 * link + 1));
}

/** By direction: what it costs, and Infinity where the link is down or forbidden. */
export function costsOf(graph: Graph, policy: Policy, usable: Uint8Array): Float64Array {
  const { minimize = 'weight', avoid = {}, requireAny = [], requireAll = [] } = policy;
  const { linkCount, linkFrom, linkTo } = graph.shape;
  const { linkTags } = graph.attributes;
  const passes = (linkTags?.lists ?? [[]]).map(
    (tags) =>
      requireAll.every((tag) => tags.includes(tag)) &&
      (requireAny.length === 0 || requireAny.some((tag) => tags.includes(tag))),
  );
  const named = avoid.links?.map((id) => findLink(graph, `${id}`)).filter((link) => link !== NONE) ?? [];
  const hasAvoidedTag = linkTags?.lists.map((tags) => avoid.tags?.some((tag) => tags.includes(tag))) ?? [];
  const tagged = hasAvoidedTag.includes(true)
    ? [...graph.linkUp.keys()].filter((link) => hasAvoidedTag[linkTags?.listOf[link] ?? 0])
    : [];
  const avoided = new Set([...named, ...tagged].flatMap((link) => cableOf(graph, link)));
  const { drained } = policy;
  if (drained) {
    const { linkDrain } = graph.attributes;
    const excepted = new Set(drained.links.flatMap((link) => cableOf(graph, link)));
    const closed = [...(linkDrain?.keys() ?? [])]
      .filter((link) => linkDrain?.[link])
      .concat(drained.nodes.flatMap((node) => linksAt(graph, node)));
    for (const link of closed) if (!excepted.has(link)) avoided.add(link);
  }
  const measure = MEASURES[minimize];
  const costs = new Float64Array(2 * linkCount).fill(Infinity);
  for (let link = 0; link < linkCount; link++) {
    if (!graph.linkUp[link] || !usable[linkFrom[link]] || !usable[linkTo[link]]) continue;
    if (!passes[linkTags?.listOf[link] ?? 0] || avoided.has(link)) continue;
    const [forth, back] = [measure(graph, 2 * link), measure(graph, 2 * link + 1)];
    costs[2 * link] = policy.isUndirected ? Math.max(forth, back) : forth;
    costs[2 * link + 1] = policy.isUndirected ? Math.max(forth, back) : back;
  }
  for (const listings of policy.hasOneLinkPerCable ? new Set(repeatedCables(graph).values()) : []) {
    // The cheapest stands for the cable, so that the order of the links does not matter.
    const price = (link: number): number => costs[2 * link] + costs[2 * link + 1];
    const kept = listings.reduce((best, link) => (price(link) < price(best) ? link : best));
    for (const link of listings) if (link !== kept) costs.fill(Infinity, 2 * link, 2 * link + 2);
  }
  return costs;
}
