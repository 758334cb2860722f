/**
 * A change of a topology whose sessions have not all been seen to. It is stored in the commit that makes the change, and
 * removed when the reconciler is done. So any replica can find what another began, and finish it.
 */
import { keyIn, type Store, type Write } from '../../store/store.js';
import type { Row } from '../../store/usage.js';
import { FORMAT } from './codec.js';
import { topologySlot } from './directory.js';

/** The terms under which a topology's usage record lists all pending changes, and those that are not `isAllocated`. */
export const [PENDING, UNALLOCATED] = ['pending', 'unallocated'];

const MOST_READ = 1000;

export interface PendingChange {
  /** The topology's cursor after the change. An import or a migration gives another unique text. */
  id: string;
  /** The cursor before it. Without one, any session may be wrong. */
  from?: string;
  /** The sessions that share the links' capacity have been repaired, and those that wait have been offered room. */
  isAllocated?: boolean;
  /** Rises while a replica is at work on it. Absent when none has begun. */
  heartbeat?: number;
}

const keyOfChange = (topology: string, id: string): string => keyIn(topologySlot(topology), `change/${id}`);

const encode = (change: PendingChange): string => `${FORMAT}\t${JSON.stringify(change)}`;

const rowsOf = (change?: PendingChange): Row[] =>
  change ? (change.isAllocated ? [PENDING] : [PENDING, UNALLOCATED]).map((term) => [term, change.id, 0]) : [];

/** The write that adds, updates or removes one. */
export function writeOfChange(
  topology: string,
  before: PendingChange | undefined,
  after: PendingChange | undefined,
): Write {
  const key = keyOfChange(topology, (before ?? (after as PendingChange)).id);
  return {
    key,
    expected: before && encode(before),
    head: after && encode(after),
    rows: { removed: rowsOf(before), added: rowsOf(after) },
  };
}

export async function readPendingChanges(store: Store, topology: string): Promise<PendingChange[]> {
  const rows = await store.usage.rows(topologySlot(topology), PENDING, '', MOST_READ);
  const heads = await store.heads(rows.map(([, id]) => keyOfChange(topology, id)));
  return heads.flatMap((head) => (head ? JSON.parse(head.slice(head.indexOf('\t'))) : []));
}
