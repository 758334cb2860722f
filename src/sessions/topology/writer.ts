import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Patched, TopologySummary } from '../../protocol/topologies.js';
import { QueuesByName } from '../queue.js';
import { encodeSnapshot, type Head, keyOf, topologyOwner } from '../records/codec.js';
import type { Context } from '../settings.js';
import type { TopologyCache, TopologyHead, TopologyVersion } from './cache.js';
import { KEPT_CHANGES } from './changes.js';

/** What a write of a topology did to its sessions. Thousands of them may wait for the answer, so each diff stays text. */
export interface Repaired extends Pick<Patched, 'unrepaired'> {
  sessions: { name: string; cutOff: string[]; frame: string }[];
}

/** An answer as JSON text. */
export function encodeAnswer({ sessions, unrepaired, ...rest }: Repaired & TopologySummary): string {
  const texts = sessions.map(
    ({ name, cutOff, frame }) => `{"name":${JSON.stringify(name)},"cutOff":${JSON.stringify(cutOff)},"diff":${frame}}`,
  );
  return `${JSON.stringify(rest).slice(0, -1)},"sessions":[${texts.join()}],"unrepaired":${JSON.stringify(unrepaired)}}`;
}

/** A version that is not committed. `signal` aborts when its caller leaves. */
export interface Preview {
  version: TopologyVersion;
  signal?: AbortSignal;
}

/** A version whose change is in the topology's log, one whose change is not, or one that was there already. */
export type Occasion = 'logged' | 'unlogged' | 'repeat';

/** Repairs run outside the topology's queue, so that one change's repairs never hold up the next change. */
export interface Repairer {
  /** A patch may be a failure, so the repairs that can wait let its commit pass. */
  patching<T>(commit: () => Promise<T>): Promise<T>;
  after(name: string, version: TopologyVersion, occasion: Occasion): Promise<Repaired>;
  preview(name: string, preview: Preview): Promise<Repaired>;
}

export interface Predecessor {
  head: Head;
  headText: string;
}

export function summarize(name: string, { version, cursor, nodeCount, linkCount }: TopologyHead): TopologySummary {
  return { name, version, cursor, nodeCount, linkCount };
}

/** What all writes of a topology share. One that changes nothing still repairs: it may repeat one that crashed. */
export class TopologyWriter {
  private readonly writes = new QueuesByName();

  constructor(
    private readonly context: Context,
    private readonly cache: TopologyCache,
    readonly repairs: Repairer,
  ) {}

  /** Repeats an attempt until it does not lose a race. */
  write<T>(name: string, attempt: () => Promise<T | undefined>): Promise<T> {
    return this.writes.run(name, async () => {
      for (;;) {
        const result = await attempt();
        if (result !== undefined) return result;
        this.context.observer.conflicted();
      }
    });
  }

  async commit(
    name: string,
    before: Predecessor | undefined,
    after: TopologyVersion,
    entries: string[],
    packed?: Uint8Array,
  ): Promise<boolean> {
    const { head, headText } = after;
    const snapshot = packed && encodeSnapshot(head, packed);
    // Checking a large snapshot and storing it each take a while: let other requests run between.
    if (snapshot) await nextTurn();
    const committed = await this.context.store.append(keyOf(topologyOwner(name)), {
      expected: before?.headText,
      head: headText,
      firstVersion: head.version + 1 - entries.length,
      entries,
      snapshot,
      // A version without an entry ends the chain.
      keepFrom: entries.length > 0 ? Math.max(1, head.version + 1 - KEPT_CHANGES) : head.version + 1,
    });
    if (committed) await this.cache.install(name, after);
    return committed;
  }
}
