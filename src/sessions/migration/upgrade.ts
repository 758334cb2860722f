/** Makes a record of format 1 or 2 one of format 3. The migration and the import of a backup both need that. */
import { crc32 } from 'node:zlib';
import { followAvoided } from '../../engine/avoided.js';
import { cableOf, linksBetween, portAt } from '../../engine/graph/cables.js';
import { findNode, type Graph, linkId } from '../../engine/graph/graph.js';
import { risksOf } from '../../engine/graph/ports.js';
import { cableMemo } from '../../engine/uses.js';
import { View } from '../../engine/view/view.js';
import type { Edge } from '../../protocol/sessions.js';
import { headAt, type Loaded, type Store, type Write } from '../../store/store.js';
import { freshId } from '../records/catalog.js';
import { decodeRecord, encodeHead, FORMAT, ignoreDamage, isOldFormat, topologyOwner } from '../records/codec.js';
import { topologySlot } from '../records/directory.js';
import { writeOfChange } from '../records/pending-changes.js';
import { encodeSessionSnapshot, type SessionHead } from '../records/sessions.js';
import { SessionState } from '../session/state.js';
import { editsOf } from '../topology/cache.js';
import { jobs } from '../workers/jobs.js';

/** What a session's head had besides in format 2. `waiting` has the CRC-32 of a member's id, and when it began to wait. */
interface OldHead extends SessionHead {
  stamp?: string;
  waiting?: [member: number, since: number][];
}

const GRAPHS_KEPT = 16;

/** Loads topologies without a running service. */
export class Graphs {
  private readonly known = new Map<string, Promise<Graph | undefined>>();

  constructor(private readonly store: Store) {}

  /** Undefined for one that is gone, or cannot be read. */
  of(name: string): Promise<Graph | undefined> {
    const load = async (): Promise<Graph | undefined> => {
      const loaded = await this.store.load(topologySlot(name));
      const record = loaded && decodeRecord(topologyOwner(name), loaded);
      return record && jobs.unpack(record.payload, editsOf(record.entries));
    };
    const graph = this.known.get(name) ?? load().catch(ignoreDamage);
    this.known.delete(name);
    if (this.known.set(name, graph).size > GRAPHS_KEPT) this.known.delete(this.known.keys().next().value as string);
    return graph;
  }
}

/** The same head under the present format's number, which an earlier release refuses by name. */
export const upgradeHead = (head: string): string => (isOldFormat(head) ? FORMAT + head.slice(1) : head);

export function withoutHistory(loaded: Loaded): Loaded {
  return { ...loaded, entries: loaded.entries.slice(Math.max(0, loaded.snapshot.version + 1 - loaded.firstVersion)) };
}

/** The edge under the id that its cable has now. Earlier formats may have missed a change of ids. */
function withPresentId(graph: Graph, edge: Edge): Edge {
  if ((edge.fromPort ?? edge.toPort) === undefined) return edge;
  const [from, to] = [findNode(graph, edge.from), findNode(graph, edge.to)];
  const link = linksBetween(graph, from, to).find(
    (link) => portAt(graph, link, from) === (edge.fromPort ?? '') && portAt(graph, link, to) === (edge.toPort ?? ''),
  );
  return link === undefined ? edge : { ...edge, link: linkId(graph, cableOf(graph, link)[0]) };
}

/**
 * A session's state, and the log to store it with. Its history and cursors stay as they are. With `isOld`, a session on a
 * topology gets a new snapshot, with what format 3 adds: which cables its tree is on, and its members' places in line.
 */
export async function upgradeSession(
  name: string,
  loaded: Loaded,
  graphs: Graphs,
  isOld = isOldFormat(loaded.head),
): Promise<{ state: SessionState; log: Pick<Write, 'snapshot' | 'entries' | 'firstVersion'> }> {
  const { entries, firstVersion, snapshot } = loaded;
  const state = SessionState.load(name, withoutHistory(loaded));
  const { stamp: _, waiting = [], ...head } = state.head as OldHead;
  if (!isOld || head.topology === undefined) return { state, log: { entries, firstVersion, snapshot } };
  const { tree, definition } = state;
  const graph = await graphs.of(head.topology);
  // Earlier formats did not count the members whose paths share a risk or a port. A repair counts them.
  if (graph && definition.protected && risksOf(graph)) head.isBehind = true;
  Object.assign(state, { head, headText: encodeHead(head) });
  if (graph) {
    const asAdded = (edges: Iterable<Edge> = []) => ({
      added: Array.from(edges, (edge) => withPresentId(graph, edge)),
      removed: [],
      reversed: [],
      reweighted: [],
    });
    const step = { ...asAdded(tree.edges.values()), backup: { cost: 0, ...asAdded(tree.backup?.edges.values()) } };
    const memo = [...cableMemo(View.of(graph, definition), step), ...followAvoided(definition, graph, tree.memo).memo];
    for (const [key, value] of memo) tree.memo.set(key, value);
  }
  // Earlier formats do not say who was interrupted, so all count as never served.
  const times = new Map(waiting);
  const sinceOf = (id: string): number => times.get(crc32(id)) ?? waiting.at(-1)?.[1] ?? Date.now();
  state.waits = new Map(
    definition.bandwidth
      ? tree.unreachable.map((id) => [id, { hasPath: false, isInterrupted: false, since: sinceOf(id) }])
      : [],
  );
  return { state, log: { entries, firstVersion, snapshot: await encodeSessionSnapshot(head, state.toSnapshot()) } };
}

/** Has the first replica that looks check all sessions of a topology, which may be behind it, or may not all fit. */
export async function askForPass(store: Store, topology: string): Promise<void> {
  for (;;) {
    const slotHead = await headAt(store, topologySlot(topology));
    const writes = [writeOfChange(topology, undefined, { id: freshId() })];
    if (slotHead === undefined || !(await store.commit({ writes, slotHead: slotHead || undefined })).refused) return;
  }
}
