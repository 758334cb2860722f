import type { Edge } from '../../client/index.js';
import { conditionOf, type Point, type Scene } from '../scene/scene.js';
import { hueOf } from '../scene/tags.js';
import type { Change } from '../scene/tree-view.js';
import { beside, type Camera, type Frame } from './frame.js';
import { drawLabels } from './labels.js';
import { drawShares } from './loads.js';
import { drawArrow, drawLines, drawMark, drawRing, drawTinted, type Mark, RADIUS, type Tinted } from './marks.js';
import type { Picture } from './picture.js';

/** A change on display. `growth` and `opacity` run from 0 to 1. */
export interface Flash {
  change: Change;
  growth: number;
  opacity: number;
}

const ARC = Array.from({ length: 16 }, (_, at) => at / 15);
const BACKUP_OFFSET = 7;
const SHORTEST_WITH_ARROW = 44;
const BOTTOM_TO_TOP: Mark[] = ['relay', 'member', 'unprotected', 'unserved', 'root'];

/** A link's own course; an arc for a tunnel, which would otherwise pass for a link; else a straight line. */
function courseOf(camera: Camera, { nodes, links, former }: Scene, edge: Edge): Point[] | undefined {
  const link = edge.link === undefined ? undefined : links.get(edge.link);
  if (link) return link.from.id === edge.from ? camera.course(link) : camera.course(link).reverse();
  const [from, to] = [edge.from, edge.to].map((id) => nodes.get(id) ?? former?.get(id));
  if (!from || !to) return undefined;
  const [a, b] = [camera.project(from), camera.project(to)];
  return edge.path ? ARC.map((along) => beside(a, b, along, 0.6 * along * (1 - along))) : [a, b];
}

/** Beside a link, so that both trees show where both use it. */
function alongside(course: Point[], pixels: number): Point[] {
  const [a, b] = [course[0], course[course.length - 1]];
  const shift = beside(a, b, 0, pixels / (Math.hypot(b.x - a.x, b.y - a.y) || 1));
  return course.map(({ x, y }) => ({ x: x + shift.x - a.x, y: y + shift.y - a.y }));
}

function drawEdges(frame: Frame, line: 'tree' | 'tunnel' | 'backup', edges: Tinted[], isRooted: boolean): void {
  drawTinted(frame, line, edges);
  for (const { course, hue } of isRooted ? edges : []) {
    const [a, b] = [course[0], course[course.length - 1]];
    const isLong = Math.hypot(b.x - a.x, b.y - a.y) > SHORTEST_WITH_ARROW;
    if (isLong) drawArrow({ ...frame, hue }, course, line === 'backup' ? line : 'tree');
  }
}

function firstPartOf(course: Point[], share: number): Point[] {
  if (share >= 1) return course;
  const reach = share * (course.length - 1);
  const whole = Math.floor(reach);
  return [...course.slice(0, whole + 1), beside(course[whole], course[whole + 1], reach - whole, 0)];
}

