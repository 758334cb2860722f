/** A set of nodes that is emptied in constant time. */
export class NodeSet {
  private readonly stamps: Int32Array;
  private stamp = 1;

  constructor(nodeCount: number) {
    this.stamps = new Int32Array(nodeCount);
  }

  clear(): this {
    if (++this.stamp < 2 ** 30) return this;
    this.stamps.fill(0);
    this.stamp = 1;
    return this;
  }

  has(node: number): boolean {
    return this.stamps[node] === this.stamp;
  }

  add(node: number): void {
    this.stamps[node] = this.stamp;
  }
}
