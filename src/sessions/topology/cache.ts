import type { Graph, GraphChange } from '../../engine/graph/graph.js';
import type { Edits } from '../../engine/graph/patch.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { TopologyPatch } from '../../protocol/topologies.js';
import { headAt, type Store } from '../../store/store.js';
import {
  decodeHead,
  decodeRecord,
  type Entry,
  entriesBetween,
  type Head,
  isOldFormat,
  keyOf,
  type Owner,
  topologyOwner,
} from '../records/codec.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import { QueuesByName } from '../scheduling/queue.js';
import type { Workers } from '../workers/pool.js';

export interface TopologyHead extends Head {
  nodeCount: number;
  linkCount: number;
}

/** One version of a topology, in memory. */
export interface TopologyVersion {
  readonly name: string;
  readonly head: TopologyHead;
  readonly headText: string;
  readonly graph: Graph;
  /** How it differs from an earlier version, where that is known. */
  readonly previous?: { cursor: string; change: GraphChange };
  readonly schedule: SnapshotSchedule;
}

const MOST_ENTRIES_READ = 1000;
/** Per node or link, an edit is about this much quicker than other jobs: it copies arrays, and they handle text. */
const EDITING_IS_CHEAPER_BY = 30;

export const sizeOf = ({ nodeCount, linkCount }: TopologyHead): number => nodeCount + linkCount;

export function noSuchTopology(name: string): Refusal {
  const detail = `There is no topology ${quote(name)}. Upload one with PUT, or list them with GET /v1/topologies.`;
  return new Refusal('no-such-topology', detail);
}

/** The topologies in memory. The store is the truth: `cached` may be behind it, and `find` is not. */
export class TopologyCache {
  private readonly versions = new Map<string, TopologyVersion>();
  private readonly lastUsed = new Map<string, number>();
  private readonly loads = new QueuesByName();

  constructor(private readonly context: { store: Store; workers: Workers; migrate(): Promise<void> }) {}

  cached(name: string): TopologyVersion | undefined {
    return this.versions.get(name);
  }

  async find(name: string): Promise<TopologyVersion | undefined> {
    const headText = await headAt(this.context.store, keyOf(topologyOwner(name)));
    const current = (): boolean => this.versions.get(name)?.headText === headText;
    const version = current()
      ? this.versions.get(name)
      : await this.loads.run(name, async () =>
          current() ? this.versions.get(name) : this.set(name, await this.catchUp(name)),
        );
    if (version) this.lastUsed.set(name, Date.now());
    return version;
  }

  async require(name: string): Promise<TopologyVersion> {
    const version = await this.find(name);
    if (!version) throw noSuchTopology(name);
    return version;
  }

  /** Takes a version that this process has just committed. */
  async install(name: string, version: TopologyVersion | undefined): Promise<void> {
    await this.loads.run(name, async () => this.set(name, version));
  }

  evictUnusedSince(time: number): void {
    for (const [name, used] of this.lastUsed) if (used < time) this.set(name, undefined);
  }

  /** The graph after a patch, and the edits that lead there. Undefined when it changes nothing. */
  async patch(before: TopologyVersion, patch: TopologyPatch): Promise<(Edited & { edits: Edits }) | undefined> {
    const size = sizeOf(before.head) / (patch.add || patch.remove ? 1 : EDITING_IS_CHEAPER_BY);
    const patched = await this.context.workers.runSized(size, 'patch', [before.graph, patch]);
    return patched && { ...edited(before, patched, [patched.edits]), edits: patched.edits };
  }

  private async edit(before: TopologyVersion, edits: Edits[]): Promise<Edited> {
    const size = sizeOf(before.head) / (edits.some(({ reshaping }) => reshaping) ? 1 : EDITING_IS_CHEAPER_BY);
    return edited(before, await this.context.workers.runSized(size, 'edit', [before.graph, edits]), edits);
  }

  private set(name: string, version: TopologyVersion | undefined): TopologyVersion | undefined {
    if (version) {
      this.versions.set(name, version);
      this.lastUsed.set(name, Date.now());
    } else {
      this.versions.delete(name);
      this.lastUsed.delete(name);
    }
    return version;
  }

  private async catchUp(name: string): Promise<TopologyVersion | undefined> {
    const owner = topologyOwner(name);
    const before = this.versions.get(name);
    const page = before && (await this.context.store.read(keyOf(owner), before.head.version, MOST_ENTRIES_READ));
    if (!before || !page) return this.load(owner);
    if (page.head === before.headText) return before;
    const head = decodeHead<TopologyHead>(owner, page.head);
    const entries = entriesBetween(owner, before.head.cursor, head.cursor, page.entries);
    // An upload's entry has no edits. Its graph is in the snapshot.
    if (!entries || isOldFormat(page.head) || entries.some(({ body }) => !body.startsWith('{')))
      return this.load(owner);
    for (const entry of entries) before.schedule.add(entry);
    return {
      name,
      head,
      headText: page.head,
      schedule: before.schedule,
      ...(await this.edit(before, editsOf(entries))),
    };
  }

  private async load(owner: Owner, mayMigrate = true): Promise<TopologyVersion | undefined> {
    const { store, migrate } = this.context;
    const [loaded, unmigrated] = await Promise.all([store.load(keyOf(owner)), store.length(keyOf(owner))]);
    if (!loaded) return undefined;
    // Earlier formats list a topology's sessions beside it, and the migration removes that list last.
    if (mayMigrate && (unmigrated > 0 || isOldFormat(loaded.head)))
      return migrate().then(() => this.load(owner, false));
    const { head, payload, entries } = decodeRecord<TopologyHead>(owner, loaded);
    const graph = await this.context.workers.runSized(sizeOf(head), 'unpack', [payload, editsOf(entries)]);
    const schedule = new SnapshotSchedule(payload.length);
    for (const entry of entries) schedule.add(entry);
    return { name: owner.name, head, headText: loaded.head, graph, schedule };
  }
}

type Edited = Required<Pick<TopologyVersion, 'graph' | 'previous'>>;

/** Unless something was added or removed, the shape stays the same object, also when a thread did the work. */
function edited(
  before: TopologyVersion,
  { graph, change }: { graph: Graph; change: GraphChange },
  edits: Edits[],
): Edited {
  const { shape } = edits.some(({ reshaping }) => reshaping) ? graph : before.graph;
  return { graph: { ...graph, shape }, previous: { cursor: before.head.cursor, change } };
}

export function editsOf(entries: Entry[]): Edits[] {
  return entries.map(({ body }) => JSON.parse(body));
}
