import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Report } from '../../../client/index.js';
import type { Catalog } from '../../model/catalog.js';
import { Usage } from '../../model/usage.js';
import { nameOf, namesIn, type Part, type SceneNode } from '../../scene/scene.js';
import { figure, listed } from '../../words.js';
import { describePorts } from '../details.js';
import { openDialog } from '../dialogs/dialog.js';
import { NewSession } from '../dialogs/new-session.js';
import { useModel } from '../hooks.js';
import { IconButton, WriteButton } from '../parts.js';
import { TroubleText } from '../trouble.js';
import { actionsOn, describe, type Subject } from './clicks.js';
import { LinkDetails } from './link-details.js';
import { NodeLinks } from './node-links.js';

interface Props {
  part: Part;
  subject: Subject;
  /** The session's report, or the selected member's own once that has come. */
  report?: Report;
  catalog: Catalog;
  onChoose(part: Part): void;
  onClose(): void;
}

/** Says in words what the picture shows of a node or a link, and has a button for all that can be done to it. */
export function Inspector({ part, subject, report, catalog, onChoose, onClose }: Props): VNode {
  const { tree, network } = subject;
  // A session's picture shows no loads, so there they are read only while this panel is open.
  const usage = useModel((life) => subject.usage ?? (network && new Usage(network.name, life)));
  const panel = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    panel.current?.focus({ preventScroll: true });
    panel.current?.scrollIntoView({ block: 'nearest' });
  }, [part.kind, part.id]);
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
      {part.kind === 'node' && <Membership node={part} subject={subject} report={report} />}
      <div class="buttons">
        {part.kind === 'node' && !tree && (
          <WriteButton primary onClick={startHere}>
            Root a session here
          </WriteButton>
        )}
        {actionsOn(part, subject).map(({ name, verb, run, isPrimary }) => (
          <WriteButton key={name} primary={isPrimary} onClick={run}>
            {verb}
          </WriteButton>
        ))}
      </div>
      {part.kind === 'node' ? (
        <NodeLinks node={part} {...{ subject, usage, onChoose }} />
      ) : (
        <LinkDetails key={part.id} link={part} subject={{ ...subject, usage }} />
      )}
      <IconButton icon="close" label="Close" onClick={onClose} />
    </section>
  );
}

function Membership({ node, subject, report }: { node: SceneNode } & Pick<Props, 'subject' | 'report'>): VNode | null {
  const { tree, scene, troubles } = subject;
  if (!tree) return null;
  const [ports, trouble] = [tree.ports.get(node.id), troubles?.get(node.id)];
  const path = node.id === tree.root ? undefined : report?.members.find(({ id }) => id === node.id);
  const shared = trouble?.lacks === 'separate paths' && path?.shared;
  const full = trouble?.full ?? report?.blocked.find(({ id }) => id === node.id)?.full;
  return (
    <>
      {path && (
        <small>
          {figure(path.pathCost)} from the root{path.stretch !== undefined && `, stretch ${path.stretch.toFixed(2)}`}
        </small>
      )}
      {ports && <small>Receivers on {describePorts(ports)}</small>}
      {trouble && <TroubleText trouble={{ ...trouble, full }} session={tree.name} scene={scene} />}
      {shared && (
        <small>
          Both paths use {listed([...namesIn(scene, shared), ...shared.risks.map((risk) => `risk ${risk}`)], 12)}
        </small>
      )}
    </>
  );
}
