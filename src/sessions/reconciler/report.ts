import { byName } from '../../engine/allocation/line.js';
import { Refusal } from '../../protocol/refusal.js';
import { unservedIn } from '../../protocol/served.js';
import type { Unreadable } from '../../protocol/sessions.js';
import type { Store } from '../../store/store.js';
import { unreadable } from '../records/catalog.js';
import { decodeEntry, type Entry, versionOf } from '../records/codec.js';
import { decodeNotes } from '../records/sessions.js';
import { diffFrame } from '../session/frames.js';
import type { Session } from '../session/session.js';
import type { SessionState } from '../session/state.js';

interface Reported {
  name: string;
  cutOff: string[];
  /** Thousands of diffs may wait for the answer, so each stays text. */
  frame: string;
}

/** What one version of a topology did to its sessions. */
export class Report {
  /** By name, and then by the version of the diff. A session that was repaired and then moved has two. */
  private readonly diffs = new Map<string, Map<number, Reported>>();
  remaining: string[] = [];
  private readonly failures = new Map<string, Unreadable>();

  constructor(
    private readonly store: Store,
    readonly version: number,
  ) {}

  get sessions(): Reported[] {
    return [...this.diffs.values()].flatMap((diffs) => [...diffs.values()]).sort(byName);
  }

  get unrepaired(): Unreadable[] {
    return [...this.failures.values()].sort(byName);
  }

  /** `state` is the session after the diffs. */
  add(state: SessionState, entries: readonly Entry[]): void {
    const { name, failedRepair, tree } = state;
    if (failedRepair) this.fail(name, failedRepair.refusal);
    if (entries.length === 0) return;
    const diffs = this.diffs.get(name) ?? new Map<number, Reported>();
    this.diffs.set(name, diffs);
    // A member that a later diff serves again has not been cut off by this change.
    const unserved = new Set(diffs.size > 0 ? unservedIn(tree) : []);
    for (const earlier of diffs.values()) earlier.cutOff = earlier.cutOff.filter((id) => unserved.has(id));
    for (const entry of entries)
      diffs.set(versionOf(entry.cursor) as number, {
        name,
        cutOff: decodeNotes(entry).cutOff ?? [],
        frame: diffFrame(name, entry),
      });
  }

  /** Adds the repair for this version, if a request or another replica has made it first. */
  async addEarlier({ log }: Session, state: SessionState): Promise<void> {
    const { repair = 0, repairSpan: [from, to] = [0, 0] } = state.head;
    if (this.version <= from || this.version > to || this.diffs.get(state.name)?.has(repair)) return;
    const text = (await this.store.read(log.key, repair - 1, 1))?.entries[0];
    const entry = text === undefined ? undefined : decodeEntry(log.owner, text);
    if (entry && versionOf(entry.cursor) === repair) this.add(state, [entry]);
  }

  /** Takes a failure that is one session's own, and throws any other. */
  fail(name: string, error: unknown): void {
    if (!(error instanceof Refusal && error.code === 'no-such-session'))
      this.failures.set(name, unreadable(name, error));
  }
}
