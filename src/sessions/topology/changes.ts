/** A topology's log says what each `PATCH` did to the links, so that a session can catch up over many at once. */
import { findLink, findNode, type Graph, type GraphChange, linkId, NONE } from '../../engine/graph/graph.js';
import type { Store } from '../../store/store.js';
import { decodeEntry, entriesBetween, ignoreDamage, keyOf, topologyOwner, versionOf } from '../records/codec.js';
import type { TopologyVersion } from './cache.js';

/** The entries that a topology keeps. All its sessions catch up twice within that many versions. */
export const KEPT_CHANGES = 1000;
const MOST_IDS_LOGGED = 20_000;

/** An entry's second field: a `GraphChange` by ids. It is empty in format 1, and for a change that is too large. */
interface Notes extends Omit<GraphChange, 'improved' | 'worsened'> {
  improved: string[];
  worsened: string[];
}

export function encodeChange(graph: Graph, change: GraphChange): string {
  const { improved, worsened, nodes = [], dropped = [] } = change;
  if (improved.length + worsened.length + nodes.length + dropped.length > MOST_IDS_LOGGED) return '';
  const ids = (links: readonly number[]): string[] => links.map((link) => linkId(graph, link));
  return JSON.stringify({ ...change, improved: ids(improved), worsened: ids(worsened) } satisfies Notes);
}

/** Whether a change can matter to a tree that it does not touch. */
export function mayHelp(graph: Graph, { improved, nodes = [], mayBecomeSymmetric }: GraphChange): boolean {
  return improved.length > 0 || mayBecomeSymmetric === true || nodes.some((id) => graph.nodeUp[findNode(graph, id)]);
}

function combine(graph: Graph, all: Notes[]): GraphChange {
  const union = (list: 'improved' | 'worsened' | 'nodes' | 'dropped'): string[] => [
    ...new Set(all.flatMap((notes) => notes[list] ?? [])),
  ];
  const links = (ids: string[]): number[] =>
    ids
      .map((id) => findLink(graph, id))
      .filter((link) => link !== NONE)
      .sort((a, b) => a - b);
  return {
    improved: links(union('improved')),
    worsened: links(union('worsened')),
    dropped: [...union('dropped'), ...union('worsened').filter((id) => findLink(graph, id) === NONE)],
    nodes: union('nodes'),
    mayBecomeSymmetric: all.some(({ mayBecomeSymmetric }) => mayBecomeSymmetric),
  };
}

async function readChange(
  store: Store,
  name: string,
  cursor: string,
  { head, graph }: TopologyVersion,
): Promise<GraphChange | undefined> {
  const owner = topologyOwner(name);
  const from = versionOf(cursor) ?? head.version;
  const texts: string[] = [];
  for (let missing = head.version - from; missing > 0; missing = head.version - from - texts.length) {
    const page = missing > KEPT_CHANGES ? undefined : await store.read(keyOf(owner), from + texts.length, missing);
    if (!page?.entries.length) return undefined;
    texts.push(...page.entries);
  }
  const entries = entriesBetween(owner, cursor, head.cursor, texts);
  if (!entries || entries.some(({ notes }) => notes === '')) return undefined;
  return combine(
    graph,
    entries.map(({ notes }) => JSON.parse(notes)),
  );
}

const known = new WeakMap<Graph, Map<string, Promise<GraphChange | undefined>>>();

/** All that changed between a cursor and this version, where that is known. Sessions at one cursor share it. */
export async function changeSince(
  store: Store,
  name: string,
  cursor: string | undefined,
  to: TopologyVersion,
): Promise<GraphChange | undefined> {
  if (cursor === undefined) return undefined;
  const inMemory = to.previous?.cursor === cursor ? to.previous.change : undefined;
  if (inMemory && versionOf(cursor) === to.head.version - 1) return inMemory;
  const changes = known.get(to.graph) ?? new Map();
  known.set(to.graph, changes);
  if (!changes.has(cursor)) {
    const reading = readChange(store, name, cursor, to).catch(ignoreDamage);
    changes.set(cursor, reading);
    reading.catch(() => changes.delete(cursor));
  }
  return (await changes.get(cursor)) ?? inMemory;
}

/** What the `PATCH` that made this version did, if the log says. */
export async function lastChange(store: Store, name: string, to: TopologyVersion): Promise<GraphChange | undefined> {
  const owner = topologyOwner(name);
  const text = (await store.read(keyOf(owner), to.head.version - 1, 1))?.entries[0];
  const entry = text === undefined ? undefined : decodeEntry(owner, text);
  return entry?.cursor === to.head.cursor && entry.notes ? combine(to.graph, [JSON.parse(entry.notes)]) : undefined;
}
