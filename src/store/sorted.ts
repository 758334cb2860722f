export function firstAbove(sorted: readonly string[], item: string): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= item) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function pageAbove(sorted: readonly string[], after: string, limit: number): string[] {
  const start = firstAbove(sorted, after);
  return sorted.slice(start, start + limit);
}
