import { useSignal } from '@preact/signals';
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Report } from '../../../client/index.js';
import { beside } from '../../canvas/frame.js';
import { Viewport } from '../../canvas/viewport.js';
import type { Catalog } from '../../model/catalog.js';
import { Network } from '../../model/network.js';
import { forgetPart, type Route, route } from '../../model/route.js';
import { client } from '../../model/service.js';
import type { Space } from '../../model/space.js';
import { theme } from '../../model/theme.js';
import type { Usage } from '../../model/usage.js';
import { describeUsage } from '../../scene/loads.js';
import { nameOf, type Part, type Point, type Scene } from '../../scene/scene.js';
import { tagsIn } from '../../scene/tags.js';
import type { Change, TreeView } from '../../scene/tree-view.js';
import type { Trouble } from '../../scene/troubles.js';
import { counted } from '../../words.js';
import { useAnswer } from '../hooks.js';
import { Empty, ErrorText, IconButton } from '../parts.js';
import { addMemberAt, describe, type Subject } from './clicks.js';
import { Inspector } from './inspector.js';
import { Legend } from './legend.js';
import { Search } from './search.js';
import { chosenTints, TagChoice, tagChoice } from './tag-choice.js';

interface Props {
  ground: Network | Space;
  catalog: Catalog;
  tree?: TreeView;
  report?: Report;
  preview?: Change;
  usage?: Usage;
  troubles?: Map<string, Trouble>;
  children?: ComponentChildren;
}

const PAN_PIXELS = 60;
const ZOOM_FACTOR = 1.5;

const KEYS: Record<string, (viewport: Viewport, event: Event) => void> = {
  ArrowLeft: (viewport, event) => viewport.pan(PAN_PIXELS, 0, event),
  ArrowRight: (viewport, event) => viewport.pan(-PAN_PIXELS, 0, event),
  ArrowUp: (viewport, event) => viewport.pan(0, PAN_PIXELS, event),
  ArrowDown: (viewport, event) => viewport.pan(0, -PAN_PIXELS, event),
  '+': (viewport, event) => viewport.zoomBy(ZOOM_FACTOR, event),
  '=': (viewport, event) => viewport.zoomBy(ZOOM_FACTOR, event),
  '-': (viewport, event) => viewport.zoomBy(1 / ZOOM_FACTOR, event),
  '0': (viewport) => viewport.fit(),
};

export function Stage(props: Props): VNode {
  const { ground, children } = props;
  const [scene, error] = [ground.scene.value, ground.error.value];
  if (scene && !error) return <Drawing {...props} scene={scene} />;
  return (
    <div class="stage card">
      {children}
      {ground instanceof Network && ground.oversize.value ? (
        <Empty title="This network is very large">
          <p>
            Drawing {counted(ground.oversize.value.nodeCount, 'node')} and{' '}
            {counted(ground.oversize.value.linkCount, 'link')} will stall the page for a while.
          </p>
          <button type="button" onClick={() => ground.insist()}>
            Draw it anyway
          </button>
        </Empty>
      ) : (
        <Empty title={error ? 'There is nothing to draw' : 'Drawing the network…'}>
          <ErrorText text={error} />
        </Empty>
      )}
    </div>
  );
}

/** The same node or link in a newer scene. */
const current = (scene: Scene, part?: Route['part']): Part | undefined =>
  part && (part.kind === 'node' ? scene.nodes : scene.links).get(part.id);

const placeOf = (part: Part): Point => (part.kind === 'node' ? part : beside(part.from, part.to, 0.5, 0));

/** The session's report only counts what each member's paths share, and explains only the first members that are blocked. */
function useMemberReport({ tree, report, troubles }: Props, selected?: Part): Report | undefined {
  const member = selected?.kind === 'node' && troubles?.has(selected.id) ? selected.id : undefined;
  const { answer } = useAnswer(
    () => (tree && report && member !== undefined ? client.value.getReport(tree.name, { member }) : undefined),
    [report, member],
  );
  return answer && [...answer.members, ...answer.blocked].some(({ id }) => id === member) ? answer : undefined;
}

