/** How the names in two columns meet. In a network, the two ends of its links name the same things. */

export interface Overlap {
  /** The rows whose two names differ. */
  links: number;
  /** Of the names in the column with fewer, the share that the other column has too. */
  crossing: number;
  /** The share of all names that the largest connected part has. */
  connected: number;
}

export function overlapOf<Name>(from: Name[], to: Name[]): Overlap {
  const indexes = new Map<Name, number>();
  const parts: number[] = [];
  const indexOf = (name: Name): number => {
    if (!indexes.has(name)) indexes.set(name, parts.push(parts.length) - 1);
    return indexes.get(name) ?? 0;
  };
  const partOf = (index: number): number => {
    let part = index;
    for (; parts[part] !== part; part = parts[part]) parts[part] = parts[parts[part]];
    return part;
  };

  const [starts, ends] = [new Set<number>(), new Set<number>()];
  let links = 0;
  from.forEach((name, row) => {
    if (name === to[row]) return;
    const [start, end] = [indexOf(name), indexOf(to[row])];
    links++;
    starts.add(start);
    ends.add(end);
    parts[partOf(end)] = partOf(start);
  });
  const sizes = new Int32Array(parts.length);
  const largest = parts.reduce((most, _, index) => Math.max(most, ++sizes[partOf(index)]), 0);
  const fewer = Math.min(starts.size, ends.size);
  return {
    links,
    crossing: (starts.size + ends.size - parts.length) / Math.max(1, fewer),
    connected: largest / Math.max(1, parts.length),
  };
}
