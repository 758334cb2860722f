import type { ComponentChildren, VNode } from 'preact';
import { type FieldName, LABEL_OF, textsOf } from '../model/option-form.js';
import { hrefOf } from '../model/route.js';
import type { Scene } from '../scene/scene.js';
import type { TreeView } from '../scene/tree-view.js';
import type { Trouble } from '../scene/troubles.js';
import { counted, figure, listed } from '../words.js';
import { TroubleSign, TroubleText } from './trouble.js';

const MOST_ROWS = 50;

/** What a session has besides one tree. A plain session has none of it, and then there is no card. */
export function Details({
  tree,
  troubles,
  scene,
}: {
  tree: TreeView;
  troubles: Map<string, Trouble>;
  scene?: Scene;
}): VNode | null {
  const { root, churnPrice, swapRatio, protected: _, maxGap, ...notable } = tree.options;
  const options = Object.entries(textsOf(notable)).filter(([, text]) => text !== '');
  if (troubles.size + tree.ports.size + options.length === 0 && !tree.backup) return null;
  const node = (id: string): ComponentChildren => (
    <a href={hrefOf({ kind: 'sessions', name: tree.name, part: { kind: 'node', id } })}>
      {scene?.nodes.get(id)?.name ?? id}
    </a>
  );
  const first = new Set(tree.edges.map(({ link }) => link));
  const common = tree.backup?.edges.filter(({ link }) => first.has(link)).length ?? 0;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls
    <section class="details card" aria-label="Details" tabIndex={0}>
      <Facts
        title="Members in trouble"
        items={[...troubles.values()]}
        row={(trouble) => [
          <>
            <TroubleSign lacks={trouble.lacks} /> {node(trouble.id)}
          </>,
          <TroubleText key="text" trouble={trouble} session={tree.name} scene={scene} />,
        ]}
      />
      {tree.backup && (
        <>
          <h2>Protection</h2>
          <p>
            The trees have {counted(common, 'link')} in common.
            {troubles.size === 0 && !tree.unprotectedCount && " No member's two paths share anything."}
          </p>
        </>
      )}
      <Facts title="Receivers" items={[...tree.ports]} row={([id, ports]) => [node(id), describePorts(ports)]} />
      <Facts
        title="Options"
        items={options}
        row={([field, text]) => {
          const [label, unit] = LABEL_OF[field as FieldName].split(', ');
          const isMeasure = field === 'bandwidth' || field === 'maxDelay';
          return [label, isMeasure ? `${text} ${unit}` : listed(text.split('\n'), 32)];
        }}
      />
    </section>
  );
}

export const describePorts = (ports: string[]): string => `${ports.length > 1 ? 'ports' : 'port'} ${listed(ports, 12)}`;

interface FactsProps<T> {
  title: string;
  items: readonly T[];
  row(item: T): [term: ComponentChildren, description: ComponentChildren];
}

function Facts<T>({ title, items, row }: FactsProps<T>): VNode | null {
  if (items.length === 0) return null;
  return (
    <>
      <h2>{title}</h2>
      <dl>
        {items.slice(0, MOST_ROWS).map((item) => {
          const [term, description] = row(item);
          return [<dt key="term">{term}</dt>, <dd key="description">{description}</dd>];
        })}
      </dl>
      {items.length > MOST_ROWS && <p>and {figure(items.length - MOST_ROWS)} more</p>}
    </>
  );
}
