import type { Edge } from '../../protocol/sessions.js';
import type { EdgeDiff } from '../contract.js';
import { DiffBuilder } from '../diff-builder.js';
import { cableNumber, linksBetween } from '../graph/cables.js';
import { findLink, findNode, linkId, NONE, nodeId } from '../graph/graph.js';
import { byPair } from '../tree.js';
import type { View } from '../view/view.js';
import type { Forest } from './forest.js';

/** The edges as watchers hold them: the forest's committed links, but for what a new view has changed. */
export class PublishedEdges {
  /** Saved edges whose link is down, gone or elsewhere. The forest does not have them. */
  dead: Edge[] = [];
  /** Saved edges whose link has another cost or other ports now, or that point the wrong way for a new root. */
  readonly outdated = new Map<number, Edge>();
  /** Saved edges whose link has another id, and is otherwise as it was. Nothing may move because of them. */
  private renamed: [link: number, Edge][] = [];
  /** With no root an edge keeps the direction that it was added in: these links run against their own. */
  private readonly backward?: Set<number>;

  /** Puts the saved edges that still work into the forest. Without a root, they go below `forest.root`. */
  constructor(
    private readonly forest: Forest,
    edges: readonly Edge[],
    cableOf: (edge: Edge) => number,
    isRooted: boolean,
  ) {
    const { view } = forest;
    const { linkFrom, linkTo } = view.graph.shape;
    const live: { link: number; from: number; edge: Edge }[] = [];
    const startOf = (link: number, { from }: Edge): number =>
      link === NONE || nodeId(view.graph, linkFrom[link]) === from ? linkFrom[link] : linkTo[link];
    this.backward = isRooted ? undefined : new Set();
    // A tree that has just been given a root may have any directions.
    let isOriented = isRooted;
    for (const edge of edges) {
      const cable = cableOf(edge);
      let link = findLink(view.graph, edge.link ?? '');
      let from = startOf(link, edge);
      let now =
        link !== NONE && view.has(link) && cableNumber(view.graph, link) === cable ? view.edge(link, from) : undefined;
      if (now?.from !== edge.from || now.to !== edge.to || now.weight !== edge.weight) {
        link = findCable(view, edge, cable);
        from = startOf(link, edge);
        now = link === NONE ? undefined : view.edge(link, from);
      }
      if (!now) {
        this.dead.push(edge);
        continue;
      }
      if (now.weight !== edge.weight || now.fromPort !== edge.fromPort || now.toPort !== edge.toPort) {
        this.outdated.set(link, edge);
      } else if (now.link !== edge.link) this.renamed.push([link, edge]);
      live.push({ link, from, edge });
      const to = view.across(link, from);
      isOriented &&= forest.link(to) === NONE;
      if (isOriented) forest.setParentLink(to, link);
      if (from !== linkFrom[link]) this.backward?.add(link);
    }
    if (!isOriented) {
      for (const { link, from } of isRooted ? live : []) forest.setParentLink(view.across(link, from), NONE);
      orient(
        forest,
        live.map(({ link }) => link),
      );
      for (const { link, from, edge } of isRooted ? live : [])
        if (forest.link(from) === link) this.outdated.set(link, edge);
    }
    this.dead.sort(byPair);
  }

  /** Until the first step: the links that saved edges' ids stand for, where the graph may say otherwise. */
  formerIds(): Map<string | undefined, number> {
    const changed = [...this.renamed, ...this.outdated, ...this.dead.map((edge) => [NONE, edge] as const)];
    return new Map(changed.map(([link, edge]) => [edge.link, link]));
  }

  /** What has changed since the forest's last commit. */
  publish(): EdgeDiff {
    const { forest, outdated, backward } = this;
    const { view } = forest;
    const diff = new DiffBuilder<number>();
    for (const edge of this.dead) diff.remove(edge);
    for (const [link, edge] of this.renamed) outdated.set(link, edge);
    if (this.renamed.length > 0) this.renamed = [];
    for (const node of outdated.size === 0 ? forest.touched : this.withOutdated()) {
      const [link, committed] = [forest.link(node), forest.committedLink(node)];
      if (link === committed && !outdated.has(link)) continue;
      if (committed !== NONE && forest.lowerEnd(committed) === NONE) diff.remove(this.published(committed, node));
      if (link === NONE) continue;
      const parent = forest.parent(node);
      const isNew = link !== committed && link !== forest.committedLink(parent);
      if (isNew && view.graph.shape.linkFrom[link] === node) backward?.add(link);
      else if (isNew) backward?.delete(link);
      const before = isNew ? undefined : this.published(link, link === committed ? node : parent);
      diff.keep(before, this.current(link, node), node);
    }
    this.dead = [];
    if (outdated.size > 0) outdated.clear();
    return diff.build((node) => (forest.link(node) === NONE ? undefined : forest.parent(node)));
  }

  /** Drops the directions of a diff's removed edges, once it is too late to take that diff back. */
  forget(links: readonly number[]): void {
    for (const link of links) if (this.forest.lowerEnd(link) === NONE) this.backward?.delete(link);
  }

  private withOutdated(): number[] {
    const { linkFrom, linkTo } = this.forest.view.graph.shape;
    const ends = [...this.outdated.keys()].flatMap((link) => [linkFrom[link], linkTo[link]]);
    return [...new Set([...this.forest.touched, ...ends])].sort((a, b) => a - b);
  }

  private published(link: number, child: number): Edge {
    return this.outdated.get(link) ?? this.current(link, child);
  }

  private current(link: number, child: number): Edge {
    const { view } = this.forest;
    if (!this.backward) return view.edge(link, view.across(link, child));
    const { linkFrom, linkTo } = view.graph.shape;
    return view.edge(link, this.backward.has(link) ? linkTo[link] : linkFrom[link]);
  }
}

/** The link of the view that is the edge's cable, whatever its id is now. NONE when that is down, gone or forbidden. */
function findCable(view: View, edge: Edge, cable: number): number {
  const { graph } = view;
  const from = findNode(graph, edge.from);
  const listings = linksBetween(graph, from, findNode(graph, edge.to)).filter(
    (link) => view.has(link) && cableNumber(graph, link) === cable,
  );
  const sameWeight = listings.find((link) => view.cost(link, from) === edge.weight);
  return sameWeight ?? listings.find((link) => linkId(graph, link) === edge.link) ?? listings[0] ?? NONE;
}

/** Gives parents to links that have no direction: the root's piece from the root, and any other from its lowest node. */
function orient(forest: Forest, links: readonly number[]): void {
  const { linkFrom, linkTo } = forest.view.graph.shape;
  const around = new Map<number, number[]>();
  for (const link of links) {
    for (const end of [linkFrom[link], linkTo[link]]) around.get(end)?.push(link) ?? around.set(end, [link]);
  }
  const orientBelow = (top: number): void => {
    const reached = [top];
    for (const node of reached) {
      for (const link of around.get(node) ?? []) {
        const next = forest.view.across(link, node);
        if (!around.has(next)) continue;
        forest.setParentLink(next, link);
        reached.push(next);
      }
      around.delete(node);
    }
  };
  orientBelow(forest.root);
  for (const top of [...around.keys()].sort((a, b) => a - b)) orientBelow(top);
}
