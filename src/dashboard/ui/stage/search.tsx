import { useSignal } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import type { Scene, SceneNode } from '../../scene/scene.js';
import type { TreeView } from '../../scene/tree-view.js';
import { fold } from '../../words.js';
import { useModel } from '../hooks.js';
import { describe } from './clicks.js';

const MOST_MATCHES = 8;

type Index = { node: SceneNode; name: string; id: string }[];

/** Whole names first, then beginnings, then the rest. */
function matchesOf(index: Index, wanted: string): SceneNode[] {
  const ranks: SceneNode[][] = [[], [], []];
  for (const { node, name, id } of index) {
    if (!name.includes(wanted) && !id.includes(wanted)) continue;
    const rank = ranks[name === wanted || id === wanted ? 0 : name.startsWith(wanted) ? 1 : 2];
    if (rank.length < MOST_MATCHES) rank.push(node);
  }
  return ranks.flat().slice(0, MOST_MATCHES);
}

/** With nothing typed, the search offers the way in to the tree: its troubles, then its root and members. */
function suggestionsOf({ nodes }: Scene, tree?: TreeView): SceneNode[] {
  const members = [...(tree?.roles ?? [])].filter(([, role]) => role === 'member').map(([id]) => id);
  const ids = tree ? [tree.unserved, tree.root ?? [], members].flat() : [...nodes.keys()];
  return [...new Set(ids.slice(0, MOST_MATCHES))].flatMap((id) => nodes.get(id) ?? []);
}

export function Search({
  scene,
  tree,
  onChoose,
}: {
  scene: Scene;
  tree?: TreeView;
  onChoose(node: SceneNode): void;
}): VNode {
  const input = useRef<HTMLInputElement>(null);
  const state = useSignal({ text: '', active: 0, isOpen: false });
  const { text, active, isOpen } = state.value;
  const update = (change: Partial<typeof state.value>): void => {
    state.value = { ...state.value, ...change };
  };
  const index = useMemo(
    (): Index =>
      (isOpen ? [...scene.nodes.values()] : []).map((node) => ({ node, name: fold(node.name), id: fold(node.id) })),
    [scene, isOpen],
  );
  const wanted = fold(text.trim());
  const matches = !isOpen ? [] : wanted ? matchesOf(index, wanted) : suggestionsOf(scene, tree);

  useModel((life) => {
    const onSlash = (event: KeyboardEvent): void => {
      if (event.key !== '/' || (event.target as Element).closest('input, textarea, dialog')) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener('keydown', onSlash, { signal: life });
  });
  function choose(node?: SceneNode): void {
    if (!node) return;
    update({ text: '', active: 0, isOpen: false });
    onChoose(node);
  }
  function onKeyDown(event: KeyboardEvent): void {
    const step = event.key === 'ArrowDown' ? 1 : event.key === 'ArrowUp' ? -1 : 0;
    if (step !== 0) update({ active: (active + step + matches.length) % matches.length || 0, isOpen: true });
    else if (event.key === 'Enter' && !event.isComposing) choose(matches[active]);
    else if (event.key === 'Escape') update({ text: '', active: 0, isOpen: false });
    else return;
    event.preventDefault();
  }

  return (
    <div class="search">
      <input
        ref={input}
        role="combobox"
        placeholder="Find a node   /"
        aria-label="Find a node"
        aria-expanded={isOpen}
        aria-controls="matches"
        aria-activedescendant={matches[active] && `match-${active}`}
        autocomplete="off"
        value={text}
        onInput={({ currentTarget }) => update({ text: currentTarget.value, active: 0, isOpen: true })}
        onFocus={() => update({ isOpen: true })}
        onBlur={() => update({ isOpen: false })}
        onKeyDown={onKeyDown}
      />
      <div id="matches" class="card" role="listbox" aria-label="Matches" hidden={!isOpen}>
        {matches.map((node, at) => (
          <div
            key={node.id}
            id={`match-${at}`}
            role="option"
            tabIndex={-1}
            aria-selected={at === active}
            onMouseDown={(event) => {
              event.preventDefault();
              choose(node);
            }}
          >
            <span>{node.name}</span>
            <small>{describe(node, { scene, tree })}</small>
          </div>
        ))}
        {matches.length === 0 && <p class="hint">No node matches.</p>}
      </div>
    </div>
  );
}
