import type { Algorithm, Options } from '../protocol/options.js';
import type { Bound, Changes, Edge, Metric, Optimize, Place } from '../protocol/sessions.js';
import type { Graph, GraphChange } from './graph/graph.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** What is fixed when a session is created. */
export interface Definition extends Options {
  algorithm: Algorithm;
  topology?: string;
  metric?: Metric;
  root?: string;
}

/** All that an engine is opened from. It speaks in ids, so it outlives any one version of the topology. */
export interface Saved {
  members: Iterable<string>;
  edges: Iterable<Edge>;
  unreachable: readonly string[];
  /** What else the engine asked to keep. Keys that start with `$` belong to the session. */
  memo: ReadonlyMap<string, Json>;
}

/** On a metric with coordinates, the memo holds each vertex's `{at}` or `{lat, lon}` under this prefix and its id. */
export const PLACE_PREFIX = 'place:';

export interface Joiner {
  id: string;
  place?: Place;
}

/** A write as its caller words it: with labels, repeats and mistakes. `cause` is that of the diff that it gives. */
export type Request =
  | ({ cause: 'add' | 'delete' | 'changes' } & Changes)
  | ({ cause: 'optimize'; seed?: number } & Optimize)
  | { cause: 'topology'; change?: GraphChange };

export type Action =
  /** The first step of an empty session. Only this brings newcomers to a deletions algorithm. */
  | { kind: 'start' }
  | { kind: 'change' }
  /** A change in which nobody joins or leaves. It must change nothing. */
  | { kind: 'repeat' }
  | { kind: 'optimize'; seed: number; effort: number; maxChanges?: number }
  /**
   * The first step of an engine that was opened on another view than its tree was built for: saved edges may be dead,
   * gone or reweighted, and saved members may have no node. Without `change`, anything may have changed.
   */
  | { kind: 'repair'; change?: GraphChange };

/** A request as an engine gets it: by node ids, each once, and only about the members that can be served. */
export interface ResolvedRequest {
  action: Action;
  /** On a metric these may include present members, whose places must then agree. */
  arrivals: Joiner[];
  departures: string[];
}

export type EdgeDiff = Record<'added' | 'removed' | 'reversed' | 'reweighted', Edge[]>;

export interface Status {
  /** The memo entries that changed; null drops one. */
  memo: [key: string, value: Json][];
  settled: boolean;
  suspendedBounds: Bound[];
}

/** What an engine did to its tree. */
export interface TreeChange extends EdgeDiff, Status {
  cost: number;
}

/** The net effect of one request. */
export interface Step extends TreeChange {
  joined: string[];
  left: string[];
  unreachable: string[];
}

/**
 * Hears of work as it is done, in units of about one link scanned. It may throw to abandon a step: the engine is then
 * thrown away, and the workspaces that engines share must stay usable. It never steers a result.
 */
export interface Meter {
  spend(work: number): void;
}

export const UNMETERED: Meter = { spend: () => {} };

/**
 * A cache over a `Saved`: an engine opened from the sum of another's steps answers every request exactly as that one
 * would. Previews, replicas and worker threads all rest on this.
 */
export interface Engine {
  /** Throws a `Refusal` only before it has changed anything. */
  step(request: ResolvedRequest, meter: Meter): TreeChange;
  /** Takes back the last step, which was a `change` or a `repeat`. An engine without this is opened again instead. */
  undo?(): void;
}

export interface Opening {
  definition: Definition;
  /** Absent on a metric. */
  graph?: Graph;
  saved: Saved;
  meter: Meter;
}
