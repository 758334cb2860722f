import type { Edge, Trigger } from '../../protocol/sessions.js';
import type { Step } from '../contract.js';
import { findLink, findNode, type Graph, type GraphChange, linkId, NONE, nodeId } from './graph.js';

const MOST_NAMED = 100;

/**
 * The links and nodes whose change caused a repair: those that changed and that the repair touches, or else all that
 * changed. Without `change`, what is down or gone now.
 */
export function triggerOf(step: Step, graph: Graph, change?: GraphChange): Trigger {
  const edges = [step, step.backup].flatMap((diff): Edge[] => diff?.removed.concat(diff.added, diff.reweighted) ?? []);
  const changedNodes = new Set(change?.nodes);
  const touchedNodes = change && changedNodes.size === 0 ? [] : nodesOf(edges, step.unreachable);
  const nodes = touchedNodes.filter((id) => (change ? changedNodes.has(id) : !graph.nodeUp[findNode(graph, id)]));
  const { linkFrom, linkTo } = graph.shape;
  const changed = change
    ? ownChanges(change, (link) => [linkFrom[link], linkTo[link]].some((end) => changedNodes.has(nodeId(graph, end))))
    : undefined;
  const links = [...new Set(edges.map(({ link }) => link))].filter((id): id is string => {
    if (id === undefined) return false;
    const link = findLink(graph, id);
    return link === NONE ? nodes.length === 0 : (changed?.has(link) ?? !graph.linkUp[link]);
  });
  if (links.length + nodes.length > 0 || !changed)
    return { links: links.slice(0, MOST_NAMED), nodes: nodes.slice(0, MOST_NAMED) };
  return {
    links: [...changed].slice(0, MOST_NAMED).map((link) => linkId(graph, link)),
    nodes: [...changedNodes].slice(0, MOST_NAMED),
  };
}

function nodesOf(edges: readonly Edge[], others: readonly string[]): string[] {
  return [...new Set([...edges.flatMap(({ from, to, path = [] }) => [from, to, ...path]), ...others])];
}

const known = new WeakMap<GraphChange, Set<number>>();

/** The links that changed by themselves, rather than with a node. All the sessions on a topology share the set. */
function ownChanges(change: GraphChange, isAtChangedNode: (link: number) => boolean): Set<number> {
  const links =
    known.get(change) ?? new Set([...change.worsened, ...change.improved].filter((link) => !isAtChangedNode(link)));
  known.set(change, links);
  return links;
}
