import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Report } from '../../../client/index.js';
import type { Catalog } from '../../model/catalog.js';
import { exposedIn } from '../../scene/protection.js';
import { nameOf, type Part, type SceneNode } from '../../scene/scene.js';
import { whyUnserved } from '../../scene/tree-view.js';
import { figure } from '../../words.js';
import { describePorts, describeShared } from '../details.js';
import { openDialog } from '../dialogs/dialog.js';
import { NewSession } from '../dialogs/new-session.js';
import { IconButton, WriteButton } from '../parts.js';
import { actionOn, describe, type Subject, toggle } from './clicks.js';
import { LinkDetails } from './link-details.js';

const MOST_LINKS = 200;

interface Props {
  part: Part;
  subject: Subject;
  report?: Report;
  catalog: Catalog;
  onChoose(node: SceneNode): void;
  onClose(): void;
}

/** Says in words what the picture shows of a node or a link, and has a button for all that a click can do. */
export function Inspector({ part, subject, report, catalog, onChoose, onClose }: Props): VNode {
  const { tree, network } = subject;
  const panel = useRef<HTMLElement>(null);
  useLayoutEffect(() => panel.current?.focus({ preventScroll: true }), [part.kind, part.id]);
  const action = actionOn(part, subject);
  const path = part.kind === 'node' && part.id !== tree?.root && report?.members.find(({ id }) => id === part.id);
  const startHere = (): void => openDialog(<NewSession catalog={catalog} topology={network?.name} root={part.id} />);
  return (
    <section
      ref={panel}
      class="inspector card"
      aria-label="Selection"
      tabIndex={-1}
      onKeyDown={({ key }) => key === 'Escape' && onClose()}
    >
      <h2>{nameOf(part)}</h2>
      <p>{describe(part, subject)}</p>
      {part.id !== nameOf(part) && <small>id {part.id}</small>}
      {path && (
        <small>
          {figure(path.pathCost)} from the root{path.stretch !== undefined && `, stretch ${path.stretch.toFixed(2)}`}
        </small>
      )}
      {part.kind === 'node' && <Membership node={part} subject={subject} report={report} />}
      <div class="buttons">
        {action && (
          <WriteButton primary onClick={action.run}>
            {action.verb}
          </WriteButton>
        )}
        {part.kind === 'node' && !tree && (
          <WriteButton primary onClick={startHere}>
            Root a session here
          </WriteButton>
        )}
        {part.kind === 'node' && network && (
          <WriteButton onClick={() => toggle(network, part)}>{part.up ? 'Take down' : 'Bring up'}</WriteButton>
        )}
      </div>
      {part.kind === 'node' && <Links node={part} subject={subject} onChoose={onChoose} />}
      {part.kind === 'link' && <LinkDetails key={part.id} link={part} subject={subject} />}
      <IconButton icon="close" label="Close" onClick={onClose} />
    </section>
  );
}

function Membership({
  node,
  subject: { tree, scene },
  report,
}: { node: SceneNode } & Pick<Props, 'subject' | 'report'>): VNode {
  const ports = tree?.ports.get(node.id);
  const shared = tree?.backup && exposedIn(report).find(({ id }) => id === node.id);
  return (
    <>
      {tree?.unreachable.includes(node.id) && <small class="bad">Not served: {whyUnserved(tree, node.id)}</small>}
      {shared && <small>Both paths use {describeShared(shared, scene)}</small>}
      {ports && <small>Receivers on {describePorts(ports)}</small>}
    </>
  );
}

function Links({ node, subject, onChoose }: { node: SceneNode } & Pick<Props, 'subject' | 'onChoose'>): VNode {
  const { scene, tree, network } = subject;
  const links = useMemo(() => [...scene.links.values()].filter(({ from, to }) => from === node || to === node), [node]);
  const edges = tree?.edges.filter(({ from, to }) => from === node.id || to === node.id) ?? [];
  const used = new Set(edges.map(({ link }) => link));
  const spare = new Set(tree?.backup?.edges.map(({ link }) => link));
  const pairs = edges.filter(({ link }) => link === undefined);
  const neighbour = (other?: SceneNode): VNode | undefined =>
    other && (
      <button type="button" class="plain" onClick={() => onChoose(other)}>
        {other.name}
      </button>
    );
  return (
    <ul aria-label="Links and edges">
      {pairs.slice(0, MOST_LINKS).map(({ from, to, weight }) => (
        <li key={JSON.stringify([from, to])}>
          {neighbour(scene.nodes.get(from === node.id ? to : from))}
          <small>{`${network ? 'tunnel' : 'edge'} · ${figure(weight)}`}</small>
        </li>
      ))}
      {links.slice(0, MOST_LINKS).map((link) => {
        const action = actionOn(link, subject);
        return (
          <li key={link.id}>
            {neighbour(link.from === node ? link.to : link.from)}
            <small class={link.up ? undefined : 'bad'}>
              {[!link.up && 'down', used.has(link.id) && 'tree', spare.has(link.id) && 'backup', figure(link.weight)]
                .filter(Boolean)
                .join(' · ')}
            </small>
            {action && (
              <WriteButton label={`${action.verb} ${nameOf(link)}`} onClick={action.run}>
                {action.verb}
              </WriteButton>
            )}
          </li>
        );
      })}
      {links.length > MOST_LINKS && <li>and {figure(links.length - MOST_LINKS)} more</li>}
    </ul>
  );
}
