import type { ComponentChildren, VNode } from 'preact';
import type { Report } from '../../client/index.js';
import { type FieldName, LABEL_OF, textsOf } from '../model/option-form.js';
import { hrefOf } from '../model/route.js';
import { exposedIn, type Shared } from '../scene/protection.js';
import { namesIn, type Scene } from '../scene/scene.js';
import { type TreeView, whyUnserved } from '../scene/tree-view.js';
import { counted, figure, listed } from '../words.js';

const MOST_ROWS = 50;

export function describeShared(shared: Shared, scene?: Scene): string {
  return listed([...namesIn(scene, shared), ...shared.risks.map((risk) => `risk ${risk}`)], 6);
}

/** What a session has besides one tree. A plain session has none of it, and then there is no card. */
export function Details({ tree, report, scene }: { tree: TreeView; report?: Report; scene?: Scene }): VNode | null {
  const { root, churnPrice, swapRatio, protected: _, maxGap, ...notable } = tree.options;
  const options = Object.entries(textsOf(notable)).filter(([, text]) => text !== '');
  if (tree.unreachable.length + tree.ports.size + options.length === 0 && !tree.backup) return null;
  const node = (id: string): ComponentChildren => (
    <a href={hrefOf({ kind: 'sessions', name: tree.name, part: { kind: 'node', id } })}>
      {scene?.nodes.get(id)?.name ?? id}
    </a>
  );
  const exposed = exposedIn(report);
  const first = new Set(tree.edges.map(({ link }) => link));
  const common = tree.backup?.edges.filter(({ link }) => first.has(link)).length ?? 0;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls
    <section class="details card" aria-label="Details" tabIndex={0}>
      <Facts title="▲ Not served" isBad items={tree.unreachable} row={(id) => [node(id), whyUnserved(tree, id)]} />
      {tree.backup && (
        <Facts
          title="Protection"
          items={exposed}
          row={(one) => [node(one.id), `both paths use ${describeShared(one, scene)}`]}
        >
          {`The trees have ${counted(common, 'link')} in common. `}
          {report && exposed.length === 0 && "No member's two paths share anything."}
        </Facts>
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
  row(item: T): [term: ComponentChildren, description: string];
  isBad?: boolean;
  children?: ComponentChildren;
}

function Facts<T>({ title, items, row, isBad, children }: FactsProps<T>): VNode | null {
  if (items.length === 0 && !children) return null;
  return (
    <>
      <h2 class={isBad ? 'bad' : undefined}>{title}</h2>
      {children && <p>{children}</p>}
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
