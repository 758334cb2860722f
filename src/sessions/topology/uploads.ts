import { isDeepStrictEqual } from 'node:util';
import type { ReadOptions } from '../../formats/read.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Uploaded } from '../../protocol/topologies.js';
import { type Conditions, checkPut } from '../conditions.js';
import { CATALOG_OF, enlistWithinLimit, freshId, itemOf, listingsNamed } from '../records/catalog.js';
import { encodeHead, freshCursor, ignoreDamage, keyOf, topologyOwner } from '../records/codec.js';
import { SnapshotSchedule } from '../records/snapshot-schedule.js';
import type { Context } from '../settings.js';
import type { Upload } from '../workers/jobs.js';
import { sizeOf, type TopologyCache, type TopologyHead, type TopologyVersion } from './cache.js';
import { encodeAnswer, type Predecessor, type Repaired, summarize, type TopologyWriter } from './writer.js';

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
    const { before, after } = await this.writer.write(name, async () => {
      const before = await this.cache
        .find(name)
        .catch((error) => (force ? this.salvage(name, error) : Promise.reject(error)));
      checkPut(conditions, before?.head.cursor);
      const old = before && 'graph' in before ? before : undefined;
      const next =
        old && keepDown
          ? await this.context.workers.runSized(sizeOf(old.head), 'keepDown', [old.graph, upload.graph, upload.saidUp])
          : upload;
      const after =
        old && isDeepStrictEqual(old.graph, next.graph) ? old : await this.replace(name, before, next, conditions);
      return after && { before, after };
    });
    const { repairs } = this.writer;
    const { dryRun, signal } = conditions;
    const isChange = after !== before;
    const { sessions = [], unrepaired = [] } =
      (await (dryRun
        ? before && isChange && repairs.preview(name, { version: after, signal })
        : before && repairs.after(name, after, isChange ? 'unlogged' : 'repeat'))) || {};
    const uploaded: Omit<Uploaded, keyof Repaired> = {
      ...summarize(name, after.head),
      format,
      weightSource,
      sources,
      warnings,
    };
    const json = encodeAnswer({ ...uploaded, sessions: isChange ? sessions : [], unrepaired });
    return { created: !before, cursor: after.head.cursor, json };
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

  private async replace(
    name: string,
    before: TopologyVersion | Predecessor | undefined,
    { graph, packed }: Pick<Upload, 'graph' | 'packed'>,
    { dryRun }: Conditions,
  ): Promise<TopologyVersion | undefined> {
    const { store, settings, workers } = this.context;
    const version = (before?.head.version ?? 0) + 1;
    const { nodeCount, linkCount } = graph.shape;
    const id = before?.head.id ?? freshId();
    const head: TopologyHead = { id, version, cursor: freshCursor(version), nodeCount, linkCount };
    const after: TopologyVersion = {
      head,
      headText: encodeHead(head),
      graph,
      schedule: new SnapshotSchedule(packed.length),
    };
    const listing = { name, id };
    if (!before) await enlistWithinLimit(store, 'topology', listing, settings.maxTopologies, dryRun);
    const change =
      before && 'graph' in before && (await workers.runSized(sizeOf(head), 'compare', [before.graph, graph]));
    const previous = change ? { cursor: before.head.cursor, change } : undefined;
    if (dryRun || (await this.writer.commit(name, before, { ...after, previous }, [], packed)))
      return { ...after, previous };
    if (!before) await store.delist(CATALOG_OF.topology, itemOf(listing));
    return undefined;
  }
}
