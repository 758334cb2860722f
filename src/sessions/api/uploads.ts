import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { ReadOptions } from '../../formats/read.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Context } from '../context.js';
import { CATALOG_OF, enlistWithinLimit, freshId, itemOf, listingsNamed } from '../records/catalog.js';
import { chain, encodeHead, freshCursor, ignoreDamage, keyOf, topologyOwner } from '../records/codec.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import { type Conditions, checkPut } from '../session/conditions.js';
import { sizeOf, type TopologyCache, type TopologyHead, type TopologyVersion } from '../topology/cache.js';
import { encodeChange } from '../topology/changes.js';
import type { Upload } from '../workers/jobs.js';
import type { Planned, Predecessor, TopologyWriter } from './topology-writer.js';

/** Uploads that wait for a worker may hold this many of the largest files. */
const LARGEST_UPLOADS_WAITING = 4;

/** Reading this much JSON takes a few ms, and starting a worker some hundreds. Other formats can expand as they are read. */
const SHORT_JSON_BYTES = 16_384;

const isShortJson = (bytes: Uint8Array, { format = 'json' }: ReadOptions): boolean =>
  bytes.length <= SHORT_JSON_BYTES && format === 'json' && /^\s*\{\s*"/.test(Buffer.from(bytes).toString('latin1'));

/** Creates and replaces topologies. */
export class Uploads {
  private bytesWaiting = 0;

  constructor(
    private readonly context: Context,
    private readonly cache: TopologyCache,
    private readonly writer: TopologyWriter,
  ) {}

  /** With `force`, it also replaces a record that cannot be read. With `keepDown`, what is down stays down. */
  async put(
    name: string,
    bytes: Uint8Array,
    options: ReadOptions,
    conditions: Conditions,
    { force, keepDown }: { force?: boolean; keepDown?: boolean },
  ): Promise<{ created: boolean; cursor: string; json: string }> {
    const upload = await this.read(bytes, options, conditions.signal);
    const { format, weightSource, sources, warnings } = upload;
    const { store, settings } = this.context;
    const planned = await this.writer.inTurn(name, async () => {
      const before = await this.cache
        .find(name)
        .catch((error) => (force ? this.salvage(name, error) : Promise.reject(error)));
      checkPut(conditions, before?.head.cursor);
      const planned = await this.plan(name, before, upload, keepDown);
      const listing = { name, id: planned.after.head.id };
      if (!before) await enlistWithinLimit(store, 'topology', listing, settings.maxTopologies, conditions.dryRun);
      if (conditions.dryRun || planned.after === before || (await this.writer.commit(planned))) return planned;
      if (!before) await store.delist(CATALOG_OF.topology, itemOf(listing));
      return undefined;
    });
    const json = await this.writer.answer(planned, conditions, { format, weightSource, sources, warnings });
    return { created: !planned.before, cursor: planned.after.head.cursor, json };
  }

  private async read(bytes: Uint8Array, options: ReadOptions, signal?: AbortSignal): Promise<Upload> {
    const { settings, workers, observer } = this.context;
    const { length } = bytes;
    if (isShortJson(bytes, options)) return workers.runSized(0, 'upload', [bytes, options, settings]);
    if (this.bytesWaiting + length > LARGEST_UPLOADS_WAITING * settings.maxUploadBytes) {
      observer.queueWasFull('files');
      throw new Refusal('rate-limited', 'Too many large files are waiting to be read. Try again in a moment.');
    }
    this.bytesWaiting += length;
    try {
      return await workers.run('upload', [bytes, options, settings], { signal });
    } finally {
      this.bytesWaiting -= length;
    }
  }

  /** What a new version needs of a record that cannot be read: its listing's id, and a version past all that it holds. */
  private async salvage(name: string, error: unknown): Promise<Predecessor> {
    ignoreDamage(error);
    const { store } = this.context;
    const [listing] = await listingsNamed(store, CATALOG_OF.topology, name);
    const loaded = await store.load(keyOf(topologyOwner(name)), true);
    if (!listing || !loaded) throw error;
    const version = Math.max(loaded.snapshot.version || 0, loaded.firstVersion + loaded.entries.length || 0);
    return { headText: loaded.head, head: { id: listing.id, version, cursor: '' } };
  }

  private async plan(
    name: string,
    before: TopologyVersion | Predecessor | undefined,
    upload: Upload,
    keepDown?: boolean,
  ): Promise<Planned> {
    const { workers } = this.context;
    const old = before && 'graph' in before ? before : undefined;
    const { nodeCount, linkCount } = upload.graph.shape;
    const size = Math.max(nodeCount + linkCount, old ? sizeOf(old.head) : 0);
    const next =
      old && (await workers.runSized(size, 'succeed', [old.graph, upload.graph, keepDown ? upload.saidUp : undefined]));
    if (old && isDeepStrictEqual(old.graph, next?.graph)) return { before, after: old };
    const graph = next?.graph ?? upload.graph;
    const isAsUploaded = !keepDown && !graph.shape.cableNumbers && !upload.graph.shape.cableNumbers;
    const packed = !next || isAsUploaded ? upload.packed : await workers.runSized(size, 'pack', [graph]);
    const notes = next && encodeChange(graph, next.change);
    // The entry has no edits, so the hash of the snapshot is what makes its cursor name the new topology.
    const entry = old && chain(old.head.cursor, `"${hash('sha256', packed)}"`, notes ?? '');
    const version = (before?.head.version ?? 0) + 1;
    const head: TopologyHead = {
      id: before?.head.id ?? freshId(),
      version,
      cursor: entry?.cursor ?? freshCursor(version),
      nodeCount,
      linkCount,
    };
    const previous = old && next && { cursor: old.head.cursor, change: next.change };
    return {
      before,
      entry,
      packed,
      after: { name, head, headText: encodeHead(head), graph, previous, schedule: new SnapshotSchedule(packed.length) },
    };
  }
}
