/** The terms of a usage record: the directions of links that a session uses, and what else it must be found by. */
import { hash } from 'node:crypto';
import { capacityOf } from '../../engine/graph/directions.js';
import { findLink, type Graph, linkId, NONE, nodeId, type Shape } from '../../engine/graph/graph.js';
import { UNTOTALLED } from '../../store/usage.js';
import { itemOf, type Listing } from '../records/catalog.js';
import { keyOf, topologyOwner } from '../records/codec.js';

/** Held by every session, so that one which is listed and not recorded shows in the count. */
export const RECORDED = 'recorded';
/** Between a claim and its release. */
export const CLAIMING = 'claiming';
/** Of format 1, or unreadable: its tree may change without a claim, so every change of the topology visits it. */
export const UNFENCED = 'unfenced';
/** A failure off its tree can change it: why a member is blocked, or the swaps that it has put off. */
export const SENSITIVE = 'sensitive';
export const RESERVING = 'reserving';
/** It has a member that waits for capacity. */
export const WAITING = 'waiting';
/** The amounts of these three count members. */
export const [UNREACHABLE, BLOCKED, UNPROTECTED] = ['unreachable', 'blocked', 'unprotected'];

/** Sessions on a metric are recorded here, if they have labels. */
export const METRIC_RECORD = 'metric-sessions';

export const recordKey = (topology: string | undefined): string =>
  topology === undefined ? METRIC_RECORD : keyOf(topologyOwner(topology));

/** Where a session is recorded: the record's key, and its holder there. */
export interface Address {
  topology?: string;
  key: string;
  item: string;
}

export const addressOf = (topology: string | undefined, listing: Listing): Address => ({
  topology,
  key: recordKey(topology),
  item: itemOf(listing),
});

const HASHED = '#';
const PLAIN = /^(?!#)[^\p{Control}\p{Surrogate}]{1,200}$/u;

/** Text that every store can hold in a key. */
const shortened = (text: string): string =>
  PLAIN.test(text) ? text : HASHED + hash('sha256', JSON.stringify(text), 'base64url');

/** By ids alone, so that it outlives any one version of the topology. The sign says whether it leaves the lower id. */
export const directionTerm = (link: string, from: string, to: string): string =>
  (from < to ? '>' : '<') + shortened(link);

export const linkTerms = (link: string): string[] => [`>${shortened(link)}`, `<${shortened(link)}`];
export const isDirection = (term: string): boolean => term[0] === '>' || term[0] === '<';

/** Held by a tree of one node, which has no link to be found by. */
export const nodeTerm = (id: string): string => `${UNTOTALLED}n${shortened(id)}`;
export const labelTerm = (name: string, value: string): string => `${UNTOTALLED}l${shortened(`${name}=${value}`)}`;

const hashedLinks = new WeakMap<Shape, Map<string, number>>();
const knownDirections = new WeakMap<Shape, Map<string, number>>();

function findShortened(graph: Graph, text: string): number {
  if (!text.startsWith(HASHED)) return findLink(graph, text);
  let links = hashedLinks.get(graph.shape);
  if (!links) {
    links = new Map();
    for (let link = 0; link < graph.shape.linkCount; link++) {
      const id = shortened(linkId(graph, link));
      if (id.startsWith(HASHED)) links.set(id, link);
    }
    hashedLinks.set(graph.shape, links);
  }
  return links.get(text) ?? NONE;
}

/** NONE when the term is no direction, or its link is gone. */
export function findDirection(graph: Graph, term: string): number {
  if (!isDirection(term)) return NONE;
  const { shape } = graph;
  if (!knownDirections.has(shape)) knownDirections.set(shape, new Map());
  const known = knownDirections.get(shape) as Map<string, number>;
  let direction = known.get(term);
  if (direction === undefined) {
    const link = findShortened(graph, term.slice(1));
    if (link === NONE) return NONE;
    const rises = nodeId(graph, shape.linkFrom[link]) < nodeId(graph, shape.linkTo[link]);
    direction = 2 * link + Number(rises !== (term[0] === '>'));
    known.set(term, direction);
  }
  return direction;
}

/** Amounts are whole bit/s, so that sums stay exact however often they rise and fall. */
export const BITS_PER_MEGABIT = 1e6;

/** Rounded down, so that a claim never counts more than the engine did. The factor undoes the product's own error. */
export const amountOf = (bandwidth = 0): number => Math.floor(bandwidth * BITS_PER_MEGABIT * (1 + 2 ** -51));

/** Just above the allowance of `Overlay.room`, so that a claim takes all that the engine finds room for. */
const ROUNDING = 1 + 2e-12;

/** The most that may be reserved on a direction. */
export function limitOf(graph: Graph, term: string): number {
  const direction = findDirection(graph, term);
  return direction === NONE ? Infinity : Math.floor(capacityOf(graph, direction) * BITS_PER_MEGABIT * ROUNDING);
}
