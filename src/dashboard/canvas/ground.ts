import type { Point } from '../scene/scene.js';
import type { Frame } from './frame.js';
import { drawLand, type Land } from './land.js';
import { drawLoads } from './loads.js';
import { drawLines, drawMark, middleOf } from './marks.js';
import type { Picture } from './picture.js';

/** The lower layer: the map and the network. It does not change when the tree does. */
export function drawGround(frame: Frame, { scene, loads }: Picture, land?: Land): void {
  const { context, camera, scale } = frame;
  if (land) drawLand(frame, land);
  const [alive, dead, crosses]: Point[][][] = [[], [], []];
  for (const link of scene.links.values()) {
    const course = camera.course(link);
    if (!camera.sees(course[0], course[course.length - 1])) continue;
    (link.up && link.from.up && link.to.up ? alive : dead).push(course);
    if (!link.up) crosses.push(course);
  }
  // A dense network fades, so that the tree stands out from it.
  const opacity = Math.min(1, 0.25 + scale);
  drawLines(frame, 'link', alive, opacity);
  if (loads) drawLoads(frame, scene, loads);
  const downs = crosses.map((course) => middleOf(course)[0]);
  context.globalAlpha = opacity;
  for (const node of scene.nodes.values()) {
    const point = camera.project(node);
    if (!node.up) downs.push(point);
    else if (camera.sees(point)) drawMark(frame, 'node', point);
  }
  context.globalAlpha = 1;
  drawLines(frame, 'dead', dead);
  for (const point of downs) drawMark(frame, 'down', point);
}
