/** The terms and holders of a topology's usage record. Besides the terms here, each direction in use is one: its key. */
import type { Place } from '../../engine/allocation/line.js';
import { DEFAULT_PRIORITY } from '../../protocol/options.js';
import type { SessionHead } from '../records/sessions.js';

/** Held by every session. */
export const SESSIONS = 'session';
/** Its tree was committed for an older topology than the newest, or its repair failed. */
export const BEHIND = 'behind';
/** A failure off its tree can change it: why a member is blocked, or the swaps that it has put off. */
export const SENSITIVE = 'sensitive';
/** Traffic flows either way on it. Where hosts have several links, a failure off its tree can then divide its members. */
export const UNDIRECTED = 'undirected';
/** Its `avoid.links` must follow new ids. */
export const AVOIDS_LINKS = 'avoids-links';
/** It has one row for each of its places in line. */
export const WAITING = 'waiting';
/** It would move if it had room. */
export const UNSETTLED = 'unsettled';
/** Its tree crosses something that is drained. */
export const REMAINING = 'remaining';
/** The amounts of these three count members. */
export const [UNREACHABLE, BLOCKED, UNPROTECTED] = ['unreachable', 'blocked', 'unprotected'];

/** Held by a tree of one node, which has no link to be found by. */
export const nodeTerm = (id: string): string => `node ${JSON.stringify(id)}`;
export const labelTerm = (name: string, value: string): string => `label ${JSON.stringify([name, value])}`;

/** What a row tells of its session, so that sessions can be put in order without being loaded. */
export interface Listed {
  name: string;
  priority: number;
  hasBandwidth: boolean;
  /** Known only of a session that has a bandwidth. */
  isProtected: boolean;
}

/** Names hold no control characters, so holders sort by name. */
export const holderOf = (name: string, head: SessionHead): string =>
  `${name}\u0001${head.priority ?? DEFAULT_PRIORITY}${head.bandwidth ? (head.protected ? 'p' : 'b') : ''}`;

export function listedIn(holder: string): Listed {
  const end = holder.indexOf('\u0001');
  const isProtected = holder[end + 2] === 'p';
  return {
    name: holder.slice(0, end),
    priority: Number(holder[end + 1]),
    hasBandwidth: isProtected || holder[end + 2] === 'b',
    isProtected,
  };
}

export const holderOfPlace = (holder: string, { hasPath, isInterrupted, isBlocked, since }: Place): string =>
  `${holder} ${+hasPath} ${+isInterrupted} ${+isBlocked} ${since}`;

export function placeIn(holder: string): Place {
  const { name, priority } = listedIn(holder);
  const [hasPath, isInterrupted, isBlocked, since] = holder.split(' ').slice(-4).map(Number);
  return { name, priority, hasPath: !!hasPath, isInterrupted: !!isInterrupted, isBlocked: !!isBlocked, since };
}
