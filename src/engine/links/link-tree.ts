import type { Edge } from '../../protocol/sessions.js';
import type { EdgeDiff } from '../contract.js';
import { NONE } from '../graph/graph.js';
import type { View } from '../view/view.js';
import { Forest } from './forest.js';
import { PublishedEdges } from './published-edges.js';

/** A tree of links over the life of an engine: its forest, its diffs, and taking the last one back. */
export class LinkTree {
  readonly forest: Forest;
  readonly published: PublishedEdges;
  /** As they were before the last step: triples of a node, its link, and whether it was a member. */
  private before: number[] = [];
  private rootBefore = NONE;

  /** `top` is the root, or else the member that the forest is oriented from. */
  constructor(
    view: View,
    edges: readonly Edge[],
    cableOf: (edge: Edge) => number,
    members: readonly number[],
    top: number,
    private readonly isRooted: boolean,
  ) {
    this.forest = new Forest(view, edges.length + 1);
    for (const node of members) this.forest.setMember(node, true);
    this.forest.root = top;
    this.published = new PublishedEdges(this.forest, edges, cableOf, isRooted);
    this.forest.commit();
  }

  beginStep(): void {
    if (!this.isRooted) this.published.forget(this.before.filter((link, at) => at % 3 === 1 && link !== NONE));
    this.rootBefore = this.forest.root;
  }

  /** Ends a step, once nothing more needs to know what it touched. */
  commit(): EdgeDiff {
    const { forest } = this;
    const diff = this.published.publish();
    this.before = [];
    for (const node of forest.touched)
      this.before.push(node, forest.committedLink(node), Number(forest.wasMember(node)));
    forest.commit();
    return diff;
  }

  undo(): void {
    const { forest, before } = this;
    for (let at = 0; at < before.length; at += 3) {
      const link = forest.link(before[at]);
      forest.setParentLink(before[at], before[at + 1]);
      forest.setMember(before[at], before[at + 2] === 1);
      before[at + 1] = link;
    }
    forest.root = this.rootBefore;
    forest.commit();
  }
}
