import type { Step } from '../../engine/contract.js';
import { isVisible, type Standing } from '../../engine/tree.js';
import type { Diff, Trigger } from '../../protocol/sessions.js';
import type { Commit, Snapshot } from '../../store/store.js';
import { chain, type Entry, encodeEntry, encodeHead, versionOf } from '../records/codec.js';
import {
  encodeBody,
  encodeNotes,
  encodeSessionSnapshot,
  type SessionHead,
  summarizeStep,
} from '../records/sessions.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import { diffFrame } from './frames.js';
import { SessionState } from './state.js';

/** A step, with its text for the caller and for the log. */
export interface PendingDiff {
  step: Step;
  frame: string;
  /** Absent when watchers would see no change: the step then takes no version. */
  entry?: Entry;
}

/** Steps that the engine has taken and the store has not. They are committed together, or not at all. */
export class PendingCommit {
  readonly head: SessionHead;
  readonly diffs: PendingDiff[] = [];
  /** Kept, since a preview asks for its diff after the state has moved on. */
  private readonly standing: Standing;

  constructor(readonly state: SessionState) {
    // V8 gives a spread copy a hidden class of its own as soon as it gains a field, which slows all that reads it.
    this.head = Object.assign({}, state.head);
    const { unreachable, blocked, lowerBound } = state.tree;
    this.standing = { unreachable, blocked, lowerBound };
  }

  /** The diff that this step would be, if it were added next. */
  diffOf(step: Step, cause: Diff['cause'], triggerOf?: () => Trigger): PendingDiff {
    const body = encodeBody(step, cause);
    const before = this.diffs.at(-1)?.step ?? this.standing;
    const entry = isVisible(step, before)
      ? chain(this.head.cursor, body, encodeNotes(step, cause, before.unreachable, triggerOf?.()))
      : undefined;
    return { step, entry, frame: diffFrame(this.state.name, entry ?? { cursor: this.head.cursor, body }) };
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
  }

  /** Moves the topology cursor, even when the tree stays as it is. */
  addRepair(diff: PendingDiff, topologyCursor: string): void {
    const { head } = this;
    const from = versionOf(head.mark ?? '') ?? 0;
    const to = versionOf(topologyCursor) ?? 0;
    this.add(diff);
    head.mark = topologyCursor;
    if (diff.entry) Object.assign(head, { repair: head.version, repairSpan: [Math.min(from, to - 1), to] });
    else if (!head.repairSpan) head.repair = undefined;
  }

  /** True when it would leave the head as it is. */
  get isEmpty(): boolean {
    const { head, state } = this;
    return this.diffs.length === 0 && head.mark === state.topologyCursor && head.stamp === state.head.stamp;
  }

  /** Whether a member waits for capacity after it, and did not before. */
  get blocksMore(): boolean {
    const before = this.standing.blocked;
    const after = this.diffs.at(-1)?.step.blocked;
    return after !== undefined && Object.entries(after).some(([id, why]) => why === 'capacity' && before?.[id] !== why);
  }

  /** A copy of the state as it will be. */
  ahead(): SessionState {
    const { state, head, diffs } = this;
    const ahead = new SessionState(state.name, head, state.toSnapshot());
    for (const { step, entry } of diffs) ahead.apply(step, entry);
    return ahead;
  }

  /** Even with no diffs it is a commit, which proves that the answers were given on the newest state. */
  async encode(history: number): Promise<Commit> {
    const { state, head, diffs } = this;
    const entries: string[] = [];
    for (const { entry } of diffs) {
      if (!entry) continue;
      entry.time = Date.now();
      entries.push(encodeEntry(entry));
    }
    const snapshot = this.snapshot(history);
    return {
      expected: state.headText,
      head: this.isEmpty ? state.headText : encodeHead(head),
      firstVersion: state.head.version + 1,
      entries,
      snapshot: snapshot && (await snapshot),
      keepFrom: entries.length > 0 ? Math.max(0, head.version + 1 - history) : 0,
    };
  }

  /** Moves the committed state, once the store has taken the commit. */
  apply({ head, snapshot }: Commit): void {
    const { state } = this;
    if (snapshot) state.schedule = new SnapshotSchedule(snapshot.bytes.length);
    for (const { step, entry } of this.diffs) state.apply(step, entry);
    state.head = this.head;
    state.headText = head;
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
