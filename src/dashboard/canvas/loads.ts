import { fullness, type Loads, levelOf, shareOf } from '../scene/loads.js';
import { conditionOf, type Point, type Scene } from '../scene/scene.js';
import { hueOf } from '../scene/tags.js';
import { beside, type Frame } from './frame.js';
import { type Box, overlap } from './labels.js';
import { drawTinted, middleOf } from './marks.js';
import type { Picture } from './picture.js';

const WIDTHS = 5;
const MOST_FIGURES = 60;
const FIGURE = { width: 34, height: 16 };
const SHORTEST_WITH_FIGURE = 70;
/** Where on a link its figure may go, the best place first. */
const PLACES = [0.5, 0.62, 0.38, 0.74, 0.26];
/** Links cross in the middle of a fabric, so there a figure goes nearer to the lower end. */
const PLACES_IN_TIERS = [0.8, 0.68, 0.56, 0.44];

interface Loaded {
  tags: string[];
  course: Point[];
  sessions: number;
  /** Of its fuller direction. */
  share?: number;
  level: ReturnType<typeof levelOf>;
}

function loadedLinks({ camera }: Frame, scene: Scene, loads: Loads): Loaded[] {
  return [...loads].flatMap(([id, directions]) => {
    const link = scene.links.get(id);
    if (!link || conditionOf(link) === 'down') return [];
    const sessions = directions.reduce((sum, usage) => sum + usage.sessions, 0);
    return {
      tags: link.tags,
      course: camera.course(link),
      sessions,
      share: shareOf(directions[0]),
      level: levelOf(directions[0]),
    };
  });
}

/** A link's width shows its sessions, and its colour how full it is, or else its tag. */
export function drawLoads(frame: Frame, { scene, tints }: Picture, loads: Loads): void {
  const seen = loadedLinks(frame, scene, loads);
  const most = Math.max(WIDTHS, ...seen.map(({ sessions }) => sessions));
  for (const level of ['light', 'busy', 'full'] as const) {
    // In a fabric nearly every link carries something, and wide lines would hide one another.
    const slimming = scene.tiers && level === 'light' ? (tints ? 0.7 : 0.4) : 1;
    for (let width = 1; width <= WIDTHS; width++) {
      const alike = seen.filter((one) => one.level === level && Math.ceil((WIDTHS * one.sessions) / most) === width);
      const lines = alike.map(({ course, tags }) => ({ course, hue: hueOf(tags, tints) }));
      const shown = tints ? lines.filter(({ hue }) => hue) : lines;
      drawTinted({ ...frame, weight: (slimming * (width + 0.5)) / 3 }, level, shown);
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
    if (level === 'light' && (scene.tiers || Math.hypot(b.x - a.x, b.y - a.y) < SHORTEST_WITH_FIGURE)) continue;
    const [upper, lower] = camera.unproject(a).y < camera.unproject(b).y ? [a, b] : [b, a];
    const places = (scene.tiers ? PLACES_IN_TIERS : PLACES).map((along) => beside(upper, lower, along, 0));
    const box = (course.length === 2 ? places : [middle])
      .map(({ x, y }) => ({ x: x - FIGURE.width / 2, y: y - FIGURE.height / 2, ...FIGURE }))
      .find((place) => !taken.some((other) => overlap(place, other)));
    if (!box) continue;
    taken.push(box);
    context.beginPath();
    context.roundRect(box.x, box.y, box.width, box.height, box.height / 2);
    context.fillStyle = palette[level === 'light' ? 'stage' : level === 'busy' ? 'root' : 'full'];
    context.fill();
    context.fillStyle = palette[level === 'light' ? 'text' : 'stage'];
    context.fillText(fullness(share), box.x + box.width / 2, box.y + box.height / 2 + 0.5);
  }
  context.restore();
  return taken;
}
