import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { recall, remember } from '../../model/storage.js';
import { type Tints, tintsFor } from '../../scene/tags.js';

const [NONE, ALL, ONLY] = ['none', 'all', 'only '];

/** It holds for every page, since a plant has the same colours in each of its sessions. */
export const tagChoice = signal(recall('tags') ?? NONE);

/** Undefined when the choice colours none of these tags. */
export function chosenTints(tags: string[], choice: string): Tints | undefined {
  const all = tintsFor(tags);
  if (choice === ALL) return all.size > 0 ? all : undefined;
  const tag = tags.find((one) => ONLY + one === choice);
  return tag === undefined ? undefined : new Map([[tag, all.get(tag) ?? 'blue']]);
}

/** One tag can be shown alone, so that nobody has to tell two colours apart. */
export function TagChoice({ tags, isOn }: { tags: string[]; isOn: boolean }): VNode | null {
  function onChange({ currentTarget }: Event): void {
    tagChoice.value = (currentTarget as HTMLSelectElement).value;
    remember('tags', tagChoice.value, false);
  }
  if (tags.length === 0) return null;
  return (
    <select aria-label="Colour links by tag" value={isOn ? tagChoice.value : NONE} onChange={onChange}>
      <option value={NONE}>No tag colours</option>
      <option value={ALL}>Colour by tag</option>
      {tags.map((tag) => (
        <option key={tag} value={ONLY + tag}>
          Only {tag}
        </option>
      ))}
    </select>
  );
}
