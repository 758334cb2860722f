import { inNaturalOrder } from '../words.js';
import type { Neighbours } from './hops.js';
import type { Placement, Point, Tier } from './scene.js';
import { MOST_HOST_LINKS } from './tiers.js';

/** Spreads each tier's switches evenly in the order of their names, and puts hosts under their leaves. */
export function placeInTiers(found: number[][], neighbours: Neighbours, names: string[]): Placement {
  const points: Point[] = new Array(names.length);
  const tiers = found.map((nodes, y): Tier => {
    const uplinks = (node: number): number[] => neighbours[node].filter((other) => points[other]?.y === y - 1);
    const isOfHosts =
      y > 1 && nodes.every((node) => neighbours[node].length <= MOST_HOST_LINKS && uplinks(node).length);
    const under = (node: number): number =>
      uplinks(node).reduce((sum, other, _, all) => sum + points[other].x / all.length, 0);
    const ordered = nodes
      .map((node) => ({ node, wanted: isOfHosts ? under(node) : 0.5 }))
      .sort((a, b) => a.wanted - b.wanted || inNaturalOrder(names[a.node], names[b.node]));
    const pitch = 1 / Math.max(nodes.length, isOfHosts ? found[y - 1].length : 0);
    const places = spaceOut(
      ordered.map(({ wanted }) => wanted),
      pitch,
    );
    for (const [at, { node }] of ordered.entries()) points[node] = { x: places[at], y };
    return { pitch, longestName: nodes.reduce((most, node) => Math.max(most, names[node].length), 0) };
  });
  return { points, tiers };
}

/** Moves ascending places until they are `pitch` apart, within 0 to 1. A crowd spreads equally to both sides. */
function spaceOut(wanted: number[], pitch: number): number[] {
  const [rightwards, leftwards] = [[...wanted], [...wanted]];
  const last = wanted.length - 1;
  for (let at = 1; at <= last; at++) {
    rightwards[at] = Math.max(wanted[at], rightwards[at - 1] + pitch);
    leftwards[last - at] = Math.min(wanted[last - at], leftwards[last - at + 1] - pitch);
  }
  return wanted.map((_, at) => {
    const [least, most] = [(at + 0.5) * pitch, 1 - (last - at + 0.5) * pitch];
    return Math.max(least, Math.min(most, (rightwards[at] + leftwards[at]) / 2));
  });
}
