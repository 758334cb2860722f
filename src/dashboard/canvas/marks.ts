import type { Point } from '../scene/scene.js';
import type { Hue } from '../scene/tags.js';
import type { Role } from '../scene/tree-view.js';
import { beside, type Frame, type Palette } from './frame.js';

// Each kind of thing has a shape or a dash of its own, so none is told by colour alone.

export type Mark = Role | 'unprotected' | 'node' | 'down' | 'drained';
export type Line = keyof typeof LINES;
/** `weight` multiplies a line's width, and `hue` replaces its colour. */
export type Pen = Omit<Frame, 'camera'> & { weight?: number; hue?: keyof Palette };

export const RADIUS: Record<Mark, number> = {
  root: 11,
  unserved: 10,
  unprotected: 8,
  member: 6.5,
  relay: 4,
  node: 3,
  down: 8,
  drained: 8,
};

/** These keep nearly their size from afar, so that they can be found. */
const PROMINENT: Mark[] = ['root', 'unserved', 'unprotected', 'down', 'drained'];

const LINES = {
  link: { colour: 'link', width: 1.2 },
  down: { colour: 'bad', width: 1.4, dash: [3, 5] },
  drained: { colour: 'muted', width: 1.4, dash: [12, 4, 1, 4] },
  tree: { colour: 'tree', width: 3.2 },
  backup: { colour: 'backup', width: 2.2, dash: [7, 5] },
  shared: { colour: 'root', width: 20, alpha: 0.35 },
  light: { colour: 'tree', width: 4, alpha: 0.7 },
  busy: { colour: 'root', width: 4 },
  full: { colour: 'full', width: 4 },
  short: { colour: 'full', width: 11, alpha: 0.5 },
  tunnel: { colour: 'tree', width: 2.4 },
  carrier: { colour: 'tree', width: 8, alpha: 0.18 },
  added: { colour: 'good', width: 11, alpha: 0.55 },
  removed: { colour: 'bad', width: 4.5, dash: [0.1, 9] },
  neighbour: { colour: 'text', width: 1.2, alpha: 0.6 },
  picked: { colour: 'text', width: 11, alpha: 0.25 },
} satisfies Record<string, Stroke>;

interface Stroke {
  colour: keyof Palette;
  width: number;
  dash?: number[];
  alpha?: number;
}

/** One path of thousands of crossing lines is far slower to fill than many short paths. */
const LINES_PER_PATH = 32;

export function drawLines(pen: Pen, line: Line, courses: Point[][], opacity = 1): void {
  const { context, palette, scale, weight = 1, hue } = pen;
  const { colour, width, dash = [], alpha = 1 }: Stroke = LINES[line];
  context.save();
  context.strokeStyle = palette[hue ?? colour];
  context.globalAlpha = alpha * opacity;
  context.lineWidth = weight * width * (line === 'down' ? 1 : line === 'link' ? scale : Math.max(scale, 0.55));
  context.lineCap = line === 'link' ? 'butt' : 'round';
  context.lineJoin = 'round';
  context.setLineDash(dash);
  for (let start = 0; start < courses.length; start += LINES_PER_PATH) {
    context.beginPath();
    for (const course of courses.slice(start, start + LINES_PER_PATH)) {
      context.moveTo(course[0].x, course[0].y);
      for (let at = 1; at < course.length; at++) context.lineTo(course[at].x, course[at].y);
    }
    context.stroke();
  }
  context.restore();
}

export interface Tinted {
  course: Point[];
  hue?: Hue;
}

/** Lines of one kind, each in the hue of its tag if it has one. */
export function drawTinted(pen: Pen, line: Line, lines: Tinted[], opacity?: number): void {
  for (const hue of new Set([undefined, ...lines.map((one) => one.hue)])) {
    const courses = lines.filter((one) => one.hue === hue).map(({ course }) => course);
    drawLines({ ...pen, hue }, line, courses, opacity);
  }
}

