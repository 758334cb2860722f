import type { Point, SceneNode } from '../scene/scene.js';
import { isMember } from '../scene/tree-view.js';
import { type Frame, LONGEST_NAME } from './frame.js';
import { RADIUS } from './marks.js';
import type { Picture } from './picture.js';
import { NAME_GAP, TierCamera } from './tier-camera.js';

const HEIGHT = 14;
/** A rank of names is left out when more than this are in view: they would hide the picture. */
const MOST_OF_A_RANK = 250;
const RANK_OF = { root: 0, unserved: 1, member: 2, relay: 3, node: 4 };

export interface Box extends Point {
  width: number;
  height: number;
}

export const overlap = (a: Box, b: Box): boolean =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

/** The most important names go first, each on a side of its node that has room, and if possible no edge. */
export function drawLabels(
  { context, camera, palette, scale }: Frame,
  { scene, tree, picked }: Picture,
  occupied: Box[],
): void {
  const ranks = Object.values(RANK_OF).map((): SceneNode[] => []);
  for (const node of scene.nodes.values()) {
    if (!camera.sees(camera.project(node))) continue;
    ranks[picked.includes(node) ? 0 : RANK_OF[tree?.roles.get(node.id) ?? 'node']].push(node);
  }
  const crowded = ranks.findIndex(({ length }, rank) => rank > RANK_OF.unserved && length > MOST_OF_A_RANK);
  const named = ranks.slice(0, crowded < 0 ? undefined : crowded).flatMap((rank) => rank.slice(0, MOST_OF_A_RANK));
  const marks = named.map((node): Box => {
    const { x, y } = camera.project(node);
    const radius = RADIUS[tree?.roles.get(node.id) ?? 'node'] * scale + 1;
    return { x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius };
  });

  const headings = new Map(named.map(({ id }) => [id, [] as Point[]]));
  const edges = tree?.edges.concat(tree.backup?.edges ?? []) ?? [];
  const ends = edges.map(({ from, to }) => [scene.nodes.get(from), scene.nodes.get(to)]);
  for (const { from, to, up } of scene.links.values()) if (!up) ends.push([from, to]);
  for (const [a, b] of ends) {
    if (!a || !b) continue;
    const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
    headings.get(a.id)?.push({ x: (b.x - a.x) / length, y: (b.y - a.y) / length });
    headings.get(b.id)?.push({ x: (a.x - b.x) / length, y: (a.y - b.y) / length });
  }

  const taken = scene.tiers ? [] : [...marks, ...occupied];
  context.textBaseline = 'middle';
  context.lineJoin = 'round';
  context.lineWidth = 3.5;
  context.strokeStyle = palette.stage;
  named.forEach((node, at) => {
    const isStrong = isMember(tree?.roles.get(node.id)) || picked.includes(node);
    const text = node.name.length > LONGEST_NAME ? `${node.name.slice(0, LONGEST_NAME - 1)}…` : node.name;
    context.font = `${isStrong ? 600 : 400} ${isStrong && !scene.tiers ? 12 : 11}px ${palette.font}`;
    const { width } = context.measureText(text);
    const sides =
      camera instanceof TierCamera
        ? [outerSideOf(node, width, camera)]
        : sidesOf(marks[at], width, headings.get(node.id) ?? []).filter(
            (side) => side.x > 0 && side.x + side.width < camera.width,
          );
    const box = sides.find((side) => !taken.some((other) => overlap(side, other)));
    if (!box) return;
    // On a dense network, names keep their distance so that the tree shows between them.
    const gap = scene.tiers ? -1.5 : Math.max(0, 0.8 - scale) * 70;
    taken.push({ x: box.x - gap, y: box.y - gap, width: box.width + 2 * gap, height: box.height + 2 * gap });
    context.fillStyle = isStrong ? palette.text : palette.muted;
    context.save();
    context.translate(box.x + box.width / 2, box.y + box.height / 2);
    if (box.height > HEIGHT) context.rotate(-Math.PI / 2);
    context.strokeText(text, -width / 2, 0);
    context.fillText(text, -width / 2, 0);
    context.restore();
  });
}

/** In a fabric, a name goes before the top tier and after the others. It stands upright where a row is crowded. */
function outerSideOf(node: SceneNode, length: number, camera: TierCamera): Box {
  const { x, y } = camera.project(node);
  const offset = (size: number): number => (node.y === 0 ? -NAME_GAP - size : NAME_GAP);
  if (camera.isInColumns) return { x: x + offset(length), y: y - HEIGHT / 2, width: length, height: HEIGHT };
  const [width, height] = camera.hasRoomForNames(node.y) ? [length, HEIGHT] : [HEIGHT, length];
  return { x: x - width / 2, y: y + offset(height), width, height };
}

/** Best first. `headings` are the unit vectors of the node's edges. A name above or below is in the way of more. */
function sidesOf(mark: Box, width: number, headings: Point[]): Box[] {
  const [level, centred] = [mark.y + (mark.height - HEIGHT) / 2, mark.x + (mark.width - width) / 2];
  return [
    { x: centred, y: mark.y - HEIGHT - 2, isCrossed: headings.some(({ y }) => y < -0.25) },
    { x: mark.x + mark.width + 4, y: level, isCrossed: headings.some(({ x }) => x > 0.85) },
    { x: centred, y: mark.y + mark.height + 3, isCrossed: headings.some(({ y }) => y > 0.25) },
    { x: mark.x - width - 4, y: level, isCrossed: headings.some(({ x }) => x < -0.85) },
  ]
    .sort((a, b) => Number(a.isCrossed) - Number(b.isCrossed))
    .map(({ x, y }) => ({ x, y, width, height: HEIGHT }));
}
