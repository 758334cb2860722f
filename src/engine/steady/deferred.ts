import type { Json } from '../contract.js';
import { findLink, linkId, NONE } from '../graph/graph.js';
import type { Forest } from '../links/forest.js';
import type { PublishedEdges } from '../links/published-edges.js';

const PREFIX = 'held:';

/** The key paths whose rewiring waits for room under maxChanges, each by one of its links. The memo has an entry for each. */
export class DeferredMoves {
  private readonly links = new Set<number>();
  /** The links that the present step, or else the last one, put in or took out. */
  private readonly flipped = new Set<number>();
  /** Entries for links that the tree has lost to a change of topology. */
  private stale: string[] = [];

  /** Those whose entries are under an id that they no longer have. */
  private readonly renamed: number[] = [];

  constructor(
    private readonly forest: Forest,
    memo: ReadonlyMap<string, Json>,
    published?: PublishedEdges,
  ) {
    let formerIds: Map<string | undefined, number> | undefined;
    for (const key of memo.keys()) {
      if (!key.startsWith(PREFIX)) continue;
      formerIds ??= published?.formerIds();
      const id = key.slice(PREFIX.length);
      const link = formerIds?.get(id) ?? findLink(forest.view.graph, id);
      const isOnTree = link !== NONE && forest.lowerEnd(link) !== NONE;
      if (isOnTree) this.links.add(link);
      if (isOnTree && PREFIX + linkId(forest.view.graph, link) === key) continue;
      this.stale.push(key);
      if (isOnTree) this.renamed.push(link);
    }
  }

  get size(): number {
    return this.links.size;
  }

  has(link: number): boolean {
    return this.links.has(link);
  }

  set(link: number, isDeferred: boolean): void {
    if (this.links.has(link) === isDeferred) return;
    flip(this.links, link);
    flip(this.flipped, link);
  }

  /** In rising order. */
  list(): Int32Array {
    return Int32Array.from(this.links).sort();
  }

  clear(): void {
    for (const link of this.list()) this.set(link, false);
  }

  beginStep(): void {
    if (this.flipped.size > 0) this.flipped.clear();
  }

  /** The memo entries that this step changed. */
  endStep(): [string, Json][] {
    const { forest, links, flipped } = this;
    if (links.size + flipped.size + this.stale.length === 0) return [];
    for (const link of [...forest.touched.map((node) => forest.committedLink(node)), ...flipped]) {
      if (links.has(link) && forest.lowerEnd(link) === NONE) this.set(link, false);
    }
    const entries = new Map<string, Json>(this.stale.sort().map((key) => [key, null]));
    this.stale = [];
    for (const link of Int32Array.from([...flipped, ...this.renamed.splice(0)]).sort()) {
      entries.set(PREFIX + linkId(forest.view.graph, link), links.has(link) ? true : null);
    }
    return [...entries];
  }

  undo(): void {
    for (const link of this.flipped) flip(this.links, link);
    this.flipped.clear();
  }
}

function flip(links: Set<number>, link: number): void {
  if (!links.delete(link)) links.add(link);
}
