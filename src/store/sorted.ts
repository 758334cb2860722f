/** The order of UTF-8 bytes, in which Redis and LMDB sort. JavaScript's own differs above U+FFFF. */
export function byCodePoint(one: string, other: string): number {
  let at = 0;
  while (at < one.length && one.charCodeAt(at) === other.charCodeAt(at)) at++;
  return (one.codePointAt(at) ?? -1) - (other.codePointAt(at) ?? -1);
}

export function firstAbove(sorted: readonly string[], item: string): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (byCodePoint(sorted[middle], item) <= 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function pageAbove(sorted: readonly string[], after: string, limit: number): string[] {
  const start = firstAbove(sorted, after);
  return sorted.slice(start, start + limit);
}
