import { ExactSum } from '../exact-sum.js';
import { NONE } from '../graph/graph.js';
import type { View } from '../view/view.js';
import { FIRST_FIELD, NodeTable } from './node-table.js';

const PARENT = FIRST_FIELD;
const LINK = FIRST_FIELD + 1;
const COMMITTED_LINK = FIRST_FIELD + 2;
const FIRST_CHILD = FIRST_FIELD + 3;
const NEXT = FIRST_FIELD + 4;
const PREVIOUS = FIRST_FIELD + 5;
/** The flags below, plus ONE_CHILD for each child. */
const STATE = FIRST_FIELD + 6;
const BLANK = [NONE, NONE, NONE, NONE, NONE, NONE, 0];

const MEMBER = 1;
const COMMITTED_MEMBER = 2;
const TOUCHED = 4;
const UNSORTED = 8;
const ONE_CHILD = 16;

/** A new child goes to its place past this many others. More are sorted when they are next read. */
const FEW_CHILDREN = 16;

/** In the undo log, in place of a link: the node's membership was flipped. */
const FLIP = -2;

/**
 * A session's tree as parent pointers over the nodes of a graph; in the middle of a request it may be in pieces.
 * It remembers how things stood at the last commit. No reader can tell in which order the forest was built.
 */
export class Forest {
  root = NONE;
  memberCount = 0;
  edgeCount = 0;
  /** Edges that were not there at the last commit, and those that pointed the other way. */
  addedCount = 0;
  reversedCount = 0;
  /** The nodes that were written to since the last commit. */
  touched: number[] = [];
  private committedEdgeCount = 0;
  /** Pairs of a node and the link that led to its parent before, or FLIP. */
  private undoLog: number[] = [];
  private readonly table: NodeTable;
  private readonly sum = new ExactSum();

  constructor(
    readonly view: View,
    expectedNodes: number,
  ) {
    this.table = new NodeTable(BLANK, expectedNodes);
  }

  /** The present state, committed in another forest. */
  copy(): Forest {
    const copy = new Forest(this.view, this.edgeCount + 1);
    for (const node of this.nodes()) {
      copy.setParentLink(node, this.link(node));
      copy.setMember(node, this.isMember(node));
    }
    copy.root = this.root;
    copy.commit();
    return copy;
  }

  get cost(): number {
    return this.sum.value;
  }

  get removedCount(): number {
    return this.committedEdgeCount + this.addedCount - this.edgeCount;
  }

  has(node: number): boolean {
    const row = this.table.find(node);
    const { cells } = this.table;
    return cells[row + LINK] !== NONE || (cells[row + STATE] & (MEMBER | -ONE_CHILD)) !== 0;
  }

  /** False for a node that is neither on the tree nor was at the last commit. */
  knows(node: number): boolean {
    return this.table.find(node) !== 0;
  }

  parent(node: number): number {
    return this.read(node, PARENT);
  }

  /** The link to the node's parent. */
  link(node: number): number {
    return this.read(node, LINK);
  }

  committedLink(node: number): number {
    return this.read(node, COMMITTED_LINK);
  }

  /** What the edge from the node's parent costs. */
  weight(node: number): number {
    const row = this.table.find(node);
    return this.view.cost(this.table.cells[row + LINK], this.table.cells[row + PARENT]);
  }

  isMember(node: number): boolean {
    return (this.read(node, STATE) & MEMBER) !== 0;
  }

  wasMember(node: number): boolean {
    return (this.read(node, STATE) & COMMITTED_MEMBER) !== 0;
  }

  isTouched(node: number): boolean {
    return (this.read(node, STATE) & TOUCHED) !== 0;
  }

  childCount(node: number): number {
    return this.read(node, STATE) >> 4;
  }

  /** True for a relay with one child: a node in the middle of a key path. */
  isDegree2Relay(node: number): boolean {
    return (this.read(node, STATE) & (MEMBER | -ONE_CHILD)) === ONE_CHILD;
  }

  /** Children come in rising order. */
  firstChild(node: number): number {
    const row = this.table.find(node);
    if (this.table.cells[row + STATE] & UNSORTED) this.sortChildren(row);
    return this.table.cells[row + FIRST_CHILD];
  }

  nextSibling(node: number): number {
    return this.read(node, NEXT);
  }

  /** In rising order. */
  nodes(): Int32Array {
    return new Int32Array(this.unorderedNodes()).sort();
  }

  /** Only for a reader whose result cannot depend on the order. */
  unorderedNodes(): number[] {
    return this.table.nodes().filter((node) => this.has(node));
  }

  /** The link's end that is further from the root, or NONE when the tree does not use it. */
  lowerEnd(link: number): number {
    const { linkFrom, linkTo } = this.view.graph.shape;
    if (this.link(linkFrom[link]) === link) return linkFrom[link];
    return this.link(linkTo[link]) === link ? linkTo[link] : NONE;
  }

