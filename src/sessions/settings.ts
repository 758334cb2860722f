import type { ReadLimits } from '../formats/read.js';
import type { Store } from '../store/store.js';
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
}

/** Where measurements and background failures go. */
export interface Observer extends WorkerObserver {
  stepped(algorithm: string, seconds: number): void;
  committed(seconds: number): void;
  churned(added: number, removed: number, reversed: number): void;
  conflicted(): void;
  failed(error: unknown): void;
}

export interface Context {
  readonly store: Store;
  readonly settings: Settings;
  readonly workers: Workers;
  readonly observer: Observer;
  readonly loads: Loads;
  /** Aborts when the service closes. */
  readonly closing: AbortSignal;
}
