import { crc32 } from 'node:zlib';
import { NO_WAITS, type Waits, waitsAfter } from '../../engine/allocation/line.js';
import type { Definition, Step } from '../../engine/contract.js';
import { definitionOf } from '../../engine/define.js';
import { Tree } from '../../engine/tree.js';
import type { Refusal } from '../../protocol/refusal.js';
import type { Loaded } from '../../store/store.js';
import { decodeRecord, type Entry, encodeHead, type Head, sessionOwner } from '../records/codec.js';
import {
  decodeSessionSnapshot,
  decodeStep,
  type SessionHead,
  type SessionSnapshot,
  summarizeStep,
} from '../records/sessions.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';

/** Sessions with other names take other paths where paths tie. */
export const tieSeedOf = (name: string): number => crc32(name);

/** The committed state of a session. Reads and watchers never see anything else. */
export class SessionState {
  definition: Definition;
  readonly fingerprint: string;
  readonly tree: Tree;
  readonly churn: SessionSnapshot['churn'];
  status: Pick<Step, 'settled' | 'suspendedBounds'>;
  waits: Waits;
  schedule = new SnapshotSchedule(0);
  /** A topology cursor for which a repair was found not to change this very tree, and so was not stored. */
  checkedFor?: string;
  /** The repair to this topology cursor failed here, so the tree is still the one for an older topology. */
  failedRepair?: { topologyCursor?: string; refusal: Refusal; retryAt: number };

  constructor(
    readonly name: string,
    public head: SessionHead,
    snapshot: SessionSnapshot,
    public headText = encodeHead(head),
  ) {
    const { definition, fingerprint, churn, settled, suspendedBounds } = snapshot;
    this.waits = snapshot.waits ? new Map(snapshot.waits) : NO_WAITS;
    this.definition = definition;
    this.fingerprint = fingerprint;
    this.churn = { ...churn };
    this.tree = new Tree(snapshot);
    this.status = { settled, suspendedBounds };
  }

  /** The state after a new session's first step. */
  static first(
    name: string,
    first: Head & Pick<SessionHead, 'mark' | 'isBehind'>,
    fingerprint: string,
    { definition, step }: { definition: Definition; step: Step },
  ): SessionState {
    const { joined: members, added: edges, portsJoined: ports, unreachable, cost, settled, suspendedBounds } = step;
    const { blocked, lowerBound, gapMet, unprotectedCount } = step;
    const backup = step.backup && { ...step.backup, edges: step.backup.added };
    const { algorithm, topology, metric } = definition;
    const counts = { memberCount: 0, unreachableCount: 0 };
    const head: SessionHead = { ...first, revision: 0, algorithm, topology, metric, cost, ...counts };
    summarizeStep(head, step, definition);
    const waits = definition.bandwidth ? [...waitsAfter(NO_WAITS, step, 'add', Date.now())] : undefined;
    const churn = { diffs: 0, added: 0, removed: 0, reversed: 0 };
    const memo = step.memo.filter(([, value]) => value !== null);
    const tree = {
      members,
      edges,
      ports,
      unreachable,
      blocked,
      cost,
      lowerBound,
      gapMet,
      backup,
      unprotectedCount,
      memo,
    };
    return new SessionState(name, head, { definition, fingerprint, churn, settled, suspendedBounds, waits, ...tree });
  }

  static load(name: string, loaded: Loaded): SessionState {
    const { head, payload, entries } = decodeRecord<SessionHead>(sessionOwner(name), loaded);
    const state = new SessionState(name, head, decodeSessionSnapshot(payload), loaded.head);
    state.schedule = new SnapshotSchedule(payload.length);
    for (const entry of entries) state.replay(entry);
    return state;
  }

  /** Whether it needs no repair for this version of its topology. With `isStored`, its head must say so too. */
  isRightFor(topologyCursor: string, isStored: boolean): boolean {
    const { mark, isBehind } = this.head;
    return isStored
      ? mark === topologyCursor && !isBehind
      : mark === topologyCursor || this.checkedFor === topologyCursor;
  }

  requireRepaired(): void {
    if (this.failedRepair) throw this.failedRepair.refusal;
  }

  replay(entry: Entry): void {
    const step = decodeStep(entry);
    this.apply(step, entry);
    this.waits = this.definition.bandwidth ? waitsAfter(this.waits, step, step.cause, entry.since ?? 0) : NO_WAITS;
  }

  /** A step without an entry is one that took no version. */
  apply(step: Step, entry?: Entry): void {
    this.tree.apply(step);
    this.checkedFor = undefined;
    if (step.options) this.definition = definitionOf(this.definition, step.options);
    this.status = { settled: step.settled, suspendedBounds: step.suspendedBounds };
    if (!entry) return;
    this.schedule.add(entry);
    this.churn.diffs++;
    for (const list of ['added', 'removed', 'reversed'] as const) {
      this.churn[list] += step[list].length + (step.backup?.[list].length ?? 0);
    }
  }

  toSnapshot(): SessionSnapshot {
    const { definition, fingerprint, churn, status, tree } = this;
    const waits = this.waits.size > 0 ? [...this.waits] : undefined;
    return { definition, fingerprint, churn, waits, ...status, ...tree.describe(), memo: [...tree.memo] };
  }
}
