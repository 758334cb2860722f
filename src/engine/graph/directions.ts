/** A link has two directions: 2 × link from its `from` to its `to`, and one more for the way back. */
import { numberAt } from './attributes.js';
import type { Graph } from './graph.js';

export const directionOf = ({ shape }: Graph, link: number, from: number): number =>
  2 * link + Number(shape.linkFrom[link] !== from);

/** The node that the direction leaves. */
export const startOf = ({ shape }: Graph, direction: number): number =>
  (direction & 1 ? shape.linkTo : shape.linkFrom)[direction >> 1];

export function weightOf({ attributes, linkWeight }: Graph, direction: number): number {
  return (direction & 1 ? numberAt(attributes.reverseWeight, direction >> 1) : undefined) ?? linkWeight[direction >> 1];
}

export function delayOf({ attributes: { delay, reverseDelay } }: Graph, direction: number): number {
  return (direction & 1 ? numberAt(reverseDelay, direction >> 1) : undefined) ?? numberAt(delay, direction >> 1) ?? 0;
}
