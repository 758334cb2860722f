import type { Point, SceneLink, Tier } from '../scene/scene.js';
import { Camera, LONGEST_NAME } from './frame.js';

/** A picture narrower than this, and taller than wide, is a phone's. */
const NARROW = 520;
/** Room for the controls that lie over the top of the picture. */
const CONTROLS = 48;
const EDGE = 10;
const LETTER_WIDTH = 6.6;
/** Between the middle of a node and its name. */
export const NAME_GAP = 13;
const LINE_HEIGHT = 16;
const MOST_SHARE_FOR_NAMES = 0.25;
const ARC = Array.from({ length: 12 }, (_, at) => at / 11);

/**
 * Stretches a fabric's tiers over the whole picture: as rows, or on a phone as columns. It zooms and pans only along
 * the tiers, so every tier stays in view however many leaves there are.
 */
export class TierCamera extends Camera {
  readonly isInColumns: boolean;
  private readonly along: { start: number; length: number };
  private readonly across: { start: number; step: number };

  constructor(
    transform: Camera['transform'],
    width: number,
    height: number,
    private readonly tiers: Tier[],
  ) {
    super(transform, width, height);
    this.isInColumns = width < NARROW && height > width;
    const [first, length, depth] = this.isInColumns ? [CONTROLS, height, width] : [EDGE, width, height];
    this.along = { start: first, length: length - first - EDGE };
    const roomFor = (tier: number): number => {
      const isAcross = this.isInColumns || !this.hasRoomForNames(tier, 1);
      return NAME_GAP + (isAcross ? Math.min(this.nameWidth(tier), MOST_SHARE_FOR_NAMES * depth) : LINE_HEIGHT);
    };
    const start = (this.isInColumns ? EDGE : CONTROLS) + roomFor(0);
    this.across = { start, step: (depth - EDGE - roomFor(tiers.length - 1) - start) / (tiers.length - 1) };
  }

  /** The pixels between neighbours in a tier, or in the most crowded one. */
  pitch(tier?: number, zoom = this.transform.k): number {
    const share = tier === undefined ? Math.min(...this.tiers.map(({ pitch }) => pitch)) : this.tiers[tier].pitch;
    return share * this.along.length * zoom;
  }

  /** Whether a row's names fit side by side. */
  hasRoomForNames(tier: number, zoom?: number): boolean {
    return this.nameWidth(tier) <= this.pitch(tier, zoom);
  }

  override project({ x, y }: Point): Point {
    const { along, across, transform } = this;
    const [slid, fixed] = [transform.k * (along.start + x * along.length), across.start + y * across.step];
    return this.isInColumns ? { x: fixed, y: transform.y + slid } : { x: transform.x + slid, y: fixed };
  }

  override unproject({ x, y }: Point): Point {
    const { along, across, transform } = this;
    const [slid, fixed] = this.isInColumns ? [y - transform.y, x] : [x - transform.x, y];
    return { x: (slid / transform.k - along.start) / along.length, y: (fixed - across.start) / across.step };
  }

  /** A link within a tier is an arc, or it would run through the nodes between its ends. It bends away from the names. */
  override course(link: SceneLink): Point[] {
    const { from, to, lane } = link;
    if (from.y !== to.y) return super.course(link);
    const span = Math.abs(to.x - from.x) * this.along.length;
    const pixels = Math.min(60, 14 + span / 12) + 5 * (2 * Math.abs(lane) - Number(lane > 0));
    const height = (from.y === 0 ? pixels : -pixels) / this.across.step;
    return ARC.map((at) => this.project({ x: from.x + at * (to.x - from.x), y: from.y + 4 * at * (1 - at) * height }));
  }

  private nameWidth(tier: number): number {
    return LETTER_WIDTH * Math.min(this.tiers[tier].longestName, LONGEST_NAME);
  }
}
