import type { Edge } from '../../protocol/sessions.js';
import type { Attributes } from './attributes.js';
import { findString, type Strings, stringAt } from './strings.js';

/** In place of the index of a node, a link or a component. */
export const NONE = -1;

/** What a PATCH changes only when it adds or removes something. Other versions share this object. */
export interface Shape {
  readonly nodeCount: number;
  readonly linkCount: number;
  readonly nodeIds: Strings;
  readonly labels: Strings;
  /** NaN where a node has no coordinates. */
  readonly lat: Float64Array;
  readonly lon: Float64Array;
  readonly linkIds: Strings;
  readonly linkFrom: Int32Array;
  readonly linkTo: Int32Array;
  readonly fromPorts: Strings;
  readonly toPorts: Strings;
  /** By link: see `cableNumber`. Absent when all are 0. */
  readonly cableNumbers?: Int32Array;
  /** Node v's arcs are firstArc[v] up to firstArc[v + 1]. A link is an arc each way; a self-loop has none. */
  readonly firstArc: Int32Array;
  readonly arcTarget: Int32Array;
  readonly arcLink: Int32Array;
}

/** One version of a topology: immutable, and plain data, so that it can be posted to a worker thread. */
export interface Graph {
  readonly shape: Shape;
  /** As configured, whether the link is up or not. */
  readonly linkWeight: Float64Array;
  readonly linkUp: Uint8Array;
  readonly nodeUp: Uint8Array;
  readonly attributes: Attributes;
  /** Infinity when the link or one of its ends is down. */
  readonly arcWeight: Float64Array;
  /** Equal for nodes that can reach each other; -1 for a node that is down. */
  readonly component: Int32Array;
}

/** How a graph differs from the one before it, as links of the new graph. */
export interface GraphChange {
  /** New, restored, cheaper, faster or wider, or with other tags, risks, ports or hosts. */
  readonly improved: readonly number[];
  /** Dead, dearer, slower or narrower, or with other such words. Links that were dropped are in neither list. */
  readonly worsened: readonly number[];
  /** The same cables under other ids. */
  readonly renamed?: readonly number[];
  /** The ids of the links that were dropped, or given other ends. */
  readonly dropped?: readonly string[];
  /** The ids of the nodes that went down or up, came or went, or got other attributes. */
  readonly nodes?: readonly string[];
  /** The last host, or the last link with unequal directions, may have gone. */
  readonly mayBecomeSymmetric?: boolean;
}

export const nodeId = (graph: Graph, node: number): string => stringAt(graph.shape.nodeIds, node);
export const linkId = (graph: Graph, link: number): string => stringAt(graph.shape.linkIds, link);

/** The node's index, or NONE. */
export const findNode = (graph: Graph, id: string): number => findString(graph.shape.nodeIds, id);

/** The indexes of those that exist, in rising order. */
export const findNodes = (graph: Graph, ids: readonly string[]): number[] =>
  ids
    .map((id) => findNode(graph, id))
    .filter((node) => node !== NONE)
    .sort((a, b) => a - b);

/** The link's index, or NONE. */
export const findLink = (graph: Graph, id: string): number => findString(graph.shape.linkIds, id);

/** True while the link and both its ends are up. */
export const isLive = ({ shape, linkUp, nodeUp }: Graph, link: number): boolean =>
  Boolean(linkUp[link] && nodeUp[shape.linkFrom[link]] && nodeUp[shape.linkTo[link]]);

const SHARE_EDGES_UP_TO_LINKS = 1 << 17;
const sharedEdges = new WeakMap<Shape, (Edge | undefined)[]>();

/** The link as a tree edge that leaves the node `from`. All trees on a topology share it, so it must not be changed. */
export function linkEdge(graph: Graph, link: number, from: number, weight: number): Edge {
  const { shape } = graph;
  if (shape.linkCount > SHARE_EDGES_UP_TO_LINKS) return describeEdge(graph, link, from, weight);
  let edges = sharedEdges.get(shape);
  if (!edges) {
    edges = new Array(2 * shape.linkCount);
    sharedEdges.set(shape, edges);
  }
  const slot = 2 * link + Number(shape.linkFrom[link] === from);
  if (edges[slot]?.weight !== weight) edges[slot] = describeEdge(graph, link, from, weight);
  return edges[slot] as Edge;
}

/** Like `linkEdge`, but a new object. */
export function describeEdge(graph: Graph, link: number, from: number, weight = graph.linkWeight[link]): Edge {
  const { linkFrom, linkTo, fromPorts, toPorts } = graph.shape;
  const forward = linkFrom[link] === from;
  const edge: Edge = {
    from: nodeId(graph, from),
    to: nodeId(graph, forward ? linkTo[link] : linkFrom[link]),
    weight,
    link: linkId(graph, link),
  };
  const fromPort = stringAt(forward ? fromPorts : toPorts, link);
  const toPort = stringAt(forward ? toPorts : fromPorts, link);
  if (fromPort !== '') edge.fromPort = fromPort;
  if (toPort !== '') edge.toPort = toPort;
  return edge;
}

export function describeDirection(graph: Graph, direction: number): { link: string; from: string; to: string } {
  const link = direction >> 1;
  const ends = [nodeId(graph, graph.shape.linkFrom[link]), nodeId(graph, graph.shape.linkTo[link])];
  return { link: linkId(graph, link), from: ends[direction & 1], to: ends[1 - (direction & 1)] };
}

/** Completes a graph from its shape and the state of its links and nodes. */
export function assemble(
  shape: Shape,
  linkWeight: Float64Array,
  linkUp: Uint8Array,
  nodeUp: Uint8Array,
  attributes: Attributes,
): Graph {
  const { nodeCount, firstArc, arcTarget, arcLink } = shape;
  const arcWeight = new Float64Array(arcTarget.length).fill(Infinity);
  const component = new Int32Array(nodeCount).fill(-1);
  const stack = new Int32Array(nodeCount);
  for (let start = 0; start < nodeCount; start++) {
    if (component[start] >= 0 || !nodeUp[start]) continue;
    component[start] = start;
    stack[0] = start;
    for (let size = 1; size > 0; ) {
      const node = stack[--size];
      for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
        const next = arcTarget[arc];
        if (!linkUp[arcLink[arc]] || !nodeUp[next]) continue;
        arcWeight[arc] = linkWeight[arcLink[arc]];
        if (component[next] >= 0) continue;
        component[next] = start;
        stack[size++] = next;
      }
    }
  }
  return { shape, linkWeight, linkUp, nodeUp, attributes, arcWeight, component };
}
