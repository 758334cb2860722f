/** Links with the same ends and the same ports are one cable, listed twice: discovery reports it from both ends. */
import { quote } from '../../protocol/refusal.js';
import type { TopologyDocument } from '../../protocol/topologies.js';
import { directionOf } from './directions.js';
import { describeDirection, findNode, type Graph, NONE, type Shape } from './graph.js';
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

const knownRepeats = new WeakMap<Shape, Map<number, readonly number[]>>();

/** For each link of a cable that is listed more than once: all links of that cable, in rising order. */
export function repeatedCables(graph: Graph): ReadonlyMap<number, readonly number[]> {
  const { shape } = graph;
  let repeats = knownRepeats.get(shape);
  if (repeats) return repeats;
  repeats = new Map();
  const { nodeCount, firstArc, arcTarget, arcLink } = shape;
  const listings = new Map<number, number[]>();
  for (let node = 0; node < nodeCount; node++) {
    listings.clear();
    for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
      if (arcTarget[arc] < node) continue;
      const cable = cableNumber(graph, arcLink[arc]) * nodeCount + arcTarget[arc];
      if (!listings.get(cable)?.push(arcLink[arc])) listings.set(cable, [arcLink[arc]]);
    }
    for (const links of listings.values()) if (links.length > 1) for (const link of links) repeats.set(link, links);
  }
  knownRepeats.set(shape, repeats);
  return repeats;
}

/** The link and all others of its cable, in rising order. Parallel links with no ports are separate cables. */
export const cableOf = (graph: Graph, link: number): readonly number[] => repeatedCables(graph).get(link) ?? [link];

/** The links of an upload with each cable down or drained as a whole, and a warning if any is listed more than once. */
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
    const [isDown, isDrained] = [
      twins.some((twin) => links[twin].up === false),
      twins.some((twin) => links[twin].drain),
    ];
    for (const twin of twins)
      joined[twin] = { ...links[twin], ...(isDown && { up: false }), ...(isDrained && { drain: true }) };
  }
  if (repeated.length === 0) return { links: joined, warnings: [] };
  const which = repeated.length === 1 ? 'One cable is' : `${repeated.length} cables are`;
  const warning = `${which} listed more than once, with the same ends and ports, such as ${quote(repeated[0][0])}. The links of a cable fail together, and have one capacity, the smaller. List each once, with "reverse" where its directions differ.`;
  return { links: joined, warnings: [warning] };
}

/**
 * Which of the cables between its two nodes a link is. A cable keeps its number in every later version of the topology,
 * whatever ids it is given. Nearly all numbers are 0.
 */
export const cableNumber = ({ shape }: Graph, link: number): number => shape.cableNumbers?.[link] ?? 0;

/** The links between two nodes, in rising order. */
export function linksBetween({ shape }: Graph, one: number, other: number): number[] {
  const links: number[] = [];
  if (one === NONE || other === NONE) return links;
  const { firstArc, arcTarget, arcLink } = shape;
  const isOneSmaller = firstArc[one + 1] - firstArc[one] <= firstArc[other + 1] - firstArc[other];
  const [near, far] = isOneSmaller ? [one, other] : [other, one];
  for (let arc = firstArc[near]; arc < firstArc[near + 1]; arc++) if (arcTarget[arc] === far) links.push(arcLink[arc]);
  return links;
}

/** Names one direction of a cable in all versions of a topology. It is JSON, so any id is plain text in it. */
export const directionKey = (from: string, to: string, cable: number): string =>
  JSON.stringify(cable === 0 ? [from, to] : [from, to, cable]);

export const DIRECTION_KEY_START = '[';

export function keyOfDirection(graph: Graph, direction: number): string {
  const { from, to } = describeDirection(graph, direction);
  return directionKey(from, to, cableNumber(graph, direction >> 1));
}

const knownDirections = new WeakMap<Shape, Map<string, readonly number[]>>();

/** The direction that a key names, on each link that lists the cable. Empty when the cable is gone. */
export function findDirections(graph: Graph, key: string): readonly number[] {
  if (!key.startsWith(DIRECTION_KEY_START)) return [];
  if (!knownDirections.has(graph.shape)) knownDirections.set(graph.shape, new Map());
  const known = knownDirections.get(graph.shape) as Map<string, readonly number[]>;
  let directions = known.get(key);
  if (!directions) {
    const [from, to, cable = 0] = JSON.parse(key);
    const start = findNode(graph, from);
    directions = linksBetween(graph, start, findNode(graph, to))
      .filter((link) => cableNumber(graph, link) === cable)
      .map((link) => directionOf(graph, link, start));
    known.set(key, directions);
  }
  return directions;
}
