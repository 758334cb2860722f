import type { Point, SceneLink } from '../scene/scene.js';
import { HUES } from '../scene/tags.js';

const COLOURS = [
  'land',
  'border',
  'link',
  'node',
  'tree',
  'backup',
  'root',
  'bad',
  'full',
  'good',
  'text',
  'muted',
  'stage',
  ...HUES,
] as const;
/** In characters. A longer name is cut short. */
export const LONGEST_NAME = 28;
const LANE_WIDTH = 7;
const MARGIN = 20;

export type Palette = Record<(typeof COLOURS)[number] | 'font', string>;

/** The style sheet is the one place that names colours. */
export function readPalette(): Palette {
  const style = getComputedStyle(document.documentElement);
  return Object.fromEntries([...COLOURS, 'font'].map((name) => [name, style.getPropertyValue(`--${name}`)])) as Palette;
}

/** A scene's points on the screen, in CSS pixels. */
export class Camera {
  constructor(
    readonly transform: Point & { k: number },
    readonly width: number,
    readonly height: number,
  ) {}

  project({ x, y }: Point): Point {
    const { transform } = this;
    return { x: transform.x + transform.k * x, y: transform.y + transform.k * y };
  }

  unproject({ x, y }: Point): Point {
    const { transform } = this;
    return { x: (x - transform.x) / transform.k, y: (y - transform.y) / transform.k };
  }

  /** Whether the box between two screen points meets the screen. */
  sees(a: Point, b: Point = a): boolean {
    return (
      Math.max(a.x, b.x) > -MARGIN &&
      Math.min(a.x, b.x) < this.width + MARGIN &&
      Math.max(a.y, b.y) > -MARGIN &&
      Math.min(a.y, b.y) < this.height + MARGIN
    );
  }

  /** A link is straight, unless it is one of several between two nodes. */
  course({ from, to, lane }: SceneLink): Point[] {
    const [a, b] = [this.project(from), this.project(to)];
    if (lane === 0) return [a, b];
    // Outer lanes are narrower, or a large bundle would cover its surroundings.
    const bow =
      (Math.sign(lane) * Math.sqrt(Math.abs(lane)) * LANE_WIDTH) / Math.max(60, Math.hypot(b.x - a.x, b.y - a.y));
    return [a, beside(a, b, 0.2, bow), beside(a, b, 0.8, bow), b];
  }
}

/** The point `along` of the way from a to b, and `aside` of that distance to the right. */
export function beside(a: Point, b: Point, along: number, aside: number): Point {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  return { x: a.x + dx * along - dy * aside, y: a.y + dy * along + dx * aside };
}

/** What every painter needs. */
export interface Frame {
  context: CanvasRenderingContext2D;
  camera: Camera;
  palette: Palette;
  /** At most 1. Marks and lines shrink when many nodes are in view. */
  scale: number;
}
