import { gunzipSync, gzipSync } from 'node:zlib';
import { hasLinkAttributes, linkAttributes } from '../../engine/graph/attributes.js';
import { buildGraph } from '../../engine/graph/build.js';
import { describeNode } from '../../engine/graph/describe.js';
import { describeEdge, type Graph } from '../../engine/graph/graph.js';
import { baseId } from '../../engine/graph/link-ids.js';
import type { LinkAttributes, Topology } from '../../protocol/topologies.js';

/**
 * A topology's snapshot, as gzipped JSON. Links are in columns of small numbers, which pack several times tighter than
 * their JSON form: a store serves nobody else while it takes a snapshot in.
 */
interface StoredGraph {
  nodes: Topology['nodes'];
  /** Empty where it is the one that the link's ends and ports generate. */
  ids: string[];
  /** The node's index, less that of the link before. */
  from: number[];
  /** The node's index, less that of the link's other end. */
  to: number[];
  weights: number[];
  /** Empty where there is none. */
  fromPorts: string[];
  toPorts: string[];
  up: number[];
  /** For the links that have any. */
  attributes?: [link: number, LinkAttributes][];
  /** Each link's cable number, or none if all are 0. Formats 1 and 2 lack this, and get them in the order of the links. */
  cables?: number[];
}

/** In a buffer of its own, which can move between threads. */
export function packGraph(graph: Graph): Uint8Array {
  const { nodeCount, linkFrom, linkTo } = graph.shape;
  const edges = Array.from(linkFrom, (from, link) => describeEdge(graph, link, from));
  const stored: StoredGraph = {
    nodes: Array.from({ length: nodeCount }, (_, node) => describeNode(graph, node)),
    ids: edges.map((edge) => (edge.link === baseId(edge) ? '' : (edge.link as string))),
    from: Array.from(linkFrom, (from, link) => from - (linkFrom[link - 1] ?? 0)),
    to: Array.from(linkTo, (to, link) => to - linkFrom[link]),
    weights: Array.from(graph.linkWeight),
    fromPorts: edges.map(({ fromPort = '' }) => fromPort),
    toPorts: edges.map(({ toPort = '' }) => toPort),
    up: Array.from(graph.linkUp),
    cables: Array.from(graph.shape.cableNumbers ?? []),
    attributes:
      Object.keys(graph.attributes).length === 0
        ? undefined
        : edges
            .map((_, link): [number, LinkAttributes] => [link, linkAttributes(graph.attributes, link)])
            .filter(([, values]) => hasLinkAttributes(values)),
  };
  return new Uint8Array(gzipSync(JSON.stringify(stored), { level: 4 }));
}

export function unpackGraph(packed: Uint8Array): Graph {
  const stored: StoredGraph = JSON.parse(gunzipSync(packed).toString());
  const { nodes } = stored;
  let from = 0;
  const links = stored.ids.map((id, link) => {
    from += stored.from[link];
    const ends = {
      from: nodes[from].id,
      to: nodes[from + stored.to[link]].id,
      fromPort: stored.fromPorts[link] || undefined,
      toPort: stored.toPorts[link] || undefined,
    };
    return { id: id || baseId(ends), weight: stored.weights[link], up: stored.up[link] === 1, ...ends };
  });
  for (const [link, attributes] of stored.attributes ?? []) Object.assign(links[link], attributes);
  return buildGraph({ nodes, links }, stored.cables);
}
