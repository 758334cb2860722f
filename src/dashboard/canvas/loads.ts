import { fullness, type Loads, levelOf, shareOf } from '../scene/loads.js';
import type { Point, Scene } from '../scene/scene.js';
import type { Frame } from './frame.js';
import { type Box, overlap } from './labels.js';
import { drawLines, middleOf } from './marks.js';

const WIDTHS = 5;
const MOST_FIGURES = 60;
const FIGURE = { width: 34, height: 16 };
const SHORTEST_WITH_FIGURE = 70;

interface Loaded {
  course: Point[];
  sessions: number;
  /** Of its fuller direction. */
  share?: number;
  level: ReturnType<typeof levelOf>;
}

function loadedLinks({ camera }: Frame, scene: Scene, loads: Loads): Loaded[] {
  return [...loads].flatMap(([id, directions]) => {
    const link = scene.links.get(id);
    if (!(link?.up && link.from.up && link.to.up)) return [];
    const sessions = directions.reduce((sum, usage) => sum + usage.sessions, 0);
    return { course: camera.course(link), sessions, share: shareOf(directions[0]), level: levelOf(directions[0]) };
  });
}

/** A link's width shows its sessions, and its colour how full it is. */
export function drawLoads(frame: Frame, scene: Scene, loads: Loads): void {
  const seen = loadedLinks(frame, scene, loads);
  const most = Math.max(WIDTHS, ...seen.map(({ sessions }) => sessions));
  for (const level of ['light', 'busy', 'full'] as const) {
    for (let width = 1; width <= WIDTHS; width++) {
      const alike = seen.filter((one) => one.level === level && Math.ceil((WIDTHS * one.sessions) / most) === width);
      const courses = alike.map(({ course }) => course);
      drawLines({ ...frame, weight: (width + 0.5) / 3 }, level, courses);
    }
  }
}

/** Says in figures what the colours say, the fullest first. Gives the room that they took. */
export function drawShares(frame: Frame, scene: Scene, loads: Loads): Box[] {
  const { context, camera, palette } = frame;
  const taken: Box[] = [];
  context.save();
  context.font = `600 10px ${palette.font}`;
  context.textAlign = 'center';
  context.textBaseline = 'middle';
  for (const { course, share, level } of loadedLinks(frame, scene, loads)) {
    const [[middle], a, b] = [middleOf(course), course[0], course[course.length - 1]];
    if (!share || !camera.sees(middle) || taken.length === MOST_FIGURES) continue;
    if (level === 'light' && Math.hypot(b.x - a.x, b.y - a.y) < SHORTEST_WITH_FIGURE) continue;
    const box = { x: middle.x - FIGURE.width / 2, y: middle.y - FIGURE.height / 2, ...FIGURE };
    if (taken.some((other) => overlap(box, other))) continue;
    taken.push(box);
    context.beginPath();
    context.roundRect(box.x, box.y, box.width, box.height, box.height / 2);
    context.fillStyle = palette[level === 'light' ? 'stage' : level === 'busy' ? 'root' : 'bad'];
    context.fill();
    context.fillStyle = palette[level === 'light' ? 'text' : 'stage'];
    context.fillText(fullness(share), middle.x, middle.y + 0.5);
  }
  context.restore();
  return taken;
}
