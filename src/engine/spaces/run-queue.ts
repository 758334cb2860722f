import { Heap } from '../search/heap.js';

/**
 * A queue by key and then by rank, for a search that only pushes what comes after the last pop. A run of pushes that
 * tie takes one place in the heap, so on equal weights it costs as little as a breadth-first search.
 */
export class RunQueue {
  private readonly items: number[] = [];
  /** By run. Its items start where the run before it ends. */
  private readonly ends: number[] = [];
  private readonly ranks: number[] = [];
  private readonly heap = new Heap((one, other) => this.ranks[one] - this.ranks[other]);
  private itemCount = 0;
  private runCount = 0;
  private pushedKey = Number.NaN;
  /** What is left of the run that is being popped. */
  private at = 0;
  private end = 0;
  private poppedKey = 0;

  clear(): void {
    this.heap.clear();
    this.itemCount = this.runCount = this.at = this.end = 0;
    this.pushedKey = Number.NaN;
  }

  push(item: number, key: number, rank: number): void {
    if (key !== this.pushedKey || rank !== this.ranks[this.runCount - 1]) {
      this.ranks[this.runCount] = rank;
      this.pushedKey = key;
      this.heap.push(this.runCount++, key);
    }
    this.items[this.itemCount++] = item;
    this.ends[this.runCount - 1] = this.itemCount;
  }

  /** Whether an item is left whose key is at most `limit`. */
  hasWithin(limit: number): boolean {
    return this.at < this.end ? this.poppedKey <= limit : this.heap.size > 0 && this.heap.leastKey <= limit;
  }

  pop(): number {
    if (this.at === this.end) {
      this.poppedKey = this.heap.leastKey;
      const run = this.heap.pop();
      this.at = run > 0 ? this.ends[run - 1] : 0;
      this.end = this.ends[run];
    }
    return this.items[this.at++];
  }
}
