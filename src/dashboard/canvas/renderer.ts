import type { Change } from '../scene/tree-view.js';
import { type Camera, readPalette } from './frame.js';
import { drawGround } from './ground.js';
import { type Land, loadLand } from './land.js';
import { Layer } from './layer.js';
import type { Picture } from './picture.js';
import { TierCamera } from './tier-camera.js';
import { drawTree, type Flash } from './tree.js';

const GROW_MS = 500;
const FLASH_MS = 1800;
const MOST_FLASHES = 12;
/** Past either of these, a moving camera slides the last picture, which is repainted once the camera rests. */
const MOST_PARTS_LIVE = 3000;
const SLOWEST_FRAME_MS = 28;
const REST_MS = 140;
/** With this many square pixels to a node, marks have their full size. */
const ROOMY = 60 ** 2;
/** The same, for the pixels between two nodes of a tier. */
const ROOMY_PITCH = 20;

const reducedMotion = matchMedia('(prefers-reduced-motion: reduce)');

/** Decides what to paint, and when. */
export class Renderer {
  private readonly ground: Layer;
  private readonly top: Layer;
  private picture?: Picture;
  private camera?: Camera;
  private land?: Land;
  private palette = readPalette();
  private changes: { change: Change; at: number }[] = [];
  private scale = 1;
  private movedAt = -Infinity;
  private isSlow = false;
  private request?: number;
  private timer?: number;

  constructor(host: HTMLElement) {
    this.ground = new Layer(host);
    this.top = new Layer(host);
  }

  show(picture: Picture): void {
    const before = this.picture;
    this.picture = picture;
    if (picture.tree && before && picture.tree !== before.tree) {
      const fresh = picture.tree.changes.map((change) => ({ change, at: performance.now() }));
      this.changes = this.changes.concat(fresh).slice(-MOST_FLASHES);
    }
    if (picture.scene.projection !== before?.scene.projection) void this.fetchLand(picture);
    this.invalidate(
      picture.scene !== before?.scene || picture.loads !== before.loads || picture.tints !== before.tints,
    );
  }

  aim(camera: Camera, isGesture: boolean): void {
    this.camera = camera;
    this.movedAt = isGesture ? performance.now() : -Infinity;
    this.invalidate(true);
  }

  restyle(): void {
    this.palette = readPalette();
    this.invalidate(true);
  }

  stop(): void {
    this.picture = undefined;
  }

  private async fetchLand({ scene: { projection } }: Picture): Promise<void> {
    this.land = undefined;
    // Without its map the network is still worth showing.
    const land = projection && (await loadLand(projection).catch(() => undefined));
    if (!land || projection !== this.picture?.scene.projection) return;
    this.land = land;
    this.invalidate(true);
  }

  private invalidate(groundToo: boolean): void {
    this.top.isStale = true;
    this.ground.isStale ||= groundToo;
    this.request ??= requestAnimationFrame(() => this.paint());
  }

  private later(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.invalidate(false), ms);
  }

  private paint(): void {
    this.request = undefined;
    const { picture, camera, palette } = this;
    if (!picture || !camera) return;
    const now = performance.now();
    const { scene, tree } = picture;
    const isMoving = now - this.movedAt < REST_MS;
    if (isMoving && (this.isSlow || scene.nodes.size + scene.links.size > MOST_PARTS_LIVE)) {
      for (const layer of [this.ground, this.top]) layer.slide(camera);
      this.later(REST_MS);
      return;
    }
    if (this.ground.isStale) {
      this.scale = scaleFor(picture, camera);
      this.ground.paint(camera, (context) =>
        drawGround({ context, camera, palette, scale: this.scale }, picture, this.land),
      );
      // The pixels are made after this returns, so only the next frame's start tells what they cost.
      requestAnimationFrame(() => {
        this.isSlow = performance.now() - now > SLOWEST_FRAME_MS;
      });
    }
    this.changes = this.changes.filter(({ at }) => now - at < FLASH_MS);
    const isStill = reducedMotion.matches || (tree?.edges.length ?? 0) > MOST_PARTS_LIVE / 2;
    const flashes = this.changes.map(({ change, at }) => flashOf(change, isStill ? GROW_MS : now - at));
    this.top.paint(camera, (context) => drawTree({ context, camera, palette, scale: this.scale }, picture, flashes));
    if (flashes.length === 0) return;
    if (isStill) this.later(this.changes[0].at + FLASH_MS - now);
    else this.invalidate(false);
  }
}

function flashOf(change: Change, age: number): Flash {
  const growth = 1 - (1 - Math.min(1, age / GROW_MS)) ** 2;
  return { change, growth, opacity: Math.min(1, (2 * (FLASH_MS - age)) / FLASH_MS) };
}

function scaleFor({ scene }: Picture, camera: Camera): number {
  if (camera instanceof TierCamera) return Math.max(0.4, Math.min(1, camera.pitch() / ROOMY_PITCH));
  let seen = 0;
  for (const node of scene.nodes.values()) if (camera.sees(camera.project(node))) seen++;
  return Math.max(0.4, Math.min(1, ((camera.width * camera.height) / seen / ROOMY) ** 0.3));
}
