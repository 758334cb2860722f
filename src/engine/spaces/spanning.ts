import type { Meter } from '../contract.js';
import { Closest, type Pair, type Scope, type Site, type Space } from './space.js';

/** A minimum spanning tree on the `sites`, which must be all that the scope accepts. */
export function spanningTree<S extends Site>(space: Space<S>, sites: readonly S[], scope: Scope<S> = {}): Pair<S>[] {
  const singletons = sites.slice(1).map((site) => [site]);
  return space.connect(singletons, scope);
}

/** `Space.connect` where a closest pair is cheap to find. Every round at least halves the loose pieces. */
export function boruvka<S extends Site>(
  space: Pick<Space<S>, 'closest'>,
  pieces: readonly (readonly S[])[],
  scope: Scope<S>,
): Pair<S>[] {
  const pairs: Pair<S>[] = [];
  const pieceOf = new Map<S, S[]>();
  let loose = new Set(pieces.map((piece) => [...piece]));
  for (const piece of loose) for (const site of piece) pieceOf.set(site, piece);
  while (loose.size > 0) {
    const grown = new Set<S[]>();
    for (const piece of loose) {
      if (grown.has(piece)) continue;
      const pair = space.closest(piece, scope);
      const target = pair && pieceOf.get(pieceOf.get(pair.a) === piece ? pair.b : pair.a);
      if (pair) pairs.push(pair);
      if (target) grown.add(target);
      for (const site of piece) {
        target?.push(site);
        if (target) pieceOf.set(site, target);
        else pieceOf.delete(site);
      }
    }
    loose = grown;
  }
  return pairs;
}

/** Distances that no index speeds up. */
export interface Scanned<S extends Site, Entry> {
  readonly entries: ReadonlyMap<S, Entry>;
  /** Any result above `limit` only says that the distance is above it. */
  distance(one: Entry, other: Entry, limit: number): number;
}

/** `Space.connect` that measures no pair twice, and none within a piece. */
export function prim<S extends Site, Entry>(
  scanned: Scanned<S, Entry>,
  pieces: readonly (readonly S[])[],
  { radius, accepts }: Scope<S>,
  meter: Meter,
): Pair<S>[] {
  if (pieces.length === 0) return [];
  const loose = pieces.map((sites) => ({
    sites,
    entries: sites.map((site) => scanned.entries.get(site) as Entry),
    closest: new Closest<S>(radius),
  }));
  const reachFrom = (site: S, entry: Entry): void => {
    let measured = 0;
    for (const { sites, entries, closest } of loose) {
      for (let at = 0; at < sites.length; at++) {
        closest.offer(site, sites[at], scanned.distance(entry, entries[at], closest.bound));
      }
      measured += sites.length;
    }
    meter.spend(measured);
  };
  const inPieces = new Set(pieces.flat());
  for (const [site, entry] of scanned.entries) {
    if (!inPieces.has(site) && (!accepts || accepts(site))) reachFrom(site, entry);
  }

  const pairs: Pair<S>[] = [];
  while (loose.length > 0) {
    const next = new Closest<S>();
    let chosen = 0;
    loose.forEach(({ closest: { pair } }, index) => {
      if (!pair || !next.isBeatenBy(pair.a, pair.b, pair.length)) return;
      next.offer(pair.a, pair.b, pair.length);
      chosen = index;
    });
    if (next.pair) pairs.push(next.pair);
    const [{ sites, entries }] = loose.splice(chosen, 1);
    for (const [at, site] of sites.entries()) reachFrom(site, entries[at]);
  }
  return pairs;
}
