import { type Algorithm, type Options, TRAITS } from '../../protocol/options.js';
import type { SessionOptions } from '../../protocol/sessions.js';
import { wordsAt } from '../graph/attributes.js';
import { cableOf, repeatedCables } from '../graph/cables.js';
import { delayOf, weightOf } from '../graph/directions.js';
import { findLink, findNode, type Graph, NONE } from '../graph/graph.js';

/** The part of a session's options that its view depends on. Sessions with equal policies share one view. */
export interface Policy extends Pick<Options, 'minimize' | 'avoid' | 'requireAny' | 'requireAll'> {
  /** Traffic may flow either way, so a link costs the larger of its two directions. */
  isUndirected?: true;
  /** A cable that is listed twice must not count as two paths, or as twice the capacity. */
  hasOneLinkPerCable?: true;
}

export type PolicySource = SessionOptions & { algorithm: Algorithm };

/** What has no effect on this graph is left out, so that more sessions share a view. */
export function policyOf({ attributes }: Graph, definition: PolicySource): Policy {
  const { algorithm, root, minimize, avoid, requireAny, requireAll, bandwidth } = definition;
  const isDirected = root !== undefined && TRAITS[algorithm].edgesAreLinks;
  const matters = attributes.reverseWeight ?? attributes.reverseDelay ?? attributes.isHost;
  return {
    minimize: minimize === 'weight' ? undefined : minimize,
    avoid,
    requireAny,
    requireAll,
    isUndirected: !isDirected && matters ? true : undefined,
    hasOneLinkPerCable: definition.protected || bandwidth !== undefined ? true : undefined,
  };
}

export const isRestrictive = ({ avoid, requireAny, requireAll }: Policy): boolean =>
  (avoid ?? requireAny ?? requireAll) !== undefined;

/** 1 for each node that is up and not avoided. */
export function usableNodes(graph: Graph, { avoid = {} }: Policy): Uint8Array {
  const tags = new Set(avoid.tags);
  const usable = graph.nodeUp.map(
    (up, node) => up & Number(!wordsAt(graph.attributes.nodeTags, node).some((tag) => tags.has(tag))),
  );
  for (const id of avoid.nodes ?? []) {
    const node = findNode(graph, `${id}`);
    if (node !== NONE) usable[node] = 0;
  }
  return usable;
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
