/**
 * A running sum with no rounding error (Shewchuk's expansions), rounded once when it is read. Its value depends on
 * what was added and not on the order, so a live tree and a reloaded one report the same cost, and an empty one 0.
 */
export class ExactSum {
  /** Non-overlapping, in rising magnitude. */
  private readonly parts: number[] = [];
  private count = 0;

  add(term: number): void {
    const { parts } = this;
    let carry = term;
    let kept = 0;
    for (let index = 0; index < this.count; index++) {
      const part = parts[index];
      const sum = carry + part;
      const error = Math.abs(carry) < Math.abs(part) ? carry - (sum - part) : part - (sum - carry);
      if (error !== 0) parts[kept++] = error;
      carry = sum;
    }
    parts[kept] = carry;
    this.count = kept + 1;
  }

  get value(): number {
    const { parts } = this;
    let index = this.count;
    let sum = 0;
    let error = 0;
    while (index > 0 && error === 0) {
      const part = parts[--index];
      const next = sum + part;
      error = part - (next - sum);
      sum = next;
    }
    // What looked like a tie in the last rounding is broken by the parts below it.
    if (index > 0 && Math.sign(error) === Math.sign(parts[index - 1])) {
      const away = sum + 2 * error;
      if (away - sum === 2 * error) return away;
    }
    return sum;
  }
}

export function sum(terms: Iterable<number>): number {
  const total = new ExactSum();
  for (const term of terms) total.add(term);
  return total.value;
}
