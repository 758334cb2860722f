import { setImmediate as nextTurn } from 'node:timers/promises';
import { hasDrains } from '../../engine/graph/attributes.js';
import { hasCapacities } from '../../engine/graph/capacities.js';
import type { TopologySummary } from '../../protocol/topologies.js';
import type { Write } from '../../store/store.js';
import type { Context } from '../context.js';
import { preview } from '../reconciler/preview.js';
import type { Reconcilers } from '../reconciler/reconcilers.js';
import type { Report } from '../reconciler/report.js';
import { type Entry, encodeEntry, encodeSnapshot, type Head } from '../records/codec.js';
import { topologySlot } from '../records/directory.js';
import { type PendingChange, writeOfChange } from '../records/pending-changes.js';
import { QueuesByName } from '../scheduling/queue.js';
import type { Conditions } from '../session/conditions.js';
import type { TopologyCache, TopologyHead, TopologyVersion } from '../topology/cache.js';
import { KEPT_CHANGES } from '../topology/changes.js';

export interface Predecessor {
  head: Head;
  headText: string;
}

/** A write of a topology. `after` is `before` itself when it changes nothing. */
export interface Planned {
  before?: Predecessor;
  after: TopologyVersion;
  entry?: Entry;
  /** The snapshot to store with it. */
  packed?: Uint8Array;
}

export function summarize(name: string, { version, cursor, nodeCount, linkCount }: TopologyHead): TopologySummary {
  return { name, version, cursor, nodeCount, linkCount };
}

/** What all writes of a topology share: the commit, the pass over its sessions, and the answer. */
export class TopologyWriter {
  private readonly writes = new QueuesByName();

  constructor(
    private readonly context: Context,
    private readonly cache: TopologyCache,
    readonly reconcilers: Reconcilers,
  ) {}

  /** Repeats an attempt until it does not lose a race. The pass runs afterwards, so it never holds up the next change. */
  inTurn<T>(name: string, attempt: () => Promise<T | undefined>): Promise<T> {
    return this.writes.run(name, async () => {
      for (;;) {
        const result = await attempt();
        if (result !== undefined) return result;
        this.context.observer.conflicted();
      }
    });
  }

  /** Commits it with the record that its sessions have yet to be seen to. False when it loses a race. */
  async commit(planned: Planned): Promise<boolean> {
    const { before, after, entry, packed } = planned;
    const { name, head } = after;
    const snapshot = packed && encodeSnapshot(head, packed);
    // Checking a large snapshot and storing it each take a while: let other requests run between.
    if (snapshot) await nextTurn();
    const write: Write = {
      key: topologySlot(name),
      expected: before?.headText,
      head: after.headText,
      replaces: after !== before && !entry,
      firstVersion: head.version,
      entries: entry && [encodeEntry(entry)],
      snapshot,
      keepFrom: entry ? Math.max(1, head.version + 1 - KEPT_CHANGES) : 0,
    };
    const isChange = before && after !== before;
    const { refused } = await this.context.store.commit({
      writes: isChange ? [write, writeOfChange(name, undefined, pendingChangeOf(planned))] : [write],
    });
    if (!refused) await this.cache.install(name, after);
    return !refused;
  }

  /** The answer as JSON text, once all that the write causes is committed. A dry run commits nothing. */
  async answer(planned: Planned, { dryRun, signal }: Conditions, more?: object): Promise<string> {
    const { before, after } = planned;
    const reconciler = this.reconcilers.of(after.name);
    let report: Report | undefined;
    if (before && after !== before)
      report = await (dryRun
        ? preview(this.context, after, signal)
        : reconciler.reconcile(after, pendingChangeOf(planned)));
    const isDraining = hasDrains(after.graph);
    // A repeated drain asks what remains by now, in a dry run too.
    const repeated =
      before &&
      !report &&
      (!dryRun || isDraining) &&
      (dryRun ? preview(this.context, after, signal, after.head.cursor) : reconciler.repeat(after));
    const { unrepaired = [], remaining = [] } = report ?? ((await repeated) || {});
    const sessions = (report?.sessions ?? []).map(
      ({ name, cutOff, frame }) =>
        `{"name":${JSON.stringify(name)},"cutOff":${JSON.stringify(cutOff)},"diff":${frame}}`,
    );
    const rest = JSON.stringify({
      ...summarize(after.name, after.head),
      ...more,
      ...(isDraining && { remaining }),
    }).slice(0, -1);
    return `${rest},"sessions":[${sessions.join()}],"unrepaired":${JSON.stringify(unrepaired)}}`;
  }
}

const pendingChangeOf = ({ after: { head, previous, graph } }: Planned): PendingChange => ({
  id: head.cursor,
  from: previous?.cursor,
  isAllocated: !hasCapacities(graph),
  heartbeat: 0,
});
