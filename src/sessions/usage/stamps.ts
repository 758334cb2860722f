/**
 * A session's head and its holder in the usage record carry the same stamp while they agree. It is `RANK.TOKEN`, so the
 * record alone can put sessions in order. Between a claim and its release, the token starts with a question mark.
 */
import { randomBytes } from 'node:crypto';
import { DEFAULT_PRIORITY } from '../../protocol/options.js';
import type { SessionHead } from '../records/sessions.js';

const [CLAIMED, FORMAT_1] = ['.?', '.!'];
const NOT_WAITING = '~';

const writer = randomBytes(6).toString('base64url');
let count = 0;

/** Sorts as text: by priority, and then those that wait for capacity first, the longest waiting before the others. */
export const rankOf = ({ priority = DEFAULT_PRIORITY, waiting }: Partial<SessionHead>): string =>
  priority + (waiting ? waiting[0][1].toString(36).padStart(9, '0') : NOT_WAITING);

export const rankIn = (stamp: string): string => (stamp === '' ? rankOf({}) : stamp.slice(0, stamp.indexOf('.')));
export const priorityIn = (rank: string): number => Number(rank[0]);
export const isWaiting = (rank: string): boolean => !rank.endsWith(NOT_WAITING);

export const freshStamp = (rank: string): string => `${rank}.${writer}${(count++).toString(36)}`;
export const claimStamp = (rank: string): string => `${rank}${CLAIMED}${writer}${(count++).toString(36)}`;
export const isClaim = (stamp: string): boolean => stamp.includes(CLAIMED);

/** For a session whose head has no stamp, and is left as it is. */
export const unfencedStamp = (cursor: string): string => rankOf({}) + FORMAT_1 + cursor;
export const isUnfenced = (stamp: string): boolean => stamp.includes(FORMAT_1);

/** What the record should hold for this head. */
export const stampOf = ({ stamp, topology, cursor }: SessionHead): string =>
  stamp ?? (topology === undefined ? '' : unfencedStamp(cursor));