/** The upper layer: the tree, its changes, and the names. */
export function drawTree(frame: Frame, picture: Picture, flashes: Flash[]): void {
  const { camera, palette } = frame;
  const { scene, tree, preview, picked, shared, tints, troubles } = picture;
  const growths = new Map(flashes.flatMap(({ change, growth }) => change.added.map((edge) => [edge, growth] as const)));
  const tinted = (edges: Edge[]): Tinted[] =>
    edges.flatMap((edge) => {
      const course = courseOf(camera, scene, edge);
      const isSeen = course && camera.sees(course[0], course[course.length - 1]);
      const hue = tints && hueOf(scene.links.get(edge.link ?? '')?.tags ?? [], tints);
      return isSeen ? { course: firstPartOf(course, growths.get(edge) ?? 1), hue } : [];
    });
  const courses = (edges: Edge[]): Point[][] => tinted(edges).map(({ course }) => course);
  const links = (ids: Iterable<string>): Point[][] =>
    [...ids].flatMap((id) => scene.links.get(id) ?? []).map((link) => camera.course(link));
  const points = (ids: string[]): Point[] =>
    ids.flatMap((id) => scene.nodes.get(id) ?? scene.former?.get(id) ?? []).map((node) => camera.project(node));

  drawLines(
    frame,
    'picked',
    picked.flatMap((part) => (part.kind === 'link' ? [camera.course(part)] : [])),
  );
  // Among a fabric's crossing lines, the eye cannot follow one node's links.
  const ofPicked = scene.tiers && picked.length > 0 ? [...scene.links.values()] : [];
  const neighbours = ofPicked.filter(
    (link) => conditionOf(link) === 'up' && (picked.includes(link.from) || picked.includes(link.to)),
  );
  drawLines(frame, 'neighbour', links(neighbours.map(({ id }) => id)));
  const sharedDots = points(shared?.nodes ?? []).map(({ x, y }) => [
    { x, y },
    { x: x + 0.1, y },
  ]);
  drawLines(frame, 'shared', links(shared?.links ?? []));
  drawLines({ ...frame, weight: 1.7 }, 'shared', sharedDots);
  const full = [...(troubles?.values() ?? [])].flatMap(({ full = [] }) => full.map(({ link }) => link));
  drawLines(frame, 'short', links(new Set(full)));
  const edges = tree?.edges ?? [];
  const carriers = edges.map(({ path = [] }) => points(path)).filter(({ length }) => length > 1);
  drawLines(frame, 'carrier', carriers);
  const shown = preview ? [...flashes, { change: preview, growth: 1, opacity: 1 }] : flashes;
  for (const { change, opacity } of shown) drawLines(frame, 'added', courses(change.added), opacity);
  const kept = (all: Edge[], leaving: Edge[] = []): Edge[] => {
    const gone = new Set(leaving.map(({ from, to }) => JSON.stringify([from, to])));
    return gone.size > 0 ? all.filter(({ from, to }) => !gone.has(JSON.stringify([from, to]))) : all;
  };
  for (const { change, opacity } of shown) drawLines(frame, 'removed', courses(change.removed), opacity);
  // A preview shows the backup as it would be.
  const backup = kept(tree?.backup?.edges ?? [], preview?.backup?.removed).concat(preview?.backup?.added ?? []);
  const offset = BACKUP_OFFSET * Math.max(frame.scale, 0.55);
  drawEdges(
    frame,
    'backup',
    tinted(backup).map(({ course, hue }) => ({ course: alongside(course, offset), hue })),
    true,
  );
  const line = carriers.length > 0 ? 'tunnel' : 'tree';
  drawEdges(frame, line, tinted(kept(edges, preview?.removed)), tree?.root !== undefined);

  drawVertices(frame, picture);
  for (const { change, growth, opacity } of flashes) {
    for (const point of points(change.joined)) drawRing(frame, point, 8 + 10 * growth, palette.good, opacity);
    for (const point of points(change.left)) drawRing(frame, point, 20 - 10 * growth, palette.bad, opacity);
  }
  for (const part of picked) if (part.kind === 'node') drawRing(frame, camera.project(part), 14, palette.text);
  drawLabels(frame, picture, picture.loads ? drawShares(frame, scene, picture.loads) : []);
}

function drawVertices(frame: Frame, { scene, tree, troubles }: Picture): void {
  // From afar, relays would only break up the tree's lines.
  for (const wanted of BOTTOM_TO_TOP.slice(frame.scale < 0.6 ? 1 : 0)) {
    for (const [id, role] of tree?.roles ?? []) {
      const mark = role === 'member' && troubles?.has(id) ? 'unprotected' : role;
      const node = mark === wanted ? scene.nodes.get(id) : undefined;
      const point = node && frame.camera.project(node);
      if (!point || !frame.camera.sees(point)) continue;
      drawMark(frame, mark, point);
      // The tree's lines and marks would hide that the node is drained.
      if (node.drain && node.up)
        drawMark(frame, 'drained', mark === 'relay' ? point : { ...point, x: point.x + 2 * RADIUS.drained });
    }
  }
}
