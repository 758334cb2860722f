/**
 * A binary heap of integers by key. Equal keys come out lowest item first, or else by `compare`, so the order of a
 * search never depends on what else is waiting.
 */
export class Heap {
  size = 0;
  private keys = new Float64Array(8);
  private items = new Int32Array(8);

  constructor(private readonly compare?: (one: number, other: number) => number) {}

  /** The key of the item that `pop` gives next. */
  get leastKey(): number {
    return this.keys[0];
  }

  clear(): void {
    this.size = 0;
  }

  push(item: number, key: number): void {
    if (this.size === this.keys.length) this.grow();
    const { keys, items } = this;
    let at = this.size++;
    while (at > 0) {
      const up = (at - 1) >> 1;
      if (keys[up] < key || (keys[up] === key && !this.precedes(item, items[up]))) break;
      keys[at] = keys[up];
      items[at] = items[up];
      at = up;
    }
    keys[at] = key;
    items[at] = item;
  }

  pop(): number {
    const { keys, items } = this;
    const least = items[0];
    const size = --this.size;
    const key = keys[size];
    const item = items[size];
    let at = 0;
    for (let down = 1; down < size; down = 2 * at + 1) {
      // The slot at `size` still holds the entry that is sinking, so it is safe to read. This choice is a coin toss, so
      // it is made without a branch.
      const left = keys[down];
      const right = keys[down + 1];
      down += Number(left === right ? this.precedes(items[down + 1], items[down]) : right < left);
      if (key < keys[down] || (key === keys[down] && !this.precedes(items[down], item))) break;
      keys[at] = keys[down];
      items[at] = items[down];
      at = down;
    }
    keys[at] = key;
    items[at] = item;
    return least;
  }

  private precedes(one: number, other: number): boolean {
    return this.compare === undefined ? one < other : this.compare(one, other) < 0;
  }

  private grow(): void {
    const { keys, items } = this;
    this.keys = new Float64Array(2 * keys.length);
    this.items = new Int32Array(2 * keys.length);
    this.keys.set(keys);
    this.items.set(items);
  }
}
