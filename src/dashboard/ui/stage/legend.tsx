import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { readPalette } from '../../canvas/frame.js';
import { drawLines, drawMark, type Line, type Mark } from '../../canvas/marks.js';
import { mayWrite } from '../../model/service.js';
import { theme } from '../../model/theme.js';
import { BUSY, FULL, fullness } from '../../scene/loads.js';
import { takesJoins } from '../../scene/tree-view.js';
import type { Subject } from './clicks.js';

const [WIDTH, HEIGHT, SHARPNESS] = [24, 20, 2];

interface Key {
  label: string;
  mark?: Mark;
  line?: Line;
}

function keysOf({ tree, network, loads }: Subject, isPreview: boolean): Key[] {
  const hasTunnels = tree?.edges[0]?.path !== undefined;
  const keys: (Key | false | undefined)[] = [
    tree?.root !== undefined && { label: 'Root', mark: 'root' },
    tree ? { label: 'Member', mark: 'member' } : { label: 'Node', mark: 'node' },
    tree && { label: 'Relay', mark: 'relay' },
    tree && network && { label: 'Unreachable', mark: 'unreachable' },
    tree && (hasTunnels ? { label: 'Tunnel', line: 'tunnel' } : { label: 'Tree', line: 'tree' }),
    tree?.backup && { label: 'Backup', line: 'backup' },
    tree?.backup && { label: 'On both paths', line: 'shared' },
    loads && { label: 'Wider with more sessions', line: 'light' },
    loads && { label: `From ${fullness(BUSY)} reserved`, line: 'busy' },
    loads && { label: `From ${fullness(FULL)}`, line: 'full' },
    hasTunnels && { label: 'Its path', line: 'carrier' },
    network && { label: 'Link', line: 'link' },
    network && { label: 'Down', line: 'dead', mark: 'down' },
    isPreview && { label: 'To add', line: 'added' },
    isPreview && { label: 'To remove', line: 'removed' },
  ];
  return keys.filter((key) => typeof key === 'object');
}

function firstStep({ tree, network }: Subject): string | undefined {
  if (!mayWrite.value || !tree || tree.memberCount > 1 || !takesJoins(tree)) return undefined;
  if (network) return 'Click a node to make it a member.';
  return tree.metric === 'explicit' ? undefined : 'Click anywhere to add a member there.';
}

export function Legend({ subject, isPreview }: { subject: Subject; isPreview: boolean }): VNode {
  const { isDraft, note, projection } = subject.scene;
  return (
    <footer class="legend">
      <ul aria-label="Legend">
        {keysOf(subject, isPreview).map((key) => (
          <Swatch key={key.label} {...key} />
        ))}
      </ul>
      <small>
        {[isDraft && 'Refining the layout…', firstStep(subject), note, projection && 'Map: Natural Earth']
          .filter(Boolean)
          .join(' ')}
      </small>
    </footer>
  );
}

/** Drawn by the code that draws the picture, so the two cannot disagree. */
function Swatch({ label, mark, line }: Key): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  useEffect(() => {
    const context = canvas.current?.getContext('2d');
    if (!context) return;
    context.reset();
    context.scale(SHARPNESS, SHARPNESS);
    const [pen, y] = [{ context, palette: readPalette(), scale: 0.8 }, HEIGHT / 2];
    if (line)
      drawLines(pen, line, [
        [
          { x: 2, y },
          { x: WIDTH - 2, y },
        ],
      ]);
    if (mark) drawMark(pen, mark, { x: WIDTH / 2, y });
  }, [theme.value]);
  return (
    <li>
      <canvas ref={canvas} width={WIDTH * SHARPNESS} height={HEIGHT * SHARPNESS} />
      {label}
    </li>
  );
}
