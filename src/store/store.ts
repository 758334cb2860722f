import { Refusal } from '../protocol/refusal.js';
import type { UsageResult, UsageStore, UsageUpdate } from './usage.js';

/** The one write: these entries, if the head is still the expected one. */
export interface Commit {
  /** Absent to create the log. */
  expected?: string;
  head: string;
  /** The version of `entries[0]`. The others follow it by one. */
  firstVersion: number;
  entries: string[];
  snapshot?: Snapshot;
  /** Entries below this version go, as far as the snapshot covers them. */
  keepFrom: number;
  /** If this append loses, it asks for a lease on the next. The writer with the earliest `since` gets it. */
  lease?: { since: number; holdMs: number };
  /** To create the log, this must be in the key's list, and is taken out. So a creation can be called off. */
  ticket?: string;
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
 * Logs under keys: each a head, a snapshot and numbered entries, none of which the store looks into. A key also has a
 * sorted list of strings. Every method is atomic, and fails with `store-unavailable` when its outcome is unknown.
 */
export interface Store {
  head(key: string): Promise<string | undefined>;
  /** Many heads, not all at one instant. One that cannot be read is empty. */
  heads(keys: readonly string[]): Promise<(string | undefined)[]>;
  /** Up to `limit` of the kept entries above a version. The page ends with the entry that fills `PAGE_BYTES`. */
  read(key: string, afterVersion: number, limit: number): Promise<Page | undefined>;
  /** The snapshot and the entries after it, or with `history` all that are kept. */
  load(key: string, history?: boolean): Promise<Loaded | undefined>;
  /** False when the head is another, or another writer holds the lease. */
  append(key: string, commit: Commit): Promise<boolean>;
  /**
   * An append and an update of a usage record as one transaction: false as for `append`, and if the update is refused
   * nothing is appended. Absent in a Redis Cluster, which keeps the two apart.
   */
  appendWith?(key: string, commit: Commit, update: UsageUpdate): Promise<UsageResult | false>;
  /** False when the head is another, or the key's list is not empty. */
  remove(key: string, expected: string): Promise<boolean>;

  /** Adds to the key's list, and gives its length. */
  enlist(key: string, item: string): Promise<number>;
  /** Adds to the key's list if its log exists, which keeps it from being removed. Gives the log's head. */
  attach(key: string, item: string): Promise<string | undefined>;
  delist(key: string, item: string): Promise<void>;
  /** Up to `limit` items above `after`. */
  list(key: string, after: string, limit: number): Promise<string[]>;
  length(key: string): Promise<number>;

  readonly usage: UsageStore;

  /** Present where other processes can say that they wrote. */
  readonly notifier?: ChangeNotifier;
  /** Fails unless a write would be taken now. */
  probe(): Promise<void>;
  close(): Promise<void>;
}

/** Hints only: a notification may be lost, or come for no reason. */
export interface ChangeNotifier {
  /** Gets other processes' notes, and an empty one for each of their appends and removals. Returns how to stop. */
  listen(key: string, listener: (note: string) => void): () => void;
  notify(key: string, note: string): void;
}

export interface StoreLog {
  info(message: string): void;
  warn(message: string): void;
}

export function unavailable(reason: string): Refusal {
  return new Refusal(
    'store-unavailable',
    `The store is not available (${reason}). A write may or may not have been committed: repeat it, and read what you missed from /diffs.`,
  );
}

export function isUnavailable(error: unknown): boolean {
  return error instanceof Refusal && error.code === 'store-unavailable';
}
