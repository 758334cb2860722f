/** A few nodes and links that one session avoids. They lie over a shared view, and cost in proportion to their number. */
import { cableOf, linksAt } from '../graph/cables.js';
import { findLink, findNode, type Graph, NONE } from '../graph/graph.js';
import type { Policy } from './policy.js';

export class Exclusions {
  readonly nodes: ReadonlySet<number>;
  /** With those at the excluded nodes. */
  readonly links: ReadonlySet<number>;
  /** The nodes that have an excluded link. */
  readonly ends: readonly number[];
  private components?: Map<number, number>;

  /** `hasLink` is the shared view's. */
  constructor(
    private readonly graph: Graph,
    { avoid = {} }: Policy,
    private readonly hasLink: (link: number) => boolean,
  ) {
    const { linkFrom, linkTo } = graph.shape;
    const nodes = (avoid.nodes ?? []).map((id) => findNode(graph, `${id}`)).filter((node) => node !== NONE);
    const named = (avoid.links ?? []).map((id) => findLink(graph, `${id}`)).filter((link) => link !== NONE);
    this.nodes = new Set(nodes);
    this.links = new Set([
      ...named.flatMap((link) => cableOf(graph, link)),
      ...nodes.flatMap((node) => linksAt(graph, node)),
    ]);
    this.ends = [...new Set([...this.links].flatMap((link) => [linkFrom[link], linkTo[link]]))].sort((a, b) => a - b);
  }

  /** `shared` gives a node's component in the shared view. */
  componentAt(node: number, shared: (node: number) => number): number {
    this.components ??= this.findCutOff(shared);
    return this.nodes.has(node) ? NONE : (this.components.get(node) ?? shared(node));
  }

  /**
   * The nodes of the pieces that the exclusions cut off, each with a new number for its piece.
   *
   * Idea: search from all ends in turns, and join the searches that meet. One that runs out has found a whole piece. The last
   * one of a component need not go on, since all that is left is its piece.
   */
  private findCutOff(shared: (node: number) => number): Map<number, number> {
    const { nodeCount, linkCount, firstArc, arcTarget, arcLink } = this.graph.shape;
    const cutOff = new Map<number, number>();
    const starts = this.ends.filter((node) => !this.nodes.has(node) && shared(node) !== NONE);
    for (const component of new Set(starts.map(shared))) {
      type Search = { found: number[]; waiting: number[] };
      const searchAt = new Map<number, Search>();
      for (const node of starts) if (shared(node) === component) searchAt.set(node, { found: [node], waiting: [node] });
      const running = new Set(searchAt.values());
      for (let search of running) {
        if (running.size === 1) break;
        running.delete(search);
        const node = search.waiting.shift() as number;
        for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
          const [next, met] = [arcTarget[arc], searchAt.get(arcTarget[arc])];
          if (met === search || this.links.has(arcLink[arc]) || !this.hasLink(arcLink[arc])) continue;
          const other = met ?? { found: [next], waiting: [next] };
          const [large, small] = other.found.length > search.found.length ? [other, search] : [search, other];
          for (const each of small.found) searchAt.set(each, large);
          for (const each of small.found) large.found.push(each);
          for (const each of small.waiting) large.waiting.push(each);
          running.delete(other);
          search = large;
        }
        if (search.waiting.length > 0) running.add(search);
        else for (const each of search.found) cutOff.set(each, nodeCount + linkCount + search.found[0]);
      }
    }
    return cutOff;
  }
}
