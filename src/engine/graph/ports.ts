/** Ports that have several cables: a shared segment, or a cable that was moved and is still listed at its old place. */
import { quote } from '../../protocol/refusal.js';
import type { TopologyPatch } from '../../protocol/topologies.js';
import { UNMETERED } from '../meter.js';
import { type Attributes, type Words, withWords, wordsAt } from './attributes.js';
import { cableOf, linksAt, portAt, repeatedCables } from './cables.js';
import { findNode, type Graph, linkId, NONE, nodeId, type Shape } from './graph.js';
import { portName } from './link-ids.js';
import { namesNode, resolveNode } from './resolve.js';

type Ends = { from: string | number; to: string | number; fromPort?: string | number; toPort?: string | number };

/** The ports that a link names. */
export const portsOf = ({ from, to, fromPort = '', toPort = '' }: Ends): [node: string, port: string][] =>
  [[`${from}`, `${fromPort}`] as [string, string], [`${to}`, `${toPort}`] as [string, string]].filter(
    ([, port]) => port !== '',
  );

export function linksOnPort(graph: Graph, id: string, port: string): number[] {
  const node = findNode(graph, id);
  return node === NONE ? [] : linksAt(graph, node).filter((link) => portAt(graph, link, node) === port);
}

const areSeveralCables = (graph: Graph, links: readonly number[]): boolean =>
  links.length > 1 && links.length > cableOf(graph, links[0]).length;

const MOST_WARNINGS = 20;

/** For the ports on which a patch has added links. `graph` is the one after it. */
export function warnOfSharedPorts(graph: Graph, { add }: TopologyPatch): string[] {
  const warnings = new Set<string>();
  for (const [name, port] of add?.links?.flatMap(portsOf) ?? []) {
    if (warnings.size === MOST_WARNINGS || !namesNode(graph, name)) continue;
    const id = nodeId(graph, resolveNode(graph, name, UNMETERED));
    const links = linksOnPort(graph, id, port);
    if (!areSeveralCables(graph, links)) continue;
    const [one, other] = [links[0], links[links.length - 1]].map((link) => quote(linkId(graph, link)));
    warnings.add(
      `Port ${quote(port)} of ${quote(id)} has ${links.length} links, such as ${one} and ${other}. If a cable was moved, add its new link with "replace": true, which removes the others.`,
    );
  }
  return [...warnings];
}

const knownRisks = new WeakMap<Attributes, { shape: Shape; risks?: Words }>();

/** What can take several links down together: the `risks` of each one's cable, and a port that it shares, as `node@port`. */
export function risksOf(graph: Graph): Words | undefined {
  const { shape, attributes } = graph;
  const cached = knownRisks.get(attributes);
  if (cached?.shape === shape) return cached.risks;
  const rows = new Map<number, readonly string[]>();
  for (const [link, listings] of attributes.risks ? repeatedCables(graph) : [])
    rows.set(
      link,
      listings.flatMap((twin) => wordsAt(attributes.risks, twin)),
    );
  for (let node = 0; node < shape.nodeCount; node++) {
    const byPort = new Map<string, number[]>();
    for (let arc = shape.firstArc[node]; arc < shape.firstArc[node + 1]; arc++) {
      const link = shape.arcLink[arc];
      const port = portAt(graph, link, node);
      if (port !== '' && !byPort.get(port)?.push(link)) byPort.set(port, [link]);
    }
    for (const [port, links] of byPort) {
      for (const link of areSeveralCables(graph, links) ? links : [])
        rows.set(link, [...(rows.get(link) ?? wordsAt(attributes.risks, link)), portName(nodeId(graph, node), port)]);
    }
  }
  const risks =
    rows.size === 0 ? attributes.risks : withWords(attributes.risks, shape.linkCount, [...rows], (words) => words);
  knownRisks.set(attributes, { shape, risks });
  return risks;
}
