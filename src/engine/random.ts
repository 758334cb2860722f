/** A seeded xorshift generator, so that a preview of `optimize` is exact. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed ^ (seed >>> 15), 0x9e3779b1) | 1;
  }

  /** Above 0 and below 1. */
  next(): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return (this.state >>> 0) / 2 ** 32;
  }

  below(bound: number): number {
    return Math.floor(this.next() * bound);
  }

  /** In place. */
  shuffle(items: number[]): number[] {
    for (let size = items.length; size > 1; size--) {
      const at = this.below(size);
      [items[at], items[size - 1]] = [items[size - 1], items[at]];
    }
    return items;
  }
}

/** Scrambles 32 bits, so that similar inputs give unrelated outputs. */
export function mix(bits: number): number {
  let mixed = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}
