/** Links with the same ends and the same ports are one cable, listed twice: discovery reports it from both ends. */
import { quote } from '../../protocol/refusal.js';
import type { TopologyDocument } from '../../protocol/topologies.js';
import type { Graph } from './graph.js';
import { baseId } from './link-ids.js';
import { stringAt } from './strings.js';

type Link = TopologyDocument['links'][number];

/** The port of the link at this end; empty when it has none. */
export function portAt({ shape }: Graph, link: number, node: number): string {
  return stringAt(shape.linkFrom[link] === node ? shape.fromPorts : shape.toPorts, link);
}

/** The links at a node. A self-loop has no arcs, so finding those takes a pass over all links. */
export function linksAt({ shape }: Graph, node: number, withLoops = false): number[] {
  const links = Array.from(shape.arcLink.subarray(shape.firstArc[node], shape.firstArc[node + 1]));
  for (let link = 0; withLoops && link < shape.linkCount; link++) {
    if (shape.linkFrom[link] === node && shape.linkTo[link] === node) links.push(link);
  }
  return links;
}

/** The link and all others of its cable, in rising order. Parallel links with no ports are separate cables. */
export function cableOf(graph: Graph, link: number): number[] {
  const { linkFrom, linkTo, firstArc } = graph.shape;
  const ends = [linkFrom[link], linkTo[link]];
  const ports = ends.map((end) => portAt(graph, link, end));
  if (ends[0] === ends[1] || ports.join('') === '') return [link];
  const [one, other] = ends.map((end) => firstArc[end + 1] - firstArc[end]);
  return linksAt(graph, ends[Number(other < one)]).filter((twin) =>
    ends.every((end, at) => (linkFrom[twin] === end || linkTo[twin] === end) && portAt(graph, twin, end) === ports[at]),
  );
}

/** The links of an upload with each cable down as a whole, and a warning if any is listed more than once. */
export function joinCables(links: readonly Link[]): { links: Link[]; warnings: string[] } {
  const cables = new Map<string, number[]>();
  links.forEach((link, index) => {
    if ((link.fromPort ?? link.toPort) === undefined) return;
    const key = baseId(link);
    if (!cables.get(key)?.push(index)) cables.set(key, [index]);
  });
  const repeated = [...cables].filter(([, twins]) => twins.length > 1);
  const joined = [...links];
  for (const [, twins] of repeated) {
    if (twins.some((twin) => links[twin].up === false))
      for (const twin of twins) joined[twin] = { ...links[twin], up: false };
  }
  if (repeated.length === 0) return { links: joined, warnings: [] };
  const which = repeated.length === 1 ? 'One cable is' : `${repeated.length} cables are`;
  const warning = `${which} listed more than once, with the same ends and ports, such as ${quote(repeated[0][0])}. The links of a cable fail and are restored together. List each once, with "reverse" where its directions differ.`;
  return { links: joined, warnings: [warning] };
}
