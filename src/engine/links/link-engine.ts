import type { Definition, Engine, Meter, Opening, ResolvedRequest, Step } from '../contract.js';
import { findNode, type Graph, nodeId } from '../graph/graph.js';
import { Forest, NONE } from './forest.js';
import { Ledger } from './ledger.js';
import { type Away, admit, NOBODY, review, type Turnover } from './roster.js';

/** In a session with no root, the member that the forest hangs from. */
const ANCHOR = 'anchor';

/** What `undo` needs: triples of a node, its link and whether it was a member, and the rest as it was. */
interface Before {
  nodes: number[];
  root: number;
  away: Away;
  unreachable: string[];
  anchor: string | null;
}

export type Standing = Pick<Step, 'memo' | 'settled' | 'suspendedBounds'>;

/** What the engines whose edges are links share: who is a member, who can be reached, the diff, and undo. */
export abstract class LinkEngine implements Engine {
  protected readonly definition: Definition;
  protected readonly forest: Forest;
  protected readonly ledger: Ledger;
  private away: Away;
  private unreachable: string[];
  private anchor: string | null;
  private before?: Before;

  constructor({ definition, graph: given, saved, meter }: Opening) {
    const graph = given as Graph;
    const edges = [...saved.edges];
    meter.spend(8 * edges.length);
    const forest = new Forest(graph, edges.length + 1);
    const away = new Map(saved.unreachable.map((id) => [id, findNode(graph, id)]));
    let lowest = NONE;
    for (const id of saved.members) {
      if (away.has(id)) continue;
      const node = findNode(graph, id);
      if (node === NONE) away.set(id, node);
      else forest.setMember(node, true);
      if (node !== NONE && (lowest === NONE || node < lowest)) lowest = node;
    }
    this.anchor = (saved.memo.get(ANCHOR) as string | undefined) ?? null;
    const top = findNode(graph, definition.root ?? this.anchor ?? '');
    if (top !== NONE && forest.isMember(top)) forest.root = top;
    else if (definition.root === undefined) forest.root = lowest;
    this.definition = definition;
    this.forest = forest;
    this.ledger = new Ledger(forest, edges, definition.root !== undefined);
    this.away = away.size > 0 ? away : NOBODY;
    this.unreachable = [...away.keys()].sort();
    forest.commit();
  }

  /** Brings the forest into line with the request. */
  protected abstract rebuild(request: ResolvedRequest, turnover: Turnover, meter: Meter): void;

  /** Called once for each step, after any `rebuild`. */
  protected abstract standing(): Standing;

  hasMember(id: string): boolean {
    const node = findNode(this.forest.graph, id);
    return (node !== NONE && this.forest.isMember(node)) || this.away.has(id);
  }

  step(request: ResolvedRequest, meter: Meter): Step {
    const { forest, away, unreachable, anchor, definition } = this;
    this.releaseBefore();
    const before: Before = { nodes: [], root: forest.root, away, unreachable, anchor };
    const joiners = request.kind === 'start' ? request.members : request.kind === 'change' ? request.add : [];
    const joined = joiners.map(({ id }) => id).filter((id) => !this.hasMember(id));
    const left = request.kind === 'change' ? request.delete : [];
    if (request.kind !== 'change' || joined.length + left.length > 0) {
      const turnover =
        request.kind === 'repair'
          ? review(forest, away, definition.root)
          : admit(forest, away, joined, left, definition.root);
      this.rebuild(request, turnover, meter);
      this.away = turnover.away;
      if (this.away !== away) this.unreachable = [...this.away.keys()].sort();
    }
    meter.spend(8 * forest.touched.length);
    const { added, removed, reversed, reweighted } = this.ledger.diff();
    const { memo, settled, suspendedBounds } = this.standing();
    if (definition.root === undefined) {
      this.anchor = forest.root === NONE ? null : nodeId(forest.graph, forest.root);
      if (this.anchor !== anchor) memo.push([ANCHOR, this.anchor]);
    }
    for (const node of forest.touched) before.nodes.push(node, forest.homeLink(node), Number(forest.wasMember(node)));
    this.before = before;
    forest.commit();
    if (request.kind !== 'change') this.releaseBefore();
    const { cost } = forest;
    return {
      joined,
      left,
      unreachable: this.unreachable,
      cost,
      added,
      removed,
      reversed,
      reweighted,
      memo,
      settled,
      suspendedBounds,
    };
  }

  undo(): void {
    const { forest } = this;
    const { nodes, root, away, unreachable, anchor } = this.before as Before;
    for (let at = 0; at < nodes.length; at += 3) {
      const link = forest.link(nodes[at]);
      forest.hang(nodes[at], nodes[at + 1]);
      forest.setMember(nodes[at], nodes[at + 2] === 1);
      nodes[at + 1] = link;
    }
    forest.root = root;
    forest.commit();
    this.away = away;
    this.unreachable = unreachable;
    this.anchor = anchor;
    this.releaseBefore();
  }

  private releaseBefore(): void {
    if (this.before && this.definition.root === undefined) {
      this.ledger.forget(this.before.nodes.filter((link, at) => at % 3 === 1 && link !== NONE));
    }
    this.before = undefined;
  }
}
