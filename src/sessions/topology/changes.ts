/** A topology's log says what each change did to the links, so that a session can catch up over many at once. */
import { findDirections, keyOfDirection } from '../../engine/graph/cables.js';
import { findLink, findNode, type Graph, type GraphChange, NONE } from '../../engine/graph/graph.js';
import type { Store } from '../../store/store.js';
import { entriesBetween, ignoreDamage, keyOf, topologyOwner, versionOf } from '../records/codec.js';
import type { TopologyVersion } from './cache.js';

/** The entries that a topology keeps. All its sessions catch up twice within that many versions. */
export const KEPT_CHANGES = 1000;
const MOST_LOGGED = 20_000;

const NO_CHANGE: GraphChange = { improved: [], worsened: [] };

/** An entry's second field: a `GraphChange` that outlives its graph. It is empty in format 1, and when it is too large. */
interface Notes extends Omit<GraphChange, 'improved' | 'worsened' | 'renamed'> {
  improved: string[];
  worsened: string[];
  /** With this, the three lists name cables by the key of a direction. In format 2 it is absent, and they hold ids. */
  renamed?: string[];
}

function notesOf(graph: Graph, { improved, worsened, renamed = [], ...rest }: GraphChange): Notes {
  const keys = (links: readonly number[]): string[] => links.map((link) => keyOfDirection(graph, 2 * link));
  return { ...rest, improved: keys(improved), worsened: keys(worsened), renamed: keys(renamed) };
}

function isTooLarge({ improved, worsened, renamed = [], nodes = [], dropped = [] }: GraphChange): boolean {
  return improved.length + worsened.length + renamed.length + nodes.length + dropped.length > MOST_LOGGED;
}

export const encodeChange = (graph: Graph, change: GraphChange): string =>
  isTooLarge(change) ? '' : JSON.stringify(notesOf(graph, change));

/** Whether a change can matter to a tree that it does not touch. */
export function mayHelp(graph: Graph, { improved, nodes = [], mayBecomeSymmetric }: GraphChange): boolean {
  const isUsable = (node: number): boolean => graph.nodeUp[node] === 1 && !graph.attributes.nodeDrain?.[node];
  return improved.length > 0 || mayBecomeSymmetric === true || nodes.some((id) => isUsable(findNode(graph, id)));
}

function combine(graph: Graph, all: Notes[]): GraphChange {
  const links = (list: 'improved' | 'worsened' | 'renamed'): number[] => {
    const found = all.flatMap((notes) =>
      (notes[list] ?? []).flatMap((name) =>
        notes.renamed ? findDirections(graph, name).map((direction) => direction >> 1) : findLink(graph, name),
      ),
    );
    return [...new Set(found)].filter((link) => link !== NONE).sort((a, b) => a - b);
  };
  const union = (list: 'nodes' | 'dropped'): string[] => [...new Set(all.flatMap((notes) => notes[list] ?? []))];
  return {
    improved: links('improved'),
    worsened: links('worsened'),
    renamed: links('renamed'),
    dropped: union('dropped'),
    nodes: union('nodes'),
    mayBecomeSymmetric: all.some(({ mayBecomeSymmetric }) => mayBecomeSymmetric),
  };
}

/** The last change comes from memory where it can, since a preview's is in no log. */
async function readChange(
  store: Store,
  cursor: string,
  { name, head, graph, previous }: TopologyVersion,
): Promise<GraphChange | undefined> {
  const last = previous && versionOf(previous.cursor) === head.version - 1 ? previous : undefined;
  if (last && isTooLarge(last.change)) return undefined;
  const [owner, end] = [topologyOwner(name), last?.cursor ?? head.cursor];
  const [from, to] = [versionOf(cursor) ?? Infinity, versionOf(end) as number];
  const texts: string[] = [];
  for (let missing = to - from; missing > 0; missing = to - from - texts.length) {
    const page = missing > KEPT_CHANGES ? undefined : await store.read(keyOf(owner), from + texts.length, missing);
    if (!page?.entries.length) return undefined;
    texts.push(...page.entries);
  }
  const entries = entriesBetween(owner, cursor, end, texts);
  if (!entries || entries.some(({ notes }) => notes === '')) return undefined;
  return combine(graph, [
    ...entries.map(({ notes }) => JSON.parse(notes)),
    ...(last ? [notesOf(graph, last.change)] : []),
  ]);
}

const known = new WeakMap<TopologyVersion, Map<string, Promise<GraphChange | undefined>>>();

/** All that changed between a cursor and this version, where that is known. Sessions at one cursor share it. */
export async function changeSince(
  store: Store,
  cursor: string | undefined,
  to: TopologyVersion,
): Promise<GraphChange | undefined> {
  if (cursor === undefined || cursor === to.head.cursor) return cursor === undefined ? undefined : NO_CHANGE;
  const inMemory = to.previous?.cursor === cursor ? to.previous.change : undefined;
  if (inMemory && versionOf(cursor) === to.head.version - 1) return inMemory;
  const changes = known.get(to) ?? new Map();
  known.set(to, changes);
  if (!changes.has(cursor)) {
    const reading = readChange(store, cursor, to).catch(ignoreDamage);
    changes.set(cursor, reading);
    reading.catch(() => changes.delete(cursor));
  }
  return (await changes.get(cursor)) ?? inMemory;
}
