import type { Algorithm } from '../protocol/options.js';
import type { Reach } from '../protocol/served.js';
import type {
  Bound,
  Changes,
  Edge,
  Metric,
  Obstacle,
  Optimize,
  Place,
  Receiver,
  SessionOptions,
  SessionPatch,
} from '../protocol/sessions.js';
import type { Graph, GraphChange } from './graph/graph.js';
import { type Meter, UNMETERED } from './meter.js';
import type { Load, Overlay } from './view/overlay.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** What a session is: its algorithm and its space, which are fixed, and its options. */
export interface Definition extends SessionOptions {
  algorithm: Algorithm;
  topology?: string;
  metric?: Metric;
}

/** All that an engine is opened from. It speaks in ids, so it outlives any one version of the topology. */
export interface Saved {
  members: Iterable<string>;
  edges: Iterable<Edge>;
  unreachable: readonly string[];
  blocked?: Readonly<Record<string, Obstacle>>;
  ports?: Iterable<Receiver>;
  /** A protected session's second tree. */
  backup?: Reach & { cost: number; edges: Iterable<Edge> };
  /** What else the engine asked to keep. Keys that start with `$` belong to the session. */
  memo: ReadonlyMap<string, Json>;
}

/** On a metric with coordinates, the memo holds each vertex's `{at}` or `{lat, lon}` under this prefix and its id. */
export const PLACE_PREFIX = 'place:';

export interface Joiner {
  id: string;
  place?: Place;
}

export type { Load, Meter };
export { UNMETERED };

/** A write as its caller sends it: with labels, repeats and mistakes. `cause` is that of the diff that it gives. */
export type Request = {
  /** Refuse it, if it would leave one of its joiners unserved. */
  strict?: boolean;
  /** For a session with `bandwidth`. Without it, the session has the links to itself. */
  load?: Load;
  /** Of the members that are waiting for room, only these may be served. Without it, all may. */
  admit?: readonly string[];
} & (
  | ({ cause: 'add' | 'delete' | 'changes' } & Changes)
  | ({ cause: 'optimize'; seed?: number } & Optimize)
  | { cause: 'options'; patch: SessionPatch }
  /** With `isMinimal`, it changes only what it must. */
  | { cause: 'topology'; change?: GraphChange; isMinimal?: boolean }
  /** Room may have been freed for members that wait for it. */
  | { cause: 'capacity' }
);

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
  | { kind: 'repair'; change?: GraphChange; maxChanges?: number };

/** A request as an engine gets it: by node ids, each once, and only about the members that can be served. */
export interface ResolvedRequest {
  action: Action;
  /** On a metric these may include present members, whose places must then agree. */
  arrivals: Joiner[];
  departures: string[];
  /** Protected members with one path, which may get the other now. */
  completions?: string[];
  overlay?: Overlay;
}

export type EdgeDiff = Record<'added' | 'removed' | 'reversed' | 'reweighted', Edge[]>;

export interface Status {
  /** The memo entries that changed; null drops one. */
  memo: [key: string, value: Json][];
  settled: boolean;
  suspendedBounds: Bound[];
  lowerBound?: number;
  gapMet?: boolean;
}

/** What an engine did to its tree. */
export interface TreeChange extends EdgeDiff, Status {
  cost: number;
  backup?: EdgeDiff & { cost: number };
  /** With `backup`: the served members that one failure could cut off. */
  unprotectedCount?: number;
  /** Members that it was to serve, and found no room for. */
  refused?: string[];
  /** For each of two trees: all the served members that it does not reach. */
  missed?: [string[], string[]];
}

/** The net effect of one request. */
export interface Step extends Omit<TreeChange, 'refused' | 'missed'> {
  backup?: EdgeDiff & Partial<Pick<Step, 'unreachable' | 'blocked'>> & { cost: number };
  joined: string[];
  left: string[];
  unreachable: string[];
  blocked?: Record<string, Obstacle>;
  portsJoined?: Receiver[];
  portsLeft?: Receiver[];
  /** All of them, when any has changed. */
  options?: SessionOptions;
  /** The sessions that gave way to it. */
  preempted?: string[];
}

/**
 * A cache over a `Saved`: an engine opened from the sum of another's steps answers every request exactly as that one
 * would. Previews, replicas and worker threads all rest on this.
 */
export interface Engine {
  /** Throws a `Refusal` only before it has changed anything. */
  step(request: ResolvedRequest, meter: Meter): TreeChange;
  /** Takes back the last step, which was a `change` or a `repeat`. An engine without this is opened again instead. */
  undo?(): void;
  /** How many of its published trees use the link away from this end. */
  holdings?(link: number, from: number): number;
  /** True if it steps on other views than it was given, so that only it knows which cables its tree is on. */
  readonly notesCables?: boolean;
}

export interface Opening {
  definition: Definition;
  /** Absent on a metric. */
  graph?: Graph;
  saved: Saved;
  /** Breaks ties between equal paths, so that sessions spread over them. */
  seed?: number;
  meter: Meter;
}
