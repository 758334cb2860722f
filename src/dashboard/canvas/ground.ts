import { type Condition, conditionOf, type Point } from '../scene/scene.js';
import { hueOf } from '../scene/tags.js';
import type { Frame } from './frame.js';
import { drawLand, type Land } from './land.js';
import { drawLoads } from './loads.js';
import { drawLines, drawMark, drawTinted, middleOf, type Tinted } from './marks.js';
import type { Picture } from './picture.js';

/** The lower layer: the map and the network. It does not change when the tree does. */
export function drawGround(frame: Frame, picture: Picture, land?: Land): void {
  const { context, camera, scale } = frame;
  const { scene, loads, tints, tree } = picture;
  if (land) drawLand(frame, land);
  const lines: Record<Condition, Tinted[]> = { up: [], drained: [], down: [] };
  const marks: ['down' | 'drained', Point][] = [];
  for (const link of scene.links.values()) {
    const course = camera.course(link);
    if (!camera.sees(course[0], course[course.length - 1])) continue;
    lines[conditionOf(link)].push({ course, hue: hueOf(link.tags, tints) });
    if (!link.up || link.drain) marks.push([link.up ? 'drained' : 'down', middleOf(course)[0]]);
  }
  // A dense network fades, so that the tree stands out from it.
  const opacity = Math.min(1, 0.25 + scale);
  const isBackdrop = tree && scene.tiers;
  drawTinted(frame, 'link', lines.up, opacity * (tints ? 0.4 : isBackdrop ? 0.7 : 1));
  if (loads) drawLoads(frame, picture, loads);
  const [drained, down] = [lines.drained, lines.down].map((all) => all.map(({ course }) => course));
  drawLines(frame, 'drained', drained, isBackdrop ? 0.55 : 1);
  // Among tag colours, a red line would pass for a link of the red fabric.
  drawLines({ ...frame, hue: tints && 'text' }, 'down', down);
  context.globalAlpha = scene.tiers ? 1 : opacity;
  for (const node of scene.nodes.values()) {
    const point = camera.project(node);
    if (!node.up || node.drain) marks.push([node.up ? 'drained' : 'down', point]);
    else if (camera.sees(point)) drawMark(scene.tiers ? { ...frame, scale: 1.6 * scale } : frame, 'node', point);
  }
  context.globalAlpha = 1;
  for (const [mark, point] of marks) drawMark(frame, mark, point);
}
