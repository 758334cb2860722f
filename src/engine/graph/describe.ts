import type { Topology } from '../../protocol/topologies.js';
import { linkAttributes, nodeAttributes } from './attributes.js';
import { describeEdge, type Graph, nodeId } from './graph.js';
import { stringAt } from './strings.js';

const hasAttributes = ({ attributes }: Graph): boolean => Object.keys(attributes).length > 0;

export function describeNode(graph: Graph, node: number): Topology['nodes'][number] {
  const { labels, lat, lon } = graph.shape;
  const described: Topology['nodes'][number] = { id: nodeId(graph, node) };
  const label = stringAt(labels, node);
  if (label !== '') described.label = label;
  if (!Number.isNaN(lat[node])) Object.assign(described, { lat: lat[node], lon: lon[node] });
  if (!graph.nodeUp[node]) described.up = false;
  return hasAttributes(graph) ? { ...described, ...nodeAttributes(graph.attributes, node) } : described;
}

function describeLink(graph: Graph, link: number): Topology['links'][number] {
  const { link: id, from, to, weight, fromPort, toPort } = describeEdge(graph, link, graph.shape.linkFrom[link]);
  const described: Topology['links'][number] = { id: id as string, from, to, weight };
  if (fromPort !== undefined) described.fromPort = fromPort;
  if (toPort !== undefined) described.toPort = toPort;
  if (!graph.linkUp[link]) described.up = false;
  return hasAttributes(graph) ? { ...described, ...linkAttributes(graph.attributes, link) } : described;
}

/** The document that builds this very graph again, with the same numbering. */
export function describeGraph(graph: Graph): Topology {
  return {
    nodes: Array.from({ length: graph.shape.nodeCount }, (_, node) => describeNode(graph, node)),
    links: Array.from({ length: graph.shape.linkCount }, (_, link) => describeLink(graph, link)),
  };
}
