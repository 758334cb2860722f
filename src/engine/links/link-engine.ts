import type { Action, Definition, Engine, Meter, ResolvedRequest, Saved, Status, TreeChange } from '../contract.js';
import { findNode, NONE, nodeId } from '../graph/graph.js';
import { cablesIn } from '../uses.js';
import type { Overlay } from '../view/overlay.js';
import type { View } from '../view/view.js';
import type { Forest } from './forest.js';
import { LinkTree } from './link-tree.js';

/** In a session with no root, the member at the top of the forest. */
const ANCHOR = 'anchor';

/** A resolved request by node indexes, with its meter. */
export interface Update {
  action: Action;
  arrivals: number[];
  departures: number[];
  overlay?: Overlay;
  meter: Meter;
}

/** How many edges a step may change by choice. */
export const capOf = (action: Action, { maxChanges = Infinity }: Definition): number =>
  (action.kind === 'repair' ? action.maxChanges : undefined) ?? maxChanges;

/** What the engines whose edges are links share: opening, the diff, and undo. */
export abstract class LinkEngine implements Engine {
  protected readonly tree: LinkTree;
  protected readonly forest: Forest;
  private anchor: string | null;
  private anchorBefore: string | null = null;

  constructor(
    protected readonly definition: Definition,
    view: View,
    saved: Saved,
    meter: Meter,
  ) {
    const { root } = definition;
    const edges = [...saved.edges];
    meter.spend(8 * edges.length);
    const unreachable = new Set(saved.unreachable);
    const members: number[] = [];
    for (const id of saved.members) {
      const node = unreachable.has(id) ? NONE : findNode(view.graph, id);
      if (node !== NONE) members.push(node);
    }
    this.anchor = (saved.memo.get(ANCHOR) as string | undefined) ?? null;
    let top = findNode(view.graph, root ?? this.anchor ?? '');
    if (!members.includes(top)) {
      top = root === undefined && members.length > 0 ? members.reduce((one, other) => Math.min(one, other)) : NONE;
    }
    this.tree = new LinkTree(view, edges, cablesIn(saved.memo, 0), members, top, root !== undefined);
    this.forest = this.tree.forest;
  }

  /** Brings the forest into line with the request. */
  protected abstract update(update: Update): void;

  /** Called once for each step, after any `update` and before the commit. */
  protected abstract status(): Status;

  holdings(link: number, from: number): number {
    return Number(this.forest.committedLink(this.forest.view.across(link, from)) === link);
  }

  step({ action, arrivals: arriving, departures: departing, overlay }: ResolvedRequest, meter: Meter): TreeChange {
    const { forest, tree } = this;
    const { graph } = forest.view;
    tree.beginStep();
    this.anchorBefore = this.anchor;
    if (action.kind !== 'repeat') {
      const arrivals = arriving.map(({ id }) => findNode(graph, id));
      const departures = departing.map((id) => findNode(graph, id)).filter((node) => node !== NONE);
      if (action.kind !== 'change') for (const nodes of [arrivals, departures]) nodes.sort((a, b) => a - b);
      this.update({ action, arrivals, departures, overlay, meter });
    }
    meter.spend(8 * forest.touched.length);
    const status = this.status();
    const { added, removed, reversed, reweighted } = tree.commit();
    if (this.definition.root === undefined) {
      this.anchor = forest.root === NONE ? null : nodeId(graph, forest.root);
      if (this.anchor !== this.anchorBefore) status.memo.push([ANCHOR, this.anchor]);
    }
    return {
      cost: forest.cost,
      added,
      removed,
      reversed,
      reweighted,
      ...status,
    };
  }

  undo(): void {
    this.tree.undo();
    this.anchor = this.anchorBefore;
  }
}
