import { MAX_ID_LENGTH } from '../../protocol/common.js';
import type { ParsedTopology } from './topology.js';

export const ALONE = -1;
/** The link is another one, listed again. */
export const REPEAT = -2;

/** Finds the links that are the two directions of one. Gives each link's opposite, `ALONE` or `REPEAT`. */
export function pairDirections(parsed: ParsedTopology, weights: Float64Array): Int32Array {
  const { from, to, linkAttributes, conventions } = parsed;
  const opposite = new Int32Array(from.length).fill(ALONE);
  if (conventions.direction === 'multigraph') return opposite;

  const portAt = (link: number, end: 'low' | 'high'): string =>
    linkAttributes
      .text(link, from[link] < to[link] === (end === 'low') ? 'fromPort' : 'toPort')
      ?.slice(0, MAX_ID_LENGTH) ?? '';
  const ports = (link: number): string => JSON.stringify([portAt(link, 'low'), portAt(link, 'high')]);
  const fitAt = (one: number, other: number, end: 'low' | 'high'): boolean =>
    portAt(one, end) === portAt(other, end) || portAt(one, end) === '' || portAt(other, end) === '';
  const join = (one: number, other: number): void => {
    if (!fitAt(one, other, 'low') || !fitAt(one, other, 'high')) return;
    if (conventions.unequalAreParallel && weights[one] !== weights[other]) return;
    opposite[one] = other;
    opposite[other] = one;
  };

  const hasTrees = linkAttributes.withRole('tree').length > 0;
  // Among parallel links the surest matches go first, so that the order of the file does not matter.
  const likenesses = [(link: number): string => ports(link) + weights[link], ports, (): string => ''];
  forEachBundle(parsed, (all) => {
    const bundle = hasTrees ? matchTreeEdges(parsed, all, weights, opposite) : all;
    if (bundle.length === 2) {
      if (from[bundle[0]] !== from[bundle[1]]) join(bundle[0], bundle[1]);
      return;
    }
    bundle.sort((one, other) => (weights[one] || 0) - (weights[other] || 0) || one - other);
    for (const likeness of likenesses) {
      const alike = new Map<string, [upwards: number[], downwards: number[]]>();
      for (const link of bundle.filter((each) => opposite[each] === ALONE)) {
        const key = likeness(link);
        const sides = alike.get(key) ?? [[], []];
        alike.set(key, sides);
        sides[Number(from[link] > to[link])].push(link);
      }
      for (const [upwards, downwards] of alike.values()) {
        for (let at = 0; at < Math.min(upwards.length, downwards.length); at++) join(upwards[at], downwards[at]);
      }
    }
  });
  return opposite;
}

/**
 * A protected session's export lists a link once for each tree that uses it, in either direction. There the id alone
 * says which edges are one link. Gives the links of the bundle that are not such edges.
 */
function matchTreeEdges(
  { from, linkAttributes }: ParsedTopology,
  bundle: number[],
  weights: Float64Array,
  opposite: Int32Array,
): number[] {
  const trees = { primary: new Map<string, number>(), backup: new Map<string, number>() };
  const others = bundle.filter((link) => {
    const [tree, id] = [linkAttributes.text(link, 'tree'), linkAttributes.text(link, 'id')];
    if (id === undefined || (tree !== 'primary' && tree !== 'backup') || trees[tree].has(id)) return true;
    trees[tree].set(id, link);
    return false;
  });
  for (const [id, primary] of trees.primary) {
    const backup = trees.backup.get(id);
    if (backup === undefined) continue;
    if (from[primary] !== from[backup]) [opposite[primary], opposite[backup]] = [backup, primary];
    else if (Object.is(weights[primary], weights[backup])) opposite[backup] = REPEAT;
  }
  return others;
}

/** Visits each set of two or more links between the same two nodes, in linear time. */
function forEachBundle({ ids, from, to }: ParsedTopology, visit: (bundle: number[]) => void): void {
  const firstAtLow = new Int32Array(ids.length).fill(-1);
  const nextAtLow = new Int32Array(from.length);
  for (let link = 0; link < from.length; link++) {
    if (from[link] === to[link]) continue;
    const low = Math.min(from[link], to[link]);
    nextAtLow[link] = firstAtLow[low];
    firstAtLow[low] = link;
  }
  const firstToHigh = new Int32Array(ids.length).fill(-1);
  const nextToHigh = new Int32Array(from.length);
  for (const first of firstAtLow) {
    for (let link = first; link >= 0; link = nextAtLow[link]) {
      const high = Math.max(from[link], to[link]);
      nextToHigh[link] = firstToHigh[high];
      firstToHigh[high] = link;
    }
    for (let link = first; link >= 0; link = nextAtLow[link]) {
      const high = Math.max(from[link], to[link]);
      const bundle: number[] = [];
      for (let each = firstToHigh[high]; each >= 0; each = nextToHigh[each]) bundle.push(each);
      firstToHigh[high] = -1;
      if (bundle.length > 1) visit(bundle);
    }
  }
}
