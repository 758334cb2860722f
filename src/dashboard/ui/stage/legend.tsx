import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { readPalette } from '../../canvas/frame.js';
import { drawLines, drawMark, type Line, type Mark } from '../../canvas/marks.js';
import { mayWrite } from '../../model/service.js';
import { theme } from '../../model/theme.js';
import { BUSY, FULL, fullness } from '../../scene/loads.js';
import type { Hue, Tints } from '../../scene/tags.js';
import { takesJoins } from '../../scene/tree-view.js';
import { sentences } from '../../words.js';
import type { Subject } from './clicks.js';

const [WIDTH, HEIGHT, SHARPNESS] = [24, 20, 2];

interface Key {
  label: string;
  mark?: Mark;
  line?: Line;
  hue?: Hue;
}

interface Props {
  subject: Subject;
  isPreview: boolean;
  hasShared: boolean;
  tints?: Tints;
  children: ComponentChildren;
}

function keysOf({ subject: { tree, network, usage, troubles }, isPreview, hasShared, tints }: Props): Key[] {
  const showsLoads = usage && !tints;
  const hasTunnels = tree?.edges[0]?.path !== undefined;
  const keys: (Key | false | undefined)[] = [
    tree?.root !== undefined && { label: 'Root', mark: 'root' },
    tree ? { label: 'Member', mark: 'member' } : { label: 'Node', mark: 'node' },
    tree && { label: 'Relay', mark: 'relay' },
    tree && network && { label: 'Not served', mark: 'unserved' },
    tree?.backup && { label: 'Unprotected', mark: 'unprotected' },
    tree && (hasTunnels ? { label: 'Tunnel', line: 'tunnel' } : { label: 'Tree', line: 'tree' }),
    tree?.backup && { label: 'Backup', line: 'backup' },
    hasShared && { label: 'On both paths', line: 'shared' },
    [...(troubles?.values() ?? [])].some(({ full }) => full) && { label: 'No room', line: 'short' },
    showsLoads && { label: 'Wider with more sessions', line: 'light' },
    showsLoads && { label: `From ${fullness(BUSY)} reserved`, line: 'busy' },
    showsLoads && { label: `From ${fullness(FULL)}`, line: 'full' },
    hasTunnels && { label: 'Its path', line: 'carrier' },
    network && { label: 'Link', line: 'link' },
    ...[...(tints ?? [])].map(([tag, hue]): Key => ({ label: `Tag ${tag}`, line: 'tree', hue })),
    network && { label: 'Down', line: 'down', mark: 'down' },
    network?.outline.value?.outOfService.some(({ drain }) => drain) && {
      label: 'Drained',
      line: 'drained',
      mark: 'drained',
    },
    isPreview && { label: 'To add', line: 'added' },
    isPreview && { label: 'To remove', line: 'removed' },
  ];
  return keys.filter((key) => typeof key === 'object');
}

function firstStep({ tree, network }: Subject): string | undefined {
  if (!mayWrite.value || !tree || tree.memberCount > 1 || !takesJoins(tree)) return undefined;
  if (network) return 'Click a node, and then Join.';
  return tree.metric === 'explicit' ? undefined : 'Click anywhere to add a member there.';
}

export function Legend(props: Props): VNode {
  const { subject, children } = props;
  const { isDraft, note, projection } = subject.scene;
  return (
    <footer class="legend">
      <ul aria-label="Legend">
        {keysOf(props).map((key) => (
          <Swatch key={key.label} {...key} />
        ))}
      </ul>
      {children}
      <small>
        {sentences([isDraft && 'Refining the layout…', firstStep(subject), note, projection && 'Map: Natural Earth'])}
      </small>
    </footer>
  );
}

/** Drawn by the code that draws the picture, so the two cannot disagree. */
function Swatch({ label, mark, line, hue }: Key): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  useEffect(() => {
    const context = canvas.current?.getContext('2d');
    if (!context) return;
    context.reset();
    context.scale(SHARPNESS, SHARPNESS);
    const [pen, y] = [{ context, palette: readPalette(), scale: 0.8, hue }, HEIGHT / 2];
    if (line)
      drawLines(pen, line, [
        [
          { x: 2, y },
          { x: WIDTH - 2, y },
        ],
      ]);
    if (mark) drawMark(pen, mark, { x: WIDTH / 2, y });
  }, [theme.value, hue]);
  return (
    <li>
      <canvas ref={canvas} width={WIDTH * SHARPNESS} height={HEIGHT * SHARPNESS} />
      {label}
    </li>
  );
}
