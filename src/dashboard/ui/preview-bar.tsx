import type { VNode } from 'preact';
import { onePathIn, unservedIn } from '../../protocol/served.js';
import { warningsOf } from '../model/actions.js';
import type { Preview, Proposal } from '../model/proposal.js';
import type { Scene } from '../scene/scene.js';
import type { TreeView } from '../scene/tree-view.js';
import { counted, figure, listed, percent, sentences } from '../words.js';
import { Warnings, WriteButton } from './parts.js';

interface Props {
  proposal: Proposal;
  preview: Preview;
  tree: TreeView;
  scene?: Scene;
}

function describe({ diff, before }: Preview, scene?: Scene): string {
  const { cost } = before;
  const saving = cost > diff.cost ? `, ${percent(1 - diff.cost / cost)} less` : '';
  const missingFrom = (others: readonly string[], ids: readonly string[]): string[] => {
    const known = new Set(others);
    return ids.filter((id) => !known.has(id)).map((id) => scene?.nodes.get(id)?.name ?? id);
  };
  const lost = missingFrom(unservedIn(before), unservedIn(diff));
  const exposed = missingFrom(onePathIn(before), onePathIn(diff));
  const regained = missingFrom([...unservedIn(diff), ...diff.left], unservedIn(before));
  const { added = [], removed = [] } = diff.backup ?? {};
  return sentences([
    `Cost ${figure(cost)} → ${figure(diff.cost)}${saving}.`,
    `Adds ${counted(diff.added.length, 'edge')}, removes ${diff.removed.length}, reverses ${diff.reversed.length}.`,
    added.length + removed.length > 0 && `The backup gains ${counted(added.length, 'edge')}, loses ${removed.length}.`,
    lost.length > 0 && `▲ Cuts off ${listed(lost)}.`,
    exposed.length > 0 && `◐ Leaves one path to ${listed(exposed)}.`,
    regained.length > 0 && `Serves ${listed(regained)} again.`,
  ]);
}

export function PreviewBar({ proposal, preview, tree, scene }: Props): VNode {
  const isCurrent = preview.cursor === tree.cursor;
  return (
    <section class="preview" aria-label="Preview">
      <div aria-live="polite">
        <strong>{isCurrent ? 'Preview.' : 'The tree has changed since this preview.'}</strong>{' '}
        {describe(preview, scene)}
        <Warnings warnings={warningsOf(preview.diff)} />
      </div>
      <WriteButton primary onClick={() => (isCurrent ? proposal.commit(preview) : proposal.propose(preview.patch))}>
        {isCurrent ? 'Commit' : 'Preview again'}
      </WriteButton>
      {!isCurrent && preview.patch && (
        <WriteButton onClick={() => proposal.commit(preview, true)}>Commit anyway</WriteButton>
      )}
      <button type="button" onClick={() => proposal.discard()}>
        Discard
      </button>
    </section>
  );
}
