import { NO_WAITS, type Waits, waitsAfter } from '../../engine/allocation/line.js';
import type { Step } from '../../engine/contract.js';
import { inTurns } from '../../engine/drain/turns.js';
import type { GraphChange } from '../../engine/graph/graph.js';
import { triggerOf } from '../../engine/graph/trigger.js';
import { isVisible, type Standing } from '../../engine/tree.js';
import type { Diff, Trigger } from '../../protocol/sessions.js';
import type { Snapshot, Write } from '../../store/store.js';
import { chain, type Entry, encodeEntry, encodeHead, versionOf } from '../records/codec.js';
import {
  encodeBody,
  encodeNotes,
  encodeSessionSnapshot,
  type SessionHead,
  summarizeStep,
} from '../records/sessions.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import type { TopologyVersion } from '../topology/cache.js';
import { changeOfRows } from '../usage/rows.js';
import { diffFrame } from './frames.js';
import { SessionState } from './state.js';

/** A step, with its text for the caller and for the log. */
export interface PendingDiff {
  step: Step;
  cause: Diff['cause'];
  frame: string;
  /** Absent when watchers would see no change: the step then takes no version. */
  entry?: Entry;
}

/** Steps that the engine has taken and the store has not. They are committed together, or not at all. */
export class PendingCommit {
  readonly head: SessionHead;
  readonly diffs: PendingDiff[] = [];
  waits: Waits;
  /** Kept, since a preview asks for its diff after the state has moved on. */
  private readonly standing: Standing;

  /** Members that begin to wait in it have waited `since` this time. A reconciler gives all its sessions the same. */
  constructor(
    readonly state: SessionState,
    private readonly since = Date.now(),
    /** Whether the topology may have changed under the tree. */
    private isRepair = false,
  ) {
    this.waits = state.waits;
    // V8 gives a spread copy a hidden class of its own as soon as it gains a field, which slows all that reads it.
    this.head = Object.assign({}, state.head);
    const { unreachable, blocked, lowerBound, backup, unprotectedCount } = state.tree;
    this.standing = { unreachable, blocked, lowerBound, backup, unprotectedCount };
  }

  /** The diff that this step would be, if it were added next. */
  diffOf(step: Step, cause: Diff['cause'], trigger?: () => Trigger): PendingDiff {
    const body = encodeBody(step, cause);
    const before = this.diffs.at(-1)?.step ?? this.standing;
    const entry = isVisible(step, before)
      ? chain(this.head.cursor, body, encodeNotes(step, cause, before, trigger?.()))
      : undefined;
    return { step, cause, entry, frame: diffFrame(this.state.name, entry ?? { cursor: this.head.cursor, body }) };
  }

  add(diff: PendingDiff): void {
    const { head } = this;
    const { step, entry } = diff;
    const { settled, suspendedBounds } = this.diffs.at(-1)?.step ?? this.state.status;
    const isEmpty = !entry && step.memo.length === 0;
    if (isEmpty && step.settled === settled && `${step.suspendedBounds}` === `${suspendedBounds}`) return;
    this.diffs.push(diff);
    head[entry ? 'version' : 'revision']++;
    head.cursor = entry?.cursor ?? head.cursor;
    summarizeStep(head, step, step.options);
    this.waits = head.bandwidth ? waitsAfter(this.waits, step, diff.cause, this.since) : NO_WAITS;
    if (entry && this.waits.size > 0) entry.since = this.since;
  }

  /** Adds a step of the reconciler, on this version of the topology. The head says which diff a change of that has caused. */
  addRepair(
    step: Step,
    { head: { version }, graph }: TopologyVersion,
    change?: GraphChange,
    cause: Diff['cause'] = 'topology',
  ): void {
    const { head, state } = this;
    this.isRepair ||= cause === 'topology';
    for (const part of inTurns(step, state.definition, state.tree, graph))
      this.add(this.diffOf(part, cause, cause === 'topology' ? () => triggerOf(part, graph, change) : undefined));
    const from = Math.min(versionOf(head.mark ?? '') ?? 0, version - 1);
    if (cause === 'topology' && this.entries.length > 0)
      Object.assign(head, { repair: head.version, repairSpan: [from, version] });
  }

  /** Says which version of the topology the tree is right for. Without one, its repair has failed. */
  mark(topologyCursor: string | undefined, isOutrun: boolean): void {
    this.head.mark = topologyCursor ?? this.head.mark;
    this.head.isBehind = isOutrun || topologyCursor === undefined || undefined;
  }

  get entries(): Entry[] {
    return this.diffs.flatMap(({ entry }) => entry ?? []);
  }

  /** True when it would leave the head as it is. */
  get isEmpty(): boolean {
    const { head, state } = this;
    return this.diffs.length === 0 && head.mark === state.head.mark && head.isBehind === state.head.isBehind;
  }

  /** Whether a member lacks a path after it, and did not before. */
  get blocksMore(): boolean {
    const before = this.state.waits;
    return this.waits !== before && [...this.waits].some(([id, { hasPath }]) => before.get(id)?.hasPath !== hasPath);
  }

  /** A copy of the state as it will be. */
  ahead(): SessionState {
    const { state, head, diffs } = this;
    const ahead = new SessionState(state.name, head, state.toSnapshot());
    for (const { step, entry } of diffs) ahead.apply(step, entry);
    ahead.waits = this.waits;
    return ahead;
  }

  /** Even with no diffs it is a commit, which proves that the answers were given on the newest state. */
  async encode(key: string, history: number, time = Date.now()): Promise<Write> {
    const { state, head, diffs, waits } = this;
    if (this.isEmpty) return { key, expected: state.headText, head: state.headText };
    const entries = this.entries.map((entry) => encodeEntry(Object.assign(entry, { time })));
    const snapshot = this.snapshot(history);
    const after = { name: state.name, head, waits, ahead: () => this.ahead() };
    const rows =
      head.topology === undefined
        ? undefined
        : changeOfRows(
            state,
            after,
            diffs.map(({ step }) => step),
            this.isRepair,
          );
    return {
      key,
      expected: state.headText,
      head: encodeHead(head),
      firstVersion: state.head.version + 1,
      entries,
      snapshot: snapshot && (await snapshot),
      keepFrom: entries.length > 0 ? Math.max(0, head.version + 1 - history) : 0,
      rows: rows && rows.removed.length + rows.added.length > 0 ? rows : undefined,
    };
  }

  /** Moves the committed state, once the store has taken the commit. */
  apply({ head, snapshot }: Write): void {
    const { state } = this;
    if (this.isEmpty) return;
    if (snapshot) state.schedule = new SnapshotSchedule(snapshot.bytes.length);
    for (const { step, entry } of this.diffs) state.apply(step, entry);
    state.waits = this.waits;
    state.head = this.head;
    state.headText = head as string;
  }

  /** When one is due, or is needed to keep a step that took no version. */
  private snapshot(history: number): Promise<Snapshot> | undefined {
    const { state, head, diffs } = this;
    if (head.revision === state.head.revision) {
      const isDue = diffs.length > 0 && state.schedule.isDue(history);
      return isDue ? encodeSessionSnapshot(state.head, state.toSnapshot()) : undefined;
    }
    return encodeSessionSnapshot(head, this.ahead().toSnapshot());
  }
}
