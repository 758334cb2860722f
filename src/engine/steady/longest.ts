import type { Forest } from '../links/forest.js';
import { isBottom, lengthOf } from './key-paths.js';

/**
 * An upper bound on the length of a key path, which limits how far away a halving swap can end. It is a cache that
 * depends on history, so it may only ever save work and never change a result.
 */
export class LongestPath {
  private bound = Number.NaN;
  private boundBefore = Number.NaN;
  private age = 0;

  constructor(private readonly forest: Forest) {}

  get value(): number {
    if (Number.isNaN(this.bound)) {
      const { forest } = this;
      this.bound = 0;
      for (const node of forest.unorderedNodes()) if (isBottom(forest, node)) this.include(lengthOf(forest, node));
      this.age = 0;
    }
    return this.bound;
  }

  /** Measuring again every so often keeps the bound tight, at a constant cost for each step. */
  beginStep(): void {
    if (4 * ++this.age > this.forest.edgeCount) this.forget();
    this.boundBefore = this.bound;
  }

  include(length: number): void {
    this.bound = Math.max(this.bound, length);
  }

  forget(): void {
    this.bound = Number.NaN;
  }

  undo(): void {
    this.bound = this.boundBefore;
  }
}
