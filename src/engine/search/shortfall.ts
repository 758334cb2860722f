import { directionOf } from '../graph/directions.js';
import { NONE } from '../graph/graph.js';
import type { Meter } from '../meter.js';
import type { View } from '../view/view.js';
import { Heap } from './heap.js';

/** What a path must do at one link: pass it, get more room on it, or go round it. */
export type Passage = (link: number, from: number) => 'open' | 'full' | 'closed';

/** A path from the root, and those of its directions that are full. */
export interface Way {
  directions: number[];
  full: number[];
}

/**
 * Paths from the root with the fewest full directions, and of those the shortest. With `isBounded`, each
 * goal comes with a limit on its path's length.
 *
 * Idea: one search for each number of full directions, starting where the one before met them. It passes a node again
 * only on a shorter path, and only if there are limits, which the first path may have missed.
 */
export function fewestFull(
  view: View,
  root: number,
  isBounded: boolean,
  meter: Meter,
  passage: Passage,
): (goal: number, limit?: number) => Way | undefined {
  interface Label {
    node: number;
    length: number;
    before?: Label;
    direction: number;
    isFull: boolean;
  }
  const { first, neighbour, link, cost } = view.out;
  /** By node: ever shorter paths, with ever more full directions. */
  const found = new Map<number, Label[]>();
  const [labels, heap]: [Label[], Heap] = [[], new Heap()];
  let postponed: Label[] = [{ node: root, length: 0, direction: NONE, isFull: false }];
  const wait = (label: Label): void => heap.push(labels.push(label) - 1, label.length);
  return (goal, limit = Infinity) => {
    const arrival = (): Label | undefined => found.get(goal)?.find(({ length }) => length <= limit);
    while (!arrival() && heap.size + postponed.length > 0) {
      if (heap.size === 0) {
        postponed.forEach(wait);
        postponed = [];
      }
      const before = labels[heap.pop()];
      const { node, length } = before;
      const earlier = found.get(node) ?? [];
      if (earlier.length > 0 && (!isBounded || length >= earlier[earlier.length - 1].length)) continue;
      found.set(node, [...earlier, before]);
      const end = view.isHost?.[node] && node !== root ? first[node] : view.out.end(node);
      for (let arc = first[node]; arc < end; arc++) {
        const state = passage(link[arc], node);
        const direction = directionOf(view.graph, link[arc], node);
        const label = { node: neighbour[arc], length: length + cost[arc], before, direction, isFull: state === 'full' };
        if (state === 'open') wait(label);
        if (state === 'full') postponed.push(label);
      }
      meter.spend(4 + end - first[node]);
    }
    const path: Label[] = [];
    for (let label = arrival(); label?.before; label = label.before) path.push(label);
    const directions = (some: Label[]): number[] => some.map(({ direction }) => direction).reverse();
    return arrival()
      ? { directions: directions(path), full: directions(path.filter(({ isFull }) => isFull)) }
      : undefined;
  };
}
