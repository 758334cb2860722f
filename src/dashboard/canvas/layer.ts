import type { Camera } from './frame.js';

/** A canvas that remembers the camera it was painted with. */
export class Layer {
  isStale = true;
  private readonly canvas = document.createElement('canvas');
  private painted?: Camera;

  constructor(host: HTMLElement) {
    host.append(this.canvas);
  }

  paint(camera: Camera, draw: (context: CanvasRenderingContext2D) => void): void {
    const { canvas } = this;
    const [width, height] = [camera.width, camera.height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext('2d') as CanvasRenderingContext2D;
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, camera.width, camera.height);
    draw(context);
    canvas.style.transform = '';
    this.painted = camera;
    this.isStale = false;
  }

  /** Moves and stretches the pixels that are there, which costs the same however much they show. */
  slide(camera: Camera): void {
    if (!this.painted) return;
    const { painted } = this;
    const [corner, unit] = [0, 1].map((at) => camera.project(painted.unproject({ x: at, y: at })));
    this.canvas.style.transform = `translate(${corner.x}px, ${corner.y}px) scale(${unit.x - corner.x}, ${unit.y - corner.y})`;
  }
}