function Drawing(props: Props & { scene: Scene }): VNode {
  const { ground, scene, tree, report, preview, usage, troubles, catalog, children } = props;
  const host = useRef<HTMLDivElement>(null);
  const viewport = useRef<Viewport>(null);
  const selection = useSignal<Part | undefined>(undefined);
  const hover = useSignal<{ part: Part; point: Point } | undefined>(undefined);
  const [selected, hovered] = [current(scene, selection.value), current(scene, hover.value?.part)];
  const subject: Subject = { scene, tree, usage, troubles, network: ground instanceof Network ? ground : undefined };
  const select = (part?: Part): void => {
    selection.value = part;
    forgetPart();
  };
  const ofMember = useMemberReport(props, selected);
  const shared =
    selected && troubles?.get(selected.id)?.lacks === 'separate paths' ? ofMember?.members[0]?.shared : undefined;
  const loads = usage?.loads.value;
  const tags = useMemo(() => tagsIn(scene), [scene]);
  const tints = useMemo(() => chosenTints(tags, tagChoice.value), [tags, tagChoice.value]);
  const unhover = (): void => {
    hover.value = undefined;
  };

  useLayoutEffect(() => {
    viewport.current = new Viewport(host.current as HTMLElement, unhover);
    return () => viewport.current?.stop();
  }, []);
  useLayoutEffect(() => {
    viewport.current?.show({
      scene,
      tree,
      preview,
      loads,
      tints,
      troubles,
      shared,
      picked: [selected ?? [], hovered ?? []].flat(),
    });
  }, [scene, tree, preview, loads, tints, troubles, shared, selected, hovered]);
  useEffect(() => {
    const part = current(scene, route.value?.part);
    if (!part) return;
    selection.value = part;
    viewport.current?.reveal(placeOf(part));
    // A layout that is still being refined moves the part.
  }, [route.value, scene.isDraft]);
  useEffect(() => viewport.current?.renderer.restyle(), [theme.value]);

  function pointOf({ clientX, clientY }: MouseEvent): Point {
    const { left, top } = (host.current as HTMLElement).getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }
  function onPointerMove(event: PointerEvent): void {
    if (event.buttons !== 0) return;
    const point = pointOf(event);
    const part = viewport.current?.pick(point);
    if (part !== hover.value?.part) hover.value = part && { part, point };
  }
  function onClick(event: MouseEvent): void {
    if (event.detail > 1 || !viewport.current) return;
    const part = viewport.current.pick(pointOf(event));
    if (part || selected) select(part);
    else addMemberAt(viewport.current.camera.unproject(pointOf(event)), subject);
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'Escape') select();
    if (!Object.hasOwn(KEYS, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    press(event.key, event);
  }
  function press(key: string, event: Event): void {
    if (viewport.current) KEYS[key](viewport.current, event);
  }
  function reveal(part: Part): void {
    select(part);
    viewport.current?.reveal(placeOf(part));
  }
  function close(): void {
    select();
    host.current?.focus();
  }

  return (
    <div class={scene.tiers ? 'stage card fabric' : 'stage card'}>
      {children}
      <Search scene={scene} tree={tree} onChoose={reveal} />
      {selected && (
        <Inspector
          {...{ subject, catalog }}
          report={ofMember ?? report}
          part={selected}
          onChoose={reveal}
          onClose={close}
        />
      )}
      <div
        ref={host}
        class={hovered ? 'picture pointing' : 'picture'}
        role="application"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it takes the keys that its label lists
        tabIndex={0}
        aria-label="The network. Arrows pan, plus and minus zoom, 0 shows it all, and slash finds a node."
        aria-busy={Boolean(scene.isDraft)}
        {...{ onPointerMove, onClick, onKeyDown }}
        onPointerLeave={unhover}
      />
      {hovered && hover.value && <Tip part={hovered} point={hover.value.point} subject={subject} host={host.current} />}
      <div class="zoom">
        <IconButton icon="plus" label="Zoom in" onClick={(event) => press('+', event)} />
        <IconButton icon="minus" label="Zoom out" onClick={(event) => press('-', event)} />
        <IconButton icon="fit" label="Show it all" onClick={(event) => press('0', event)} />
      </div>
      <Legend subject={subject} isPreview={preview !== undefined} hasShared={shared !== undefined} tints={tints}>
        <TagChoice tags={tags} isOn={tints !== undefined} />
      </Legend>
    </div>
  );
}

function Tip({
  part,
  point,
  subject,
  host,
}: {
  part: Part;
  point: Point;
  subject: Subject;
  host: HTMLElement | null;
}): VNode {
  const isRight = point.x > (host?.clientWidth ?? 0) / 2;
  const usage = part.kind === 'link' && subject.usage?.loads.value.get(part.id)?.[0];
  const style = { left: `${point.x}px`, top: `${point.y}px` };
  return (
    <div class={isRight ? 'tip card leftwards' : 'tip card'} style={style} role="tooltip">
      <strong>{nameOf(part)}</strong>
      <small>{describe(part, subject)}</small>
      {usage && <small>{describeUsage(usage)}</small>}
      <small class="action">Click for details</small>
    </div>
  );
}
