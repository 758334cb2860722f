import { useSignal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Uploaded, UploadOptions } from '../../../client/index.js';
import type { Catalog } from '../../model/catalog.js';
import { go } from '../../model/route.js';
import { client } from '../../model/service.js';
import { counted } from '../../words.js';
import { useAnswer } from '../hooks.js';
import { ErrorText, Field, Warnings } from '../parts.js';
import { Dialog } from './dialog.js';
import { Effects } from './effects.js';
import { describeSources, FileOptions } from './file-options.js';

const TYPING_MS = 300;

interface Fields {
  file?: File;
  name: string;
  options: UploadOptions;
}

const stemOf = (file?: File): string => file?.name.replace(/(?<=.)\.\w+(\.gz)?$/, '') ?? '';

async function put({ file, name, options }: Fields, dryRun: boolean): Promise<Uploaded> {
  if (!file?.size) throw new Error('The file is empty.');
  return client.value.putTopology(name.trim(), file, { ...options, dryRun });
}

/** A dry run shows how the service reads the file, before anything is stored. */
export function Upload({ catalog, dropped }: { catalog: Catalog; dropped?: File }): VNode {
  const state = useSignal<Fields>({ file: dropped, name: stemOf(dropped), options: {} });
  const fields = state.value;
  const edit = (change: Partial<Fields>): void => {
    state.value = { ...state.value, ...change };
  };
  const isComplete = fields.file !== undefined && fields.name.trim() !== '';
  const trial = useAnswer(() => (isComplete ? put(fields, true) : undefined), [fields], TYPING_MS);
  const { answer: uploaded, error }: Partial<typeof trial> = trial.isCurrent ? trial : {};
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
        <Field label="File" hint="A graph file, a table of links, an inventory or a routing database.">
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
      <details>
        <summary>How to read the file</summary>
        <FileOptions options={fields.options} onChange={(options) => edit({ options })} />
      </details>
      <label class="check">
        <input
          type="checkbox"
          onChange={({ currentTarget }) => edit({ options: { ...fields.options, keepDown: currentTarget.checked } })}
        />{' '}
        When replacing, keep what is down or drained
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
  const { format, nodeCount, linkCount, weightSource, sources, warnings } = uploaded;
  return (
    <div class="reading">
      <p>
        Read as {format}: {counted(nodeCount, 'node')} and {counted(linkCount, 'link')}. Weights come from{' '}
        <strong>{weightSource}</strong>.
      </p>
      <small>{describeSources(sources)}</small>
      <Warnings
        warnings={replaces ? ['A topology has this name already. It will be replaced.', ...warnings] : warnings}
      />
      {replaces && <Effects repairs={uploaded} />}
    </div>
  );
}
