import type { Action, Definition, Engine, Meter, ResolvedRequest, Saved, Status, TreeChange } from '../contract.js';
import { findNode, NONE, nodeId } from '../graph/graph.js';
import type { View } from '../view/view.js';
import { Forest } from './forest.js';
import { PublishedEdges } from './published-edges.js';

/** In a session with no root, the member at the top of the forest. */
const ANCHOR = 'anchor';

/** What `undo` needs: triples of a node, its link and whether it was a member, and the rest as it was. */
interface Before {
  nodes: number[];
  root: number;
  anchor: string | null;
}

/** What the engines whose edges are links share: opening, the diff, and undo. */
export abstract class LinkEngine implements Engine {
  protected readonly forest: Forest;
  protected readonly published: PublishedEdges;
  private anchor: string | null;
  private before?: Before;

  constructor(
    protected readonly definition: Definition,
    view: View,
    saved: Saved,
    meter: Meter,
  ) {
    const edges = [...saved.edges];
    meter.spend(8 * edges.length);
    const forest = new Forest(view, edges.length + 1);
    const unreachable = new Set(saved.unreachable);
    let lowest = NONE;
    for (const id of saved.members) {
      const node = unreachable.has(id) ? NONE : findNode(view.graph, id);
      if (node === NONE) continue;
      forest.setMember(node, true);
      if (lowest === NONE || node < lowest) lowest = node;
    }
    this.anchor = (saved.memo.get(ANCHOR) as string | undefined) ?? null;
    const top = findNode(view.graph, definition.root ?? this.anchor ?? '');
    if (top !== NONE && forest.isMember(top)) forest.root = top;
    else if (definition.root === undefined) forest.root = lowest;
    this.forest = forest;
    this.published = new PublishedEdges(forest, edges, definition.root !== undefined);
    forest.commit();
  }

  /** Brings the forest into line with the request. */
  protected abstract update(action: Action, arrivals: number[], departures: number[], meter: Meter): void;

  /** Called once for each step, after any `update`. */
  protected abstract status(): Status;

  step({ action, arrivals, departures }: ResolvedRequest, meter: Meter): TreeChange {
    const { forest, anchor } = this;
    const { graph } = forest.view;
    this.releaseBefore();
    const before: Before = { nodes: [], root: forest.root, anchor };
    if (action.kind !== 'repeat') {
      const arriving = arrivals.map(({ id }) => findNode(graph, id));
      const departing = departures.map((id) => findNode(graph, id)).filter((node) => node !== NONE);
      if (action.kind !== 'change') for (const nodes of [arriving, departing]) nodes.sort((a, b) => a - b);
      this.update(action, arriving, departing, meter);
    }
    meter.spend(8 * forest.touched.length);
    const { added, removed, reversed, reweighted } = this.published.publish();
    const { memo, settled, suspendedBounds } = this.status();
    if (this.definition.root === undefined) {
      this.anchor = forest.root === NONE ? null : nodeId(graph, forest.root);
      if (this.anchor !== anchor) memo.push([ANCHOR, this.anchor]);
    }
    for (const node of forest.touched)
      before.nodes.push(node, forest.committedLink(node), Number(forest.wasMember(node)));
    this.before = before;
    forest.commit();
    return { cost: forest.cost, added, removed, reversed, reweighted, memo, settled, suspendedBounds };
  }

  undo(): void {
    const { forest } = this;
    const { nodes, root, anchor } = this.before as Before;
    for (let at = 0; at < nodes.length; at += 3) {
      const link = forest.link(nodes[at]);
      forest.setParentLink(nodes[at], nodes[at + 1]);
      forest.setMember(nodes[at], nodes[at + 2] === 1);
      nodes[at + 1] = link;
    }
    forest.root = root;
    forest.commit();
    this.anchor = anchor;
    this.releaseBefore();
  }

  private releaseBefore(): void {
    if (this.before && this.definition.root === undefined) {
      this.published.forget(this.before.nodes.filter((link, at) => at % 3 === 1 && link !== NONE));
    }
    this.before = undefined;
  }
}
