/** What must commit together has. The diffs of one commit have the same time. */
import assert from 'node:assert/strict';
import type { Diff } from '../../src/protocol/sessions.js';
import type { SessionRecord } from './record.js';

function diffsWhere(records: SessionRecord[], describe: (diff: Diff) => string[]) {
  return records.flatMap(({ history, times }) =>
    history.flatMap((diff, at) => describe(diff).map((text) => `${text} at ${times[at]}`)),
  );
}

/** Gives the number of pre-emptions. Two sessions may name one victim in the same commit. */
export function checkPreemptions(records: SessionRecord[]) {
  const named = new Set(diffsWhere(records, ({ preempted = [] }) => preempted));
  const victims = new Set(diffsWhere(records, ({ cause, session }) => (cause === 'preempted' ? [session] : [])));
  assert.deepEqual(named, victims, 'half of a pre-emption was committed');
  return victims.size;
}

/** Each salvo moves one member from one session to another. Gives their number. */
export function checkSalvos(records: SessionRecord[], members: string[]) {
  const [joins, leaves] = (['joined', 'left'] as const).map((list) =>
    diffsWhere(records, (diff) =>
      diff.cause === 'changes' ? diff[list].filter((id) => members.includes(id)) : [],
    ).sort(),
  );
  assert.deepEqual(joins, leaves, 'half of a salvo was committed');
  return joins.length;
}
