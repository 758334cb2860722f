import { Refusal } from '../protocol/refusal.js';
import type { RowChanges, UsageReader } from './usage.js';

/**
 * A key is a slot, or a slot and a name inside it. One transaction can write any logs of one slot, and no others.
 * A slot's own log is the one whose key has no name.
 */
export const keyIn = (slot: string, name: string): string => `${slot}\u0001${name}`;

export function slotOf(key: string): string {
  const end = key.indexOf('\u0001');
  return end < 0 ? key : key.slice(0, end);
}

/** A change to one log. With `head` equal to `expected` and nothing else, it only checks. */
export interface Write {
  key: string;
  /** The head that the log must have. Absent when the log must not exist. */
  expected?: string;
  /** Absent to remove the log. A slot's own log cannot be removed while the slot's usage record has rows. */
  head?: string;
  /** Drops the log's snapshot and entries first. */
  replaces?: boolean;
  /** The version of `entries[0]`. The others follow it by one. */
  firstVersion?: number;
  entries?: string[];
  snapshot?: Snapshot;
  /** Entries below this version are dropped, as far as the snapshot covers them. */
  keepFrom?: number;
  /** How this log's rows in the slot's usage record change. */
  rows?: RowChanges;
}

/** Compare these, and then write those. All of it is written, or none. */
export interface Transaction {
  /** At least one, all in one slot, and each key once. */
  writes: Write[];
  /** The head that the slot's own log must have. */
  slotHead?: string;
  /** A term's total may rise only up to its limit. It may always fall. */
  limitOf?(term: string): number;
  /** If it loses a race, it asks for a lease on its logs. The writer with the earliest `since` gets that. */
  lease?: { since: number; holdMs: number };
}

export type Refused =
  | { refused: 'slot-head' | 'head' | 'lease' | 'in-use' }
  | { refused: 'limit'; term: string }
  | { refused: 'damaged'; key: string };

export interface Committed {
  refused?: undefined;
  /** When totals have changed: the usage record's version before and after, and the new totals. */
  totals?: { previous: string; version: string; sums: [term: string, sum: number][] };
}

export interface Snapshot {
  version: number;
  bytes: Uint8Array;
}

/** Entries and the head, as they stood at one instant. */
export interface Page {
  head: string;
  entries: string[];
}

/** So that no read holds up the store for long. */
export const PAGE_BYTES = 1 << 20;

export function firstPage(entries: Iterable<string>): string[] {
  const page: string[] = [];
  let bytes = 0;
  for (const entry of entries) {
    page.push(entry);
    bytes += entry.length;
    if (bytes >= PAGE_BYTES) break;
  }
  return page;
}

export interface Loaded extends Page {
  snapshot: Snapshot;
  /** The version of `entries[0]`, when there is one. */
  firstVersion: number;
}

/**
 * Logs under keys: each a head, a snapshot and numbered entries, none of which the store looks into. Each slot also has
 * a usage record, and a sorted list of strings. A method fails with `store-unavailable` when its outcome is unknown.
 */
export interface Store {
  /** Not all at one instant. A head that cannot be read is empty. */
  heads(keys: readonly string[]): Promise<(string | undefined)[]>;
  /** Up to `limit` of the kept entries above a version. The page ends with the entry that fills `PAGE_BYTES`. */
  read(key: string, afterVersion: number, limit: number): Promise<Page | undefined>;
  /** The snapshot and the entries after it, or with `history` all that are kept. */
  load(key: string, history?: boolean): Promise<Loaded | undefined>;
  /** A transaction that removes a log is taken even when the store is full. */
  commit(transaction: Transaction): Promise<Committed | Refused>;
  readonly usage: UsageReader;

  /** Adds to the slot's list, and gives its length. */
  enlist(slot: string, item: string): Promise<number>;
  delist(slot: string, item: string): Promise<void>;
  /** Up to `limit` items above `after`. */
  list(slot: string, after: string, limit: number): Promise<string[]>;
  length(slot: string): Promise<number>;

  /** Present where other processes can say that they wrote. */
  readonly notifier?: ChangeNotifier;
  /** Present where some slots can lose their last writes while others keep theirs. It rises when that may have happened. */
  readonly reconnections?: number;
  readonly migration?: MigrationSupport;
  /** Fails unless a write would be taken now. */
  probe(): Promise<void>;
  close(): Promise<void>;
}

/** Hints only: a notification may be lost, or come for no reason. */
export interface ChangeNotifier {
  /** Gets other processes' notes, and an empty one for each of their writes to the log. Returns how to stop. */
  listen(key: string, listener: (note: string) => void): () => void;
  notify(key: string, note: string): void;
}

/** What the migration from formats 1 and 2 needs of a store that can hold them. */
export interface MigrationSupport {
  /** Fails, by name, if a node has a memory limit that leaves no room for these bytes. `needs` is called only then. */
  checkRoom(needs: () => Promise<{ from: string; to: string; moved: number; added: number }[]>): Promise<void>;
  /** Resolves once the store's own replicas have the last write to this key. */
  confirm(key: string): Promise<void>;
  /** Removes the usage record that format 2 kept for this slot, whose sessions are the items of its list. */
  dropOldUsage(slot: string, items: readonly string[], withList: boolean): Promise<void>;
}

export interface StoreLog {
  info(message: string): void;
  warn(message: string): void;
}

export const headAt = async (store: Store, key: string): Promise<string | undefined> => (await store.heads([key]))[0];

/** Commits one write by itself. False when it is refused. */
export const tryWrite = async (store: Store, write: Write): Promise<boolean> =>
  !(await store.commit({ writes: [write] })).refused;

export const onlyChecks = ({ head, expected, snapshot }: Write): boolean => head === expected && !snapshot;

/** The store itself is away. A worker that cannot start has the same code, but fails only its own request. */
export class StoreOutage extends Refusal {}

export function unavailable(reason: string): Refusal {
  return new StoreOutage(
    'store-unavailable',
    `The store is not available (${reason}). A write may or may not have been committed: repeat it, and read what you missed from /diffs.`,
  );
}

export function isUnavailable(error: unknown): boolean {
  return error instanceof Refusal && error.code === 'store-unavailable';
}
