import type { ReadLimits } from '../formats/read.js';
import type { Store } from '../store/store.js';
import type { TopologyCache, TopologyVersion } from './topology/cache.js';
import type { Loads } from './usage/loads.js';
import type { WorkerObserver, WorkerSettings, Workers } from './workers/pool.js';

export interface Settings extends ReadLimits, WorkerSettings {
  maxMembers: number;
  maxBatch: number;
  maxSessions: number;
  maxTopologies: number;
  /** How many diffs a session keeps for resuming. */
  history: number;
  maxLoadedSessions: number;
  maxLoadedWatchedSessions: number;
  maxWaitingRequests: number;
  recheckMs: number;
  holdMs: number;
}

/** Where measurements and background failures go. */
export interface Observer extends WorkerObserver {
  stepped(algorithm: string, seconds: number): void;
  committed(seconds: number): void;
  churned(added: number, removed: number, reversed: number): void;
  conflicted(): void;
  failed(error: unknown): void;
}

/** What a session needs of its topology's reconciler, which in turn needs the sessions. */
export interface ReconcilerCalls {
  /** Undefined once it is decided who has room on this version. Until then, a promise of when to ask again. */
  allocation(version: TopologyVersion): Promise<void> | undefined;
  /** Room may have been freed, or a member has begun to wait for some. */
  offerRoom(): void;
  /** A session has been committed as `isBehind`. */
  repairBehind(): void;
}

export interface Context {
  readonly store: Store;
  readonly settings: Settings;
  readonly workers: Pick<Workers, 'run' | 'runSized'>;
  /** The threads that keep the engines of large sessions. A preview has none. */
  readonly residents?: Pick<Workers, 'lodge' | 'vacate'>;
  readonly observer: Observer;
  readonly topologies: Pick<TopologyCache, 'cached' | 'find' | 'require'>;
  readonly loads: Loads;
  readonly reconcilers: { of(topology: string): ReconcilerCalls };
  /** Brings what an earlier release has stored to the present format. */
  migrate(): Promise<void>;
  /** Aborts when the service closes. */
  readonly closing: AbortSignal;
}
