import { useSignal } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { TRAITS } from '../../../protocol/options.js';
import { fieldsOf, patchBetween, textsOf } from '../../model/option-form.js';
import type { Proposal } from '../../model/proposal.js';
import { type TreeView, takesJoins } from '../../scene/tree-view.js';
import { Field } from '../parts.js';
import { Dialog } from './dialog.js';
import { bind, OptionFields } from './option-fields.js';

export function EditOptions({ tree, proposal }: { tree: TreeView; proposal: Proposal }): VNode {
  const before = useMemo(() => textsOf(tree.options), []);
  const texts = useSignal(before);
  const fields = fieldsOf(tree.algorithm, tree.topology !== undefined);
  const isEdited = ['root' as const, ...fields].some((field) => (before[field] ?? '') !== (texts.value[field] ?? ''));
  const work = async (): Promise<void> => proposal.tryOut(patchBetween(before, texts.value, fields));
  const rootHint = tree.topology && takesJoins(tree) ? "a node's id or label" : 'one of the members';
  return (
    <Dialog title={`Options of ${tree.name}`} verb="Preview" isReady={isEdited} work={work}>
      <Field label="Root">
        <input {...bind(texts, 'root')} placeholder={rootHint} required={TRAITS[tree.algorithm].needsRoot} />
      </Field>
      <OptionFields fields={fields} texts={texts} />
      <p class="hint">An empty field takes the default. Nothing changes until you commit the preview.</p>
    </Dialog>
  );
}
