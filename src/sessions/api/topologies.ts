import { warnOfSharedPorts } from '../../engine/graph/ports.js';
import { overLimit } from '../../formats/problems.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { TopologyPage, TopologyPatch } from '../../protocol/topologies.js';
import { headAt, tryWrite } from '../../store/store.js';
import type { Context } from '../context.js';
import { CATALOG_OF, itemOf, listingsNamed, type Paging, pageOfCatalog } from '../records/catalog.js';
import { chain, decodeHead, encodeHead, isOldFormat, topologyOwner } from '../records/codec.js';
import { TICKETS, topologySlot, withdrawTicket } from '../records/directory.js';
import { readPendingChanges, writeOfChange } from '../records/pending-changes.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import { type Conditions, checkBatch, checkMatch } from '../session/conditions.js';
import {
  noSuchTopology,
  sizeOf,
  type TopologyCache,
  type TopologyHead,
  type TopologyVersion,
} from '../topology/cache.js';
import { encodeChange } from '../topology/changes.js';
import { allRows } from '../usage/lookup.js';
import { listedIn, SESSIONS } from '../usage/terms.js';
import { type Planned, summarize, type TopologyWriter } from './topology-writer.js';

/** Reads, patches and deletes topologies. */
export class Topologies {
  constructor(
    private readonly context: Context,
    private readonly cache: TopologyCache,
    private readonly writer: TopologyWriter,
  ) {}

  async list(paging: Paging): Promise<TopologyPage> {
    const { heads, ...rest } = await pageOfCatalog<TopologyHead>(this.context.store, 'topology', paging);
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
    const { writer, context } = this;
    const attempt = async (): Promise<Planned | undefined> => {
      const { before, after, entry } = await this.plan(name, patch, conditions);
      // Adding or removing builds the whole graph again, which a load must not have to do for each entry.
      const isDue = entry && (before.schedule.isDue() || after.graph.shape !== before.graph.shape);
      const packed = isDue ? await context.workers.runSized(sizeOf(after.head), 'pack', [after.graph]) : undefined;
      if (entry && !packed) after.schedule.add(entry);
      const planned = {
        before,
        after: packed ? { ...after, schedule: new SnapshotSchedule(packed.length) } : after,
        entry,
        packed,
      };
      return (await writer.commit(planned)) ? planned : undefined;
    };
    const planned = await (conditions.dryRun
      ? this.plan(name, patch, conditions)
      : writer.inTurn(name, () => writer.reconcilers.urgency.patching(attempt())));
    const { cursor } = (conditions.dryRun && planned.before ? planned.before : planned.after).head;
    const namesDrain = [...(patch.links ?? []), ...(patch.nodes ?? [])].some(({ drain }) => drain !== undefined);
    const warnings = warnOfSharedPorts(planned.after.graph, patch);
    return {
      cursor,
      json: await writer.answer(planned, conditions, {
        ...(warnings.length > 0 && { warnings }),
        ...(namesDrain && { remaining: [] }),
      }),
    };
  }

  /** A patch that changes nothing has no entry. */
  private async plan(
    name: string,
    patch: TopologyPatch,
    conditions: Conditions,
  ): Promise<Planned & { before: TopologyVersion }> {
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
    return { before, entry, after: { name, head, headText: encodeHead(head), schedule: before.schedule, ...edited } };
  }

  /** With `force`, also one whose record cannot be read. */
  async remove(name: string, conditions: Conditions, force: boolean): Promise<void> {
    const { store } = this.context;
    const key = topologySlot(name);
    await this.writer.inTurn(name, async () => {
      const headText = await headAt(store, key);
      if (headText === undefined) throw noSuchTopology(name);
      if (isOldFormat(headText) && (await this.context.migrate().then(() => headAt(store, key))) !== headText)
        return undefined;
      const head = force && !conditions.ifMatch ? undefined : decodeHead(topologyOwner(name), headText);
      checkMatch(conditions, head?.cursor);
      const [user] = await store.usage.rows(key, SESSIONS, '', 1);
      if (user) {
        const detail = `Session ${quote(listedIn(user[1]).name)} uses the topology ${quote(name)}. Delete its sessions first: GET /v1/sessions?topology=… lists them.`;
        throw new Refusal('topology-in-use', detail);
      }
      if (conditions.dryRun) return true;
      // A session that is being created then fails its commit, and starts again.
      for (const [, session] of await allRows(store, name, TICKETS))
        await withdrawTicket(store, session, name, () => true);
      for (const change of await readPendingChanges(store, name))
        await tryWrite(store, writeOfChange(name, change, undefined));
      const listings = head ? [{ name, id: head.id }] : await listingsNamed(store, CATALOG_OF.topology, name);
      if (!(await tryWrite(store, { key, expected: headText }))) return undefined;
      await this.cache.install(name, undefined);
      for (const listing of listings) await store.delist(CATALOG_OF.topology, itemOf(listing));
      return true;
    });
  }
}
