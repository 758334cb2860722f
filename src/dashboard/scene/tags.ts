import { fold, inNaturalOrder } from '../words.js';
import type { Scene } from './scene.js';

/** The style sheet has a colour of each of these names. */
export const HUES = ['blue', 'red', 'green', 'orange', 'purple', 'yellow'] as const;
export type Hue = (typeof HUES)[number];

/** The hue of each tag that is shown. A link with several takes the first. */
export type Tints = Map<string, Hue>;

const MOST_TAGS = 50;

/** The tags that most links carry, the commonest first. */
export function tagsIn({ links }: Scene): string[] {
  const counts = new Map<string, number>();
  for (const { tags } of links.values()) for (const tag of tags) counts.set(tag, (counts.get(tag) ?? 0) + 1);
  const ranked = [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || inNaturalOrder(a, b));
  return ranked.slice(0, MOST_TAGS).map(([tag]) => tag);
}

/** A tag such as `red` or `fabric-red` gets the hue that it names, and the others share out the rest. */
export function tintsFor(tags: string[]): Tints {
  const tints: Tints = new Map();
  const free = new Set(HUES);
  function give(tag: string, hue?: Hue): void {
    if (hue && !tints.has(tag) && free.delete(hue)) tints.set(tag, hue);
  }
  for (const tag of tags) for (const word of fold(tag).split(/[^a-z]+/)) give(tag, word as Hue);
  for (const tag of tags) give(tag, [...free][0]);
  return tints;
}

export function hueOf(tags: string[], tints?: Tints): Hue | undefined {
  for (const [tag, hue] of tints ?? []) if (tags.includes(tag)) return hue;
  return undefined;
}
