import { useSignal } from '@preact/signals';
import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Uploaded } from '../../../client/index.js';
import type { Catalog } from '../../model/catalog.js';
import { go } from '../../model/route.js';
import { client } from '../../model/service.js';
import { counted, messageOf } from '../../words.js';
import { ErrorText, Field } from '../parts.js';
import { Dialog } from './dialog.js';

const TYPING_MS = 300;

interface Fields {
  file?: File;
  name: string;
  weight: string;
  byLabel: boolean;
}

const stemOf = (file?: File): string => file?.name.replace(/(?<=.)\.\w+(\.gz)?$/, '') ?? '';

async function put({ file, name, weight, byLabel }: Fields, dryRun: boolean): Promise<Uploaded> {
  if (!file?.size) throw new Error('The file is empty.');
  const options = { weight: weight.trim() || undefined, nodeId: byLabel ? 'label' : undefined, dryRun };
  return client.value.putTopology(name.trim(), file, options);
}

/** A dry run shows how the service reads the file, before anything is stored. */
export function Upload({ catalog, dropped }: { catalog: Catalog; dropped?: File }): VNode {
  const state = useSignal<Fields>({ file: dropped, name: stemOf(dropped), weight: '', byLabel: false });
  const trial = useSignal<{ fields: Fields; uploaded?: Uploaded; error?: string } | undefined>(undefined);
  const fields = state.value;
  const edit = (change: Partial<Fields>): void => {
    state.value = { ...state.value, ...change };
  };
  const isComplete = fields.file !== undefined && fields.name.trim() !== '';
  useEffect(() => {
    async function tryIt(): Promise<void> {
      const outcome = await put(fields, true).then(
        (uploaded) => ({ uploaded }),
        (error) => ({ error: messageOf(error) }),
      );
      if (fields === state.value) trial.value = { fields, ...outcome };
    }
    const timer = isComplete ? setTimeout(tryIt, TYPING_MS) : undefined;
    return () => clearTimeout(timer);
  }, [fields]);
  const { uploaded, error } = trial.value?.fields === fields ? trial.value : {};
  const replaces = uploaded !== undefined && uploaded.version > 1;

  async function work(): Promise<void> {
    const { name } = await put(fields, false);
    catalog.refresh();
    go({ kind: 'topologies', name });
  }
  function choose(file?: File): void {
    edit({ file, name: fields.name === stemOf(fields.file) ? stemOf(file) : fields.name });
  }

  return (
    <Dialog
      title={dropped ? `New topology from ${dropped.name}` : 'New topology'}
      verb={replaces ? 'Replace' : 'Create'}
      isReady={uploaded !== undefined}
      work={work}
    >
      {!dropped && (
        <Field label="File" hint="GML, GraphML, DOT, STP, DIMACS, CSV, an edge list or JSON.">
          <input type="file" onChange={({ currentTarget }) => choose(currentTarget.files?.[0])} />
        </Field>
      )}
      <Field label="Name">
        <input
          value={fields.name}
          maxLength={200}
          required
          onInput={({ currentTarget }) => edit({ name: currentTarget.value })}
        />
      </Field>
      <Field label="Weights" hint="An attribute or a column of the file, or hops, or distance.">
        <input
          value={fields.weight}
          placeholder="as the file suggests"
          onInput={({ currentTarget }) => edit({ weight: currentTarget.value })}
        />
      </Field>
      <label class="check">
        <input type="checkbox" onChange={({ currentTarget }) => edit({ byLabel: currentTarget.checked })} /> Use the
        file's labels as node ids
      </label>
      <div aria-live="polite">
        {uploaded ? (
          <Reading uploaded={uploaded} replaces={replaces} />
        ) : (
          isComplete && !error && <p class="hint">Reading…</p>
        )}
      </div>
      <ErrorText text={error} />
    </Dialog>
  );
}

function Reading({ uploaded, replaces }: { uploaded: Uploaded; replaces: boolean }): VNode {
  const { format, nodeCount, linkCount, weightSource, warnings } = uploaded;
  return (
    <div class="reading">
      <p>
        Read as {format}: {counted(nodeCount, 'node')} and {counted(linkCount, 'link')}. Weights come from{' '}
        <strong>{weightSource}</strong>.
      </p>
      <ul aria-label="Warnings">
        {replaces && <li>A topology has this name already. It will be replaced, and its sessions repaired.</li>}
        {warnings.map((warning) => (
          <li key={warning}>{warning}</li>
        ))}
      </ul>
    </div>
  );
}
