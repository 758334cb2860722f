import assert from 'node:assert/strict';
import type { State } from '../../src/protocol/sessions.js';
import { Replica } from '../support/replica.js';
import type { Frame, Outage, SessionRecord, Span } from './record.js';

/**
 * Checks what clients saw against the one history. With `mayLoseTail`, readers and watchers may have seen diffs that a
 * failover then lost; a writer's answer never may, and a watcher must come back through a snapshot.
 */
export function check(record: SessionRecord, outages: Outage[], mayLoseTail: boolean) {
  const { first, history, writes, last } = record;
  const cursors = [first.cursor, ...history.map(({ cursor }) => cursor)];
  const isInHistory = ({ version, cursor }: { version: number; cursor: string }) => cursors[version] === cursor;
  const reads = record.reads.filter(({ state }) => !mayLoseTail || isInHistory(state));
  const snapshots = record.watchers
    .flat()
    .filter((frame) => frame.type === 'snapshot' && (!mayLoseTail || isInHistory(frame)));

  const states = [...reads.map(({ state }) => state), ...(snapshots as State[]), last];
  for (const state of states) assert(isInHistory(state), `a state at ${state.cursor} is not in the history`);
  const linksAt = replay(record, states);
  checkWrites(record);
  checkLongWork(record, isInHistory, mayLoseTail);

  const seen = [
    ...writes.map((write) => ({ ...write, version: write.diff.version })),
    ...reads.map((read) => ({ ...read, version: read.state.version })),
  ];
  checkRealTime(seen);
  for (const { link, from, to } of outages) {
    for (const { answered, version, sent } of seen) {
      assert(
        !(sent > from && answered < to && linksAt[version].has(link)),
        `version ${version} was served with dead link ${link}`,
      );
    }
  }
  for (const frames of record.watchers) checkWatcher(frames, record, isInHistory, mayLoseTail);
}

/** The history is gapless, each version is a tree, and each state that was read is the sum of the diffs before it. */
function replay({ first, history, last }: SessionRecord, states: State[]) {
  assert.equal(last.version, history.length, 'the history does not reach the state');
  const pending = states.toSorted((a, b) => b.version - a.version);
  const replica = new Replica(first);
  return [undefined, ...history].map((diff, version) => {
    if (diff) {
      assert.equal(diff.version, version, 'the history has a gap or a repeat');
      replica.apply(diff);
    }
    replica.checkTree();
    while (pending.at(-1)?.version === version) replica.checkEquals(pending.pop() as State);
    return new Set([...replica.edges.values()].map(({ link }) => link));
  });
}

/** A member has one writer, so its joins and leaves in the history must be that writer's requests, one for one. */
function checkWrites({ writes, history }: SessionRecord) {
  const members = new Set([
    ...writes.map(({ member }) => member),
    ...history.flatMap(({ joined, left }) => [...joined, ...left]),
  ]);
  for (const member of members) {
    const asked = writes.filter((write) => write.member === member);
    const done = history.filter(({ joined, left }) => joined.includes(member) || left.includes(member));
    assert.equal(done.length, asked.length, `${member}: answered writes and the history differ in number`);
    asked.forEach(({ joins, repeated, diff, isSalvo }, index) => {
      assert.equal(done[index].cause, isSalvo ? 'changes' : joins ? 'add' : 'delete');
      if (diff.joined.length + diff.left.length > 0)
        assert.deepEqual(diff, done[index], 'an answered write is not in the history');
      else
        assert(
          repeated && done[index].version <= diff.version,
          `${member}: a write was answered as a repeat, and was none`,
        );
    });
  }
}

/** Work that ran beside the writers still speaks of a version of the history, and `optimize` never raised its cost. */
function checkLongWork(
  { first, history, optimized, reports }: SessionRecord,
  isInHistory: (answer: { version: number; cursor: string }) => boolean,
  mayLoseTail: boolean,
) {
  const costs = [first.cost, ...history.map(({ cost }) => cost)];
  for (const { cause, version, cost } of history) {
    assert(cause !== 'optimize' || cost <= costs[version - 1], `optimize raised the cost at version ${version}`);
  }
  for (const diff of optimized) {
    if (diff.added.length + diff.removed.length === 0) continue;
    assert.deepEqual(diff, history[diff.version - 1], 'an answered optimize is not in the history');
  }
  for (const report of reports) {
    if (isInHistory(report)) assert.equal(report.cost, costs[report.version], 'a report is of another tree');
    else assert(mayLoseTail, `a report at ${report.cursor} is not in the history`);
  }
}

/** What was sent after an answer is never served from before it. */
function checkRealTime(seen: (Span & { version: number })[]) {
  const byAnswer = seen.toSorted((a, b) => b.answered - a.answered);
  let floor = 0;
  for (const { sent, version } of seen.toSorted((a, b) => a.sent - b.sent)) {
    while ((byAnswer.at(-1)?.answered ?? Infinity) < sent) floor = Math.max(floor, byAnswer.pop()?.version ?? 0);
    assert(version >= floor, `version ${version} was served after version ${floor}`);
  }
}

function checkWatcher(
  frames: Frame[],
  { history, last }: SessionRecord,
  isInHistory: (frame: Frame) => boolean,
  mayLoseTail: boolean,
) {
  assert.equal(frames[0]?.type, 'snapshot');
  let replica = new Replica();
  frames.forEach((frame, index) => {
    const before = frames[index - 1];
    if (frame.type === 'snapshot') {
      assert(!before || !isInHistory(before), 'a watcher that could resume got a snapshot');
      replica = new Replica(frame);
      return;
    }
    assert.equal(frame.version, before.version + 1, "a watcher's stream has a gap or a repeat");
    if (isInHistory(frame)) {
      assert(isInHistory(before), 'a watcher of a lost history got a diff of the true one');
      assert.deepEqual(frame, history[frame.version - 1]);
    } else assert(mayLoseTail, 'a watcher got a diff that is not in the history');
    replica.apply(frame);
  });
  assert.equal(frames.at(-1)?.cursor, last.cursor, 'a watcher did not reach the end');
  replica.checkEquals(last);
}
