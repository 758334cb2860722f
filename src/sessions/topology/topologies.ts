import { overLimit } from '../../formats/problems.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { TopologyPage, TopologyPatch } from '../../protocol/topologies.js';
import { type Conditions, checkBatch, checkMatch } from '../conditions.js';
import {
  allListings,
  CATALOG_OF,
  headOf,
  itemOf,
  listingsNamed,
  type Paging,
  pageOfHeads,
  unreadable,
} from '../records/catalog.js';
import { chain, decodeHead, type Entry, encodeEntry, encodeHead, keyOf, topologyOwner } from '../records/codec.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import type { Context } from '../settings.js';
import type { Audit } from '../usage/audit.js';
import { noSuchTopology, sizeOf, type TopologyCache, type TopologyHead, type TopologyVersion } from './cache.js';
import { encodeChange } from './changes.js';
import { encodeAnswer, summarize, type TopologyWriter } from './writer.js';

/** Reads, patches and deletes topologies. */
export class Topologies {
  constructor(
    private readonly context: Context,
    private readonly cache: TopologyCache,
    private readonly writer: TopologyWriter,
    private readonly audit: Audit,
  ) {}

  async list(paging: Paging): Promise<TopologyPage> {
    const { heads, ...rest } = await pageOfHeads<TopologyHead>(
      this.context.store,
      'topology',
      CATALOG_OF.topology,
      paging,
    );
    return { topologies: heads.map((head) => summarize(head.name, head)), ...rest };
  }

  /** The document as JSON, unless the caller has this version already. */
  async describe(name: string, known: string[] = []): Promise<{ cursor: string; json?: Uint8Array }> {
    const { head, graph } = await this.cache.require(name);
    if (known.includes(head.cursor)) return { cursor: head.cursor };
    return { cursor: head.cursor, json: await this.context.workers.runSized(sizeOf(head), 'describe', [graph]) };
  }

  /** The answer as JSON, and the cursor that the topology now has, which after a dry run is not the answer's. */
  async patch(name: string, patch: TopologyPatch, conditions: Conditions): Promise<{ cursor: string; json: string }> {
    const lists = [patch, patch.add, patch.remove].flatMap((part) => [
      part?.links?.length ?? 0,
      part?.nodes?.length ?? 0,
    ]);
    checkBatch(
      lists.reduce((sum, length) => sum + length),
      this.context.settings.maxBatch,
    );
    if (conditions.dryRun) {
      const { before, after } = await this.plan(name, patch, conditions);
      const repairs =
        after === before
          ? { sessions: [], unrepaired: [] }
          : await this.writer.repairs.preview(name, { version: after, signal: conditions.signal });
      return { cursor: before.head.cursor, json: encodeAnswer({ ...summarize(name, after.head), ...repairs }) };
    }
    const attempt = async (): Promise<{ next: TopologyVersion; entry?: Entry } | undefined> => {
      const { before, after, entry } = await this.plan(name, patch, conditions);
      // Adding or removing builds the whole graph again, which a load must not have to do for each entry.
      const isDue = entry && (before.schedule.isDue() || after.graph.shape !== before.graph.shape);
      const packed = isDue ? await this.context.workers.runSized(sizeOf(after.head), 'pack', [after.graph]) : undefined;
      if (entry && !packed) after.schedule.add(entry);
      const next = packed ? { ...after, schedule: new SnapshotSchedule(packed.length) } : after;
      if (!(await this.writer.commit(name, before, next, entry ? [encodeEntry(entry)] : [], packed))) return undefined;
      return { next, entry };
    };
    const { next, entry } = await this.writer.write(name, () => this.writer.repairs.patching(attempt));
    const { head } = next;
    const occasion = entry ? (entry.notes ? 'logged' : 'unlogged') : 'repeat';
    const { sessions, unrepaired } = await this.writer.repairs.after(name, next, occasion);
    return {
      cursor: head.cursor,
      json: encodeAnswer({ ...summarize(name, head), sessions: entry ? sessions : [], unrepaired }),
    };
  }

  /** A patch that changes nothing has no entry. */
  private async plan(
    name: string,
    patch: TopologyPatch,
    conditions: Conditions,
  ): Promise<{ before: TopologyVersion; after: TopologyVersion; entry?: Entry }> {
    const before = await this.cache.require(name);
    checkMatch(conditions, before.head.cursor);
    const patched = await this.cache.patch(before, patch);
    if (!patched) return { before, after: before };
    const { edits, ...edited } = patched;
    const { nodeCount, linkCount } = edited.graph.shape;
    const { settings } = this.context;
    if (nodeCount > Math.max(settings.maxNodes, before.head.nodeCount))
      throw overLimit(settings, 'maxNodes', 'The topology');
    if (linkCount > Math.max(settings.maxLinks, before.head.linkCount))
      throw overLimit(settings, 'maxLinks', 'The topology');
    const entry = chain(before.head.cursor, JSON.stringify(edits), encodeChange(edited.graph, edited.previous.change));
    const head = { ...before.head, version: before.head.version + 1, cursor: entry.cursor, nodeCount, linkCount };
    return { before, entry, after: { head, headText: encodeHead(head), schedule: before.schedule, ...edited } };
  }

  /** With `force`, also one whose record cannot be read. */
  async remove(name: string, conditions: Conditions, force: boolean): Promise<void> {
    const { store } = this.context;
    const key = keyOf(topologyOwner(name));
    await this.writer.write(name, async () => {
      const headText = await store.head(key);
      if (headText === undefined) throw noSuchTopology(name);
      const head = force && !conditions.ifMatch ? undefined : decodeHead(topologyOwner(name), headText);
      checkMatch(conditions, head?.cursor);
      await this.refuseIfUsed(name);
      if (conditions.dryRun) return true;
      const listings = head ? [{ name, id: head.id }] : await listingsNamed(store, CATALOG_OF.topology, name);
      if (!(await store.remove(key, headText))) return undefined;
      await this.cache.install(name, undefined);
      for (const listing of listings) await store.delist(CATALOG_OF.topology, itemOf(listing));
      return true;
    });
  }

  /** Clears listings that have no session. One that is being created then fails its append, and starts again. */
  private async refuseIfUsed(name: string): Promise<void> {
    const { store } = this.context;
    const key = keyOf(topologyOwner(name));
    for (const listing of await allListings(store, key)) {
      if (await headOf(store, 'session', listing).catch((error) => unreadable(listing.name, error))) {
        const detail = `Session ${quote(listing.name)} uses the topology ${quote(name)}. Delete its sessions first: GET /v1/sessions?topology=… lists them.`;
        throw new Refusal('topology-in-use', detail);
      }
      await this.audit.mend({ topology: name }, listing);
    }
  }
}
