import { NONE } from '../graph/graph.js';

const NODE = 0;
const CHAIN = 1;
/** The first field of a row that is its owner's to use. */
export const FIRST_FIELD = 2;

const LEAST_ROWS = 16;
const BUCKETS_PER_ROW = 4;

/**
 * A hash table from nodes to rows of integers, in memory that follows the number of rows and not the graph. A row is
 * known by its offset in `cells`. Row 0 is never handed out: `find` gives it for an absent node, and it holds the
 * blank values, so a reader needs no test.
 */
export class NodeTable {
  cells: Int32Array;
  size = 0;
  private buckets: Int32Array;
  private shift = 0;
  private end = 0;
  private freed = 0;

  constructor(
    private readonly blank: readonly number[],
    expected: number,
  ) {
    this.cells = this.buckets = NO_CELLS;
    this.resize(expected + (expected >> 2));
  }

  find(node: number): number {
    const { cells } = this;
    let row = this.buckets[this.bucketOf(node)];
    while (row !== 0 && cells[row + NODE] !== node) row = cells[row + CHAIN];
    return row;
  }

  /** Finds the node's row or makes it. Making one may move all the others. */
  insert(node: number): number {
    let row = this.find(node);
    if (row !== 0) return row;
    if (this.freed === 0 && this.end === this.cells.length) this.resize(this.size + (this.size >> 1));
    const { cells, buckets, blank } = this;
    row = this.freed || this.end;
    if (row === this.end) this.end += FIRST_FIELD + blank.length;
    else this.freed = cells[row + CHAIN];
    const bucket = this.bucketOf(node);
    cells[row + NODE] = node;
    cells[row + CHAIN] = buckets[bucket];
    buckets[bucket] = row;
    for (let field = 0; field < blank.length; field++) cells[row + FIRST_FIELD + field] = blank[field];
    this.size++;
    return row;
  }

  delete(node: number): void {
    const { cells, buckets } = this;
    const row = this.find(node);
    const bucket = this.bucketOf(node);
    let before = buckets[bucket];
    if (before === row) buckets[bucket] = cells[row + CHAIN];
    else {
      while (cells[before + CHAIN] !== row) before = cells[before + CHAIN];
      cells[before + CHAIN] = cells[row + CHAIN];
    }
    cells[row + NODE] = NONE;
    cells[row + CHAIN] = this.freed;
    this.freed = row;
    if (--this.size > LEAST_ROWS && 16 * this.size * BUCKETS_PER_ROW < buckets.length) this.resize(2 * this.size);
  }

  /** In the order of the rows, which is an accident of history. */
  nodes(): number[] {
    const nodes: number[] = [];
    const width = FIRST_FIELD + this.blank.length;
    for (let row = width; row < this.end; row += width) {
      if (this.cells[row + NODE] !== NONE) nodes.push(this.cells[row + NODE]);
    }
    return nodes;
  }

  private bucketOf(node: number): number {
    return Math.imul(node, 0x9e3779b1) >>> this.shift;
  }

  private resize(wanted: number): void {
    const { cells: old, end, blank } = this;
    const width = FIRST_FIELD + blank.length;
    const rows = Math.max(wanted, LEAST_ROWS);
    this.shift = Math.clz32(rows * BUCKETS_PER_ROW) + 1;
    const bucketCount = 1 << (32 - this.shift);
    // One allocation, since each costs more than a small table's use.
    const memory = new Int32Array(bucketCount + (rows + 1) * width);
    this.buckets = memory.subarray(0, bucketCount);
    this.cells = memory.subarray(bucketCount);
    this.cells.set(blank, FIRST_FIELD);
    this.end = width;
    this.size = this.freed = 0;
    for (let from = width; from < end; from += width) {
      if (old[from + NODE] === NONE) continue;
      const row = this.insert(old[from + NODE]);
      for (let field = FIRST_FIELD; field < width; field++) this.cells[row + field] = old[from + field];
    }
  }
}

const NO_CELLS = new Int32Array(0);
