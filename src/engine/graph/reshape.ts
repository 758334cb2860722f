/** Adding and removing nodes and links. The graph is built again, so its indexes change and its ids do not. */
import { quote, Refusal } from '../../protocol/refusal.js';
import type { TopologyDocument, TopologyPatch } from '../../protocol/topologies.js';
import { UNMETERED } from '../meter.js';
import { buildGraph } from './build.js';
import { carryCableNumbers } from './cable-numbers.js';
import { cableOf, linksAt, portAt } from './cables.js';
import { describeGraph } from './describe.js';
import { findLinks } from './find-links.js';
import { findLink, findNode, type Graph, NONE, nodeId } from './graph.js';
import { baseId } from './link-ids.js';
import { linksOnPort, portsOf } from './ports.js';
import { namesNode, resolveNode } from './resolve.js';

type Link = TopologyDocument['links'][number];

/** Removals come first. */
export interface Reshaping {
  remove: { nodes: number[]; links: number[] };
  add: Required<TopologyDocument>;
}

/** Undefined when all that is added is there already, and all that is removed is gone. */
export function resolveReshaping(graph: Graph, { add = {}, remove = {} }: TopologyPatch): Reshaping | undefined {
  // Built on their own, the additions are checked as an upload is, and errors give their place in the patch.
  buildGraph({ nodes: add.nodes, links: add.links ?? [] });
  const nodes = new Set(remove.nodes?.flatMap((id) => unlessGone(() => [resolveNode(graph, `${id}`, UNMETERED)])));
  const named = remove.links?.flatMap((name, at) => unlessGone(() => findLinks(graph, name, `remove.links[${at}]`)));
  const links = new Set(named?.flatMap(([link]) => cableOf(graph, link)));
  const { linkFrom, linkTo } = graph.shape;
  for (let link = 0; nodes.size > 0 && link < linkFrom.length; link++) {
    if (nodes.has(linkFrom[link]) || nodes.has(linkTo[link])) links.add(link);
  }
  const newNodes = add.nodes?.filter(({ id }) => [NONE, ...nodes].includes(findNode(graph, `${id}`))) ?? [];
  const cables = new Set<string>();
  const listed = new Set(add.nodes?.map(({ id }) => `${id}`));
  const idOf = (end: string | number): string => {
    const [node] = listed.has(`${end}`) || !namesNode(graph, `${end}`) ? [] : [resolveNode(graph, `${end}`, UNMETERED)];
    return node === undefined || nodes.has(node) ? `${end}` : nodeId(graph, node);
  };
  const resolved = (add.links ?? []).map((link) => ({ ...link, from: idOf(link.from), to: idOf(link.to) }));
  // Where two additions replace on one port, the later counts.
  const replacers = new Map(
    resolved.flatMap((link) => (link.replace ? portsOf(link).map((port) => [JSON.stringify(port), link]) : [])),
  );
  const isReplaced = (link: Link): boolean =>
    portsOf(link).some((port) => baseId(replacers.get(JSON.stringify(port)) ?? link) !== baseId(link));
  for (const link of new Set(replacers.values())) {
    const same = sameCable(graph, link);
    for (const port of isReplaced(link) ? [] : portsOf(link))
      for (const other of linksOnPort(graph, ...port)) if (!same.includes(other)) links.add(other);
  }
  const newLinks = resolved.filter((link, at) => {
    if (isReplaced(link)) return false;
    const isParallel = link.id !== undefined && (link.fromPort ?? link.toPort) === undefined;
    if (!isParallel && cables.has(baseId(link))) return false;
    cables.add(baseId(link));
    return !isPresent(graph, link, links, `add.links[${at}]`);
  });
  if (nodes.size + links.size + newNodes.length + newLinks.length === 0) return undefined;
  return { remove: { nodes: [...nodes], links: [...links] }, add: { nodes: newNodes, links: newLinks } };
}

export function reshape(graph: Graph, { remove, add }: Reshaping): Graph {
  const { nodes, links } = describeGraph(graph);
  const [goneNodes, goneLinks] = [new Set(remove.nodes), new Set(remove.links)];
  const kept = [...links.keys()].filter((link) => !goneLinks.has(link));
  const built = buildGraph(
    {
      nodes: [...nodes.filter((_, node) => !goneNodes.has(node)), ...add.nodes],
      links: [...kept.map((link) => links[link]), ...add.links],
    },
    [],
  );
  return carryCableNumbers(graph, built, (link) => kept[link] ?? NONE);
}

/** The links of the graph that could be this one. */
function sameCable(graph: Graph, added: Link): number[] {
  const { fromPort = '', toPort = '' } = added;
  const [from, to] = [added.from, added.to].map((end) => findNode(graph, `${end}`));
  const { linkFrom, linkTo } = graph.shape;
  // One port is enough to know a cable by, if the other is not contradicted.
  const hasPorts = (link: number): boolean => {
    const ends = [
      [portAt(graph, link, from), `${fromPort}`],
      [portAt(graph, link, to), `${toPort}`],
    ];
    const known = ends.filter(([held, given]) => held !== '' && given !== '');
    return (known.length > 0 ? known : ends).every(([held, given]) => held === given);
  };
  const isSame = (link: number): boolean =>
    (linkFrom[link] ^ linkTo[link] ^ from) === to && (from === to || hasPorts(link));
  return from === NONE || to === NONE ? [] : linksAt(graph, from, from === to).filter(isSame);
}

function isPresent(graph: Graph, added: Link, removed: ReadonlySet<number>, where: string): boolean {
  const { id, fromPort = '', toPort = '' } = added;
  const same = sameCable(graph, added).filter((link) => !removed.has(link));
  const holder = id === undefined ? NONE : findLink(graph, `${id}`);
  if (holder !== NONE && !removed.has(holder) && !same.includes(holder)) {
    const detail = `${where} has the id ${quote(`${id}`)} of a link with other ends or ports. Remove that one, or choose another id.`;
    throw new Refusal('invalid-topology', detail);
  }
  // With no ports, only a new id can tell a parallel link from a repeat.
  return id === undefined || `${fromPort}${toPort}` !== '' ? same.length > 0 : same.includes(holder);
}

function unlessGone<T>(find: () => T[]): T[] {
  try {
    return find();
  } catch (error) {
    if (error instanceof Refusal && error.code === 'unknown-node') return [];
    throw error;
  }
}