/** The middle of a course, and a point further along it. */
export function middleOf(course: Point[]): [Point, Point] {
  const half = Math.floor(course.length / 2);
  return [beside(course[half - 1], course[half], 0.5, 0), course[half]];
}

export function drawMark({ context, palette, scale }: Pen, mark: Mark, { x, y }: Point): void {
  const r = RADIUS[mark] * (PROMINENT.includes(mark) ? Math.max(scale, 0.8) : scale);
  const outline = (...corners: [number, number][]): void => {
    for (const [dx, dy] of corners) context.lineTo(x + dx * r, y + dy * r);
    context.closePath();
  };
  const finish = (fill: string, stroke: string, width: number): void => {
    context.strokeStyle = stroke;
    context.lineWidth = width * scale;
    context.stroke();
    context.fillStyle = fill;
    context.fill();
  };
  context.beginPath();
  if (mark === 'root') {
    outline([0, -1], [1, 0], [0, 1], [-1, 0]);
    finish(palette.root, palette.stage, 4);
  } else if (mark === 'member') {
    context.arc(x, y, r, 0, 2 * Math.PI);
    finish(palette.tree, palette.stage, 4);
  } else if (mark === 'relay') {
    context.rect(x - r, y - r, 2 * r, 2 * r);
    finish(palette.stage, palette.tree, 3.5);
  } else if (mark === 'unprotected') {
    context.arc(x, y, r - 1, 0, 2 * Math.PI);
    finish(palette.stage, palette.root, 4);
    context.beginPath();
    context.arc(x, y, r - 0.5, Math.PI / 2, -Math.PI / 2);
    context.fillStyle = palette.root;
    context.fill();
  } else if (mark === 'drained') {
    context.roundRect(x - r, y - r, 2 * r, 2 * r, r / 2);
    finish(palette.text, palette.stage, 3);
    context.fillStyle = palette.stage;
    for (const left of [-0.45, 0.15]) context.fillRect(x + left * r, y - r / 2, 0.3 * r, r);
  } else if (mark === 'unserved') {
    outline([0, -1.05], [1.05, 0.8], [-1.05, 0.8]);
    finish(palette.bad, palette.stage, 4);
    context.fillStyle = palette.stage;
    context.fillRect(x - 1, y - 0.4 * r, 2, 0.6 * r);
    context.fillRect(x - 1, y + 0.36 * r, 2, 2);
  } else if (mark === 'down') {
    context.arc(x, y, r, 0, 2 * Math.PI);
    finish(palette.stage, palette.bad, 3);
    context.beginPath();
    for (const side of [-r / 2, r / 2]) {
      context.moveTo(x + side, y - r / 2);
      context.lineTo(x - side, y + r / 2);
    }
    finish(palette.bad, palette.bad, 2.4 / scale);
  } else {
    context.fillStyle = palette.node;
    context.arc(x, y, r, 0, 2 * Math.PI);
    // A dot this small looks the same square, at a fraction of the cost.
    if (r < 1.5) context.fillRect(x - r, y - r, 2 * r, 2 * r);
    else context.fill();
  }
}

export function drawRing({ context }: Pen, { x, y }: Point, radius: number, colour: string, opacity = 1): void {
  context.save();
  context.globalAlpha = opacity;
  context.strokeStyle = colour;
  context.lineWidth = 2;
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.stroke();
  context.restore();
}

/** At the middle of an edge, pointing away from the root. */
export function drawArrow({ context, palette, scale, hue }: Pen, course: Point[], line: 'tree' | 'backup'): void {
  const [middle, ahead] = middleOf(course);
  const unit = ((line === 'tree' ? 5.5 : 4) * scale) / Math.hypot(ahead.x - middle.x, ahead.y - middle.y);
  context.beginPath();
  for (const [along, aside] of [
    [1.2, 0],
    [-0.8, 1],
    [-0.8, -1],
  ]) {
    const { x, y } = beside(middle, ahead, along * unit, aside * unit);
    context.lineTo(x, y);
  }
  context.fillStyle = palette[hue ?? line];
  context.fill();
}