  /** Makes the other end of the link the node's parent. NONE cuts it loose, with all below it. */
  setParentLink(node: number, link: number): void {
    this.undoLog.push(node, this.link(node));
    this.setLink(node, link);
  }

  setMember(node: number, isMember: boolean): void {
    if (this.isMember(node) === isMember) return;
    this.undoLog.push(node, FLIP);
    this.flip(node);
  }

  /** A point that `rollBack` can return to, until the next commit. */
  savepoint(): number {
    return this.undoLog.length;
  }

  /** The nodes that were written to since the savepoint, perhaps more than once. */
  writtenSince(savepoint: number): number[] {
    return this.undoLog.slice(savepoint).filter((_, at) => at % 2 === 0);
  }

  rollBack(savepoint: number): void {
    const { undoLog } = this;
    while (undoLog.length > savepoint) {
      const link = undoLog.pop() as number;
      const node = undoLog.pop() as number;
      if (link === FLIP) this.flip(node);
      else this.setLink(node, link);
    }
  }

  commit(): void {
    const { table } = this;
    for (const node of this.touched) {
      const row = table.find(node);
      const { cells } = table;
      const state = cells[row + STATE];
      cells[row + COMMITTED_LINK] = cells[row + LINK];
      cells[row + STATE] = (state & ~(TOUCHED | COMMITTED_MEMBER)) | (state & MEMBER ? COMMITTED_MEMBER : 0);
      if (!this.has(node)) table.delete(node);
    }
    this.touched = [];
    this.undoLog = [];
    this.committedEdgeCount = this.edgeCount;
    this.addedCount = this.reversedCount = 0;
  }

  private read(node: number, field: number): number {
    return this.table.cells[this.table.find(node) + field];
  }

  private touch(node: number): number {
    const row = this.table.insert(node);
    const { cells } = this.table;
    if (!(cells[row + STATE] & TOUCHED)) this.touched.push(node);
    cells[row + STATE] |= TOUCHED;
    return row;
  }

  private flip(node: number): void {
    const row = this.touch(node);
    this.table.cells[row + STATE] ^= MEMBER;
    this.memberCount += this.table.cells[row + STATE] & MEMBER ? 1 : -1;
  }

  private setLink(node: number, link: number): void {
    const { table } = this;
    const parent = link === NONE ? NONE : this.view.across(link, node);
    if (parent !== NONE) this.touch(parent);
    const row = this.touch(node);
    if (table.cells[row + LINK] !== NONE) this.leaveParent(row);
    const { cells } = table;
    cells[row + PARENT] = parent;
    cells[row + LINK] = link;
    if (parent === NONE) return;
    const above = table.find(parent);
    let previous = NONE;
    let next = cells[above + FIRST_CHILD];
    for (let passed = 0; next !== NONE && next < node && passed < FEW_CHILDREN; passed++) {
      previous = next;
      next = this.nextSibling(next);
    }
    cells[row + PREVIOUS] = previous;
    cells[row + NEXT] = next;
    cells[previous === NONE ? above + FIRST_CHILD : table.find(previous) + NEXT] = node;
    if (next !== NONE) cells[table.find(next) + PREVIOUS] = node;
    if (next !== NONE && next < node) cells[above + STATE] |= UNSORTED;
    this.count(row, above, 1);
  }

  private leaveParent(row: number): void {
    const { table } = this;
    const above = this.touch(table.cells[row + PARENT]);
    const { cells } = table;
    const previous = cells[row + PREVIOUS];
    const next = cells[row + NEXT];
    if (previous === NONE) cells[above + FIRST_CHILD] = next;
    else cells[table.find(previous) + NEXT] = next;
    if (next !== NONE) cells[table.find(next) + PREVIOUS] = previous;
    this.count(row, above, -1);
  }

  private count(row: number, above: number, sign: number): void {
    const { cells } = this.table;
    const link = cells[row + LINK];
    cells[above + STATE] += sign * ONE_CHILD;
    this.edgeCount += sign;
    this.sum.add(sign * this.view.cost(link, cells[row + PARENT]));
    if (link === cells[above + COMMITTED_LINK]) this.reversedCount += sign;
    else if (link !== cells[row + COMMITTED_LINK]) this.addedCount += sign;
  }

  private sortChildren(row: number): void {
    const { table } = this;
    const { cells } = table;
    const children: number[] = [];
    for (let child = cells[row + FIRST_CHILD]; child !== NONE; child = this.nextSibling(child)) children.push(child);
    children.sort((a, b) => a - b);
    for (let at = 0; at < children.length; at++) {
      const below = table.find(children[at]);
      cells[below + PREVIOUS] = at > 0 ? children[at - 1] : NONE;
      cells[below + NEXT] = at + 1 < children.length ? children[at + 1] : NONE;
    }
    cells[row + FIRST_CHILD] = children.length > 0 ? children[0] : NONE;
    cells[row + STATE] &= ~UNSORTED;
  }
}
