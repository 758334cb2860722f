import { useSignal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Algorithm, NewSession as Definition, Metric } from '../../../client/index.js';
import { ALGORITHMS, TRAITS } from '../../../protocol/options.js';
import { warningsOf } from '../../model/actions.js';
import type { Catalog } from '../../model/catalog.js';
import { notify } from '../../model/notices.js';
import { fieldsOf, linesIn, patchBetween, type Texts } from '../../model/option-form.js';
import { go, route } from '../../model/route.js';
import { client } from '../../model/service.js';
import { Field } from '../parts.js';
import { Dialog } from './dialog.js';
import { bind, OptionFields } from './option-fields.js';

const HINTS: Record<Algorithm, string> = {
  steady: 'A cheap tree of links that changes little.',
  'shortest-path': 'Each member on its shortest path from the root.',
  'fully-dynamic': 'Edges join pairs of vertices: tunnels, on a topology.',
  'deletions-amortized': 'Members only leave. Few changes on average.',
  'deletions-worst-case': 'Members only leave. Few changes each time.',
};

const METRICS: Record<Metric, string> = {
  geo: 'Places on Earth (geo)',
  euclidean: 'Points, by straight lines (euclidean)',
  manhattan: 'Points, along the axes (manhattan)',
  explicit: 'Distances that members bring (explicit)',
};

export function NewSession({ catalog, topology, root }: { catalog: Catalog; topology?: string; root?: string }): VNode {
  const known = catalog.topologies.page.value?.items.map(({ name }) => name) ?? [];
  const onPage = route.value?.kind === 'topologies' ? route.value.name : catalog.open.peek()?.topology;
  const metric = useSignal<Metric | ''>(topology === undefined && known.length === 0 ? 'geo' : '');
  const chosen = useSignal<Algorithm>('steady');
  // A session on a metric starts empty here, and the others cannot take a member or need a topology.
  const algorithm = metric.value ? 'fully-dynamic' : chosen.value;
  const texts = useSignal<Texts>({ root });
  const fields = fieldsOf(algorithm, !metric.value);

  async function work(field: (name: string) => string): Promise<void> {
    const { root: rootName, ...options } = patchBetween({}, texts.value, fields) as Definition;
    const definition: Definition = metric.value
      ? { metric: metric.value, ...options }
      : { topology: field('topology'), algorithm, root: rootName, members: linesIn(field('members')), ...options };
    const warnings = warningsOf(await client.value.createSession(field('session'), definition));
    if (warnings.length > 0) notify({ text: `${field('session')} is created.`, warnings });
    catalog.refresh();
    go({ kind: 'sessions', name: field('session') });
  }

  return (
    <Dialog title="New session" verb="Create" work={work}>
      <Field label="Name">
        <input name="session" maxLength={200} required />
      </Field>
      <Field label="Runs on">
        <select
          value={metric.value}
          onChange={({ currentTarget }) => {
            metric.value = currentTarget.value as Metric;
          }}
        >
          <option value="">A topology</option>
          {Object.entries(METRICS).map(([value, label]) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      </Field>
      {!metric.value && (
        <>
          <div class="row">
            <Field label="Topology">
              <input name="topology" list="topologies" defaultValue={topology ?? onPage ?? known[0]} required />
            </Field>
            <Field label="Root">
              <input
                {...bind(texts, 'root')}
                placeholder="a node's id or label"
                required={TRAITS[algorithm].needsRoot}
              />
            </Field>
          </div>
          <datalist id="topologies">
            {known.map((name) => (
              <option key={name} value={name} />
            ))}
          </datalist>
          <Field label="Algorithm" hint={HINTS[algorithm]}>
            <select
              value={algorithm}
              onChange={({ currentTarget }) => {
                chosen.value = currentTarget.value as Algorithm;
              }}
            >
              {ALGORITHMS.map((name) => (
                <option key={name}>{name}</option>
              ))}
            </select>
          </Field>
          <Field
            label="First members"
            hint={`One a line. ${TRAITS[algorithm].takesJoins ? 'Others can join later.' : 'Nobody can join later.'}`}
          >
            <textarea name="members" rows={3} />
          </Field>
        </>
      )}
      <details>
        <summary>Options</summary>
        <OptionFields fields={fields} texts={texts} />
      </details>
    </Dialog>
  );
}
