/** What a session keeps in its head, its entries and its snapshot. */

import type { Wait } from '../../engine/allocation/line.js';
import type { Definition, Step } from '../../engine/contract.js';
import { DRAINED } from '../../engine/drain/memo.js';
import type { Contents } from '../../engine/tree.js';
import { obstacleOf, type Reaches, unservedIn } from '../../protocol/served.js';
import type { Diff, Edge, Report, SessionOptions, SessionSummary, Trigger } from '../../protocol/sessions.js';
import type { Snapshot } from '../../store/store.js';
import { encodePaced } from '../scheduling/paced.js';
import { type Entry, encodeSnapshot, type Head } from './codec.js';

/** Holds all that a list of sessions shows, so that listing loads none. */
export interface SessionHead extends Head, Omit<SessionSummary, 'name'> {
  /** Counts the changes that took no version, and so are only in the snapshot. */
  revision: number;
  /** The last cursor of its topology that the tree was made or repaired for. Later changes may not have touched it. */
  mark?: string;
  /** Later changes may have touched it, and the reconciler has still to repair it. */
  isBehind?: true;
  crossesDrained?: true;
  /** The version of the last diff that a repair caused. */
  repair?: number;
  /** The versions of the topology that this repair went from and to. */
  repairSpan?: [from: number, to: number];
}

/** Brings a head's summary up to a step. `options` are given when they are new. */
export function summarizeStep(head: SessionHead, step: Step, options: SessionOptions | undefined): void {
  const unserved = unservedIn(step);
  const drained = step.memo.find(([key]) => key === DRAINED);
  if (drained) head.crossesDrained = drained[1] !== null || undefined;
  head.cost = step.cost;
  head.memberCount += step.joined.length - step.left.length;
  head.unreachableCount = unserved.length;
  head.blockedCount = unserved.filter((id) => obstacleOf(step, id)).length || undefined;
  head.unprotectedCount = step.unprotectedCount || undefined;
  if (!options) return;
  const { labels, priority, bandwidth } = options;
  Object.assign(head, { labels, priority, bandwidth, protected: options.protected });
}

/** An entry's second field. */
interface Notes extends Partial<Pick<Step, 'memo' | 'settled' | 'suspendedBounds'>> {
  cutOff?: string[];
  trigger?: Trigger;
}

export interface SessionSnapshot extends Contents, Pick<Step, 'settled' | 'suspendedBounds'> {
  definition: Definition;
  /** A hash of the creating body. */
  fingerprint: string;
  churn: Omit<Report['churn'], 'perDiff'>;
  waits?: [member: string, Wait][];
}

export function encodeBody(step: Step, cause: Diff['cause']): string {
  const { joined, left, unreachable, cost, added, removed, reversed, reweighted } = step;
  const { portsJoined, portsLeft, blocked, lowerBound, gapMet, options, backup, unprotectedCount, preempted } = step;
  return JSON.stringify({
    cause,
    joined,
    left,
    unreachable,
    cost,
    added,
    removed,
    reversed,
    reweighted,
    portsJoined,
    portsLeft,
    blocked,
    lowerBound,
    gapMet,
    options,
    backup,
    unprotectedCount,
    preempted,
  });
}

export function encodeNotes(step: Step, cause: Diff['cause'], before: Reaches, trigger?: Trigger): string {
  const notes: Notes = trigger ? { trigger } : {};
  if (step.memo.length > 0) notes.memo = step.memo;
  if (!step.settled) notes.settled = false;
  if (step.suspendedBounds.length > 0) notes.suspendedBounds = step.suspendedBounds;
  if ((cause === 'topology' || cause === 'preempted') && step.unreachable.length > 0) {
    const already = new Set(unservedIn(before));
    notes.cutOff = unservedIn(step).filter((id) => !already.has(id));
  }
  return Object.keys(notes).length === 0 ? '' : JSON.stringify(notes);
}

export const decodeNotes = ({ notes }: Pick<Entry, 'notes'>): Notes => (notes === '' ? {} : JSON.parse(notes));

export function decodeStep(entry: Entry): Step & Pick<Diff, 'cause'> {
  const { memo = [], settled = true, suspendedBounds = [] } = decodeNotes(entry);
  return Object.assign(JSON.parse(entry.body) as Diff, { memo, settled, suspendedBounds });
}

export async function encodeSessionSnapshot(head: Head, snapshot: SessionSnapshot): Promise<Snapshot> {
  const { edges, backup } = snapshot;
  const rows = { edges: edges.map(encodeEdge), backup: backup && { ...backup, edges: backup.edges.map(encodeEdge) } };
  return encodeSnapshot(head, await encodePaced({ ...snapshot, ...rows }));
}

export function decodeSessionSnapshot(payload: Buffer): SessionSnapshot {
  const stored = JSON.parse(payload.toString());
  if (stored.backup) stored.backup.edges = stored.backup.edges.map(decodeEdge);
  stored.edges = stored.edges.map(decodeEdge);
  return stored;
}

type LinkRow = [from: string, to: string, weight: number, link: string, fromPort?: string | null, toPort?: string];

/** An edge in a snapshot. A link is a row, in half the bytes; a pair of vertices stays an object. */
type StoredEdge = LinkRow | Edge;

function encodeEdge(edge: Edge): StoredEdge {
  const { from, to, weight, link, fromPort, toPort } = edge;
  if (link === undefined) return edge;
  if (toPort !== undefined) return [from, to, weight, link, fromPort ?? null, toPort];
  return fromPort === undefined ? [from, to, weight, link] : [from, to, weight, link, fromPort];
}

function decodeEdge(stored: StoredEdge): Edge {
  if (!Array.isArray(stored)) return stored;
  const edge: Edge = { from: stored[0], to: stored[1], weight: stored[2], link: stored[3] };
  if (stored.length === 4) return edge;
  const [, , , , fromPort, toPort] = stored;
  if (typeof fromPort === 'string') edge.fromPort = fromPort;
  if (toPort !== undefined) edge.toPort = toPort;
  return edge;
}
