import { quote, Refusal } from '../../protocol/refusal.js';
import type { LinkName } from '../../protocol/topologies.js';
import { UNMETERED } from '../meter.js';
import { linksAt, portAt } from './cables.js';
import { findLink, type Graph, NONE } from './graph.js';
import { resolveNode } from './resolve.js';

/** A link, and whether it was named from its `to` end. */
export type NamedLink = [link: number, isFlipped: boolean];

/** The links that fit all that the name gives: an id, both ends, or one end and its port. There may be none. */
export function findLinks(graph: Graph, { id, from, to, fromPort, toPort }: LinkName, where: string): NamedLink[] {
  const hasEnds = from !== undefined && to !== undefined;
  const hasPort = (from !== undefined && fromPort !== undefined) || (to !== undefined && toPort !== undefined);
  const hasStrayPort = (from === undefined && fromPort !== undefined) || (to === undefined && toPort !== undefined);
  if (hasStrayPort || !(hasEnds || hasPort || (id !== undefined && (from ?? to) === undefined))) {
    const detail = `Name ${where} by "id", by both "from" and "to", or by "from" and "fromPort".`;
    throw new Refusal('invalid-field', detail);
  }
  const named = id === undefined ? undefined : findLink(graph, String(id));
  if (named === NONE) return [];
  const [one, other] = [from, to].map((end) => (end === undefined ? end : resolveNode(graph, String(end), UNMETERED)));
  const end = one ?? other;
  if (end === undefined) return [[named as number, false]];
  const { linkFrom, linkTo } = graph.shape;
  const fits = (link: number, node: number, wanted?: number, port?: string | number): boolean =>
    (wanted ?? node) === node && (port === undefined || String(port) === portAt(graph, link, node));
  return linksAt(graph, end, one === other).flatMap((link): NamedLink[] => {
    if ((named ?? link) !== link) return [];
    if (fits(link, linkFrom[link], one, fromPort) && fits(link, linkTo[link], other, toPort)) return [[link, false]];
    return fits(link, linkTo[link], one, fromPort) && fits(link, linkFrom[link], other, toPort) ? [[link, true]] : [];
  });
}

export function unknownLink({ id, from, to, fromPort, toPort }: LinkName): Refusal {
  const end = (node?: string | number, port?: string | number): string[] =>
    node === undefined ? [] : [(port === undefined ? '' : `port ${quote(`${port}`)} of `) + quote(`${node}`)];
  const ends = [...end(from, fromPort), ...end(to, toPort)];
  const which = id === undefined ? '' : ` ${quote(String(id))}`;
  const where = ends.length === 0 ? '' : ends.length === 1 ? ` at ${ends[0]}` : ` between ${ends.join(' and ')}`;
  const advice = 'GET the topology to see its links, or PATCH it with "add".';
  return new Refusal('unknown-link', `The topology has no link${which}${where}. ${advice}`);
}
