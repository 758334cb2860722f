import { type Selection, select } from 'd3-selection';
import { type D3ZoomEvent, zoom, zoomIdentity, zoomTransform } from 'd3-zoom';
import { boundsOf, type Part, type Point, type Scene } from '../scene/scene.js';
import { Camera } from './frame.js';
import { pick } from './pick.js';
import type { Picture } from './picture.js';
import { Renderer } from './renderer.js';
import { TierCamera } from './tier-camera.js';

/** Room for the names, and for the controls that lie over the picture. */
const PADDING = { x: 48, y: 48 };
/** What is shown of a scene with no size of its own, in its own units: of a map, about a continent. */
const SIZE_OF_A_POINT = 100;
/** Showing a node zooms in until about this many are in view. */
const NODES_IN_CLOSE_VIEW = 60;
/** In a fabric, it zooms in until the nodes of each tier are this many pixels apart. */
const PITCH_IN_CLOSE_VIEW = 16;

/** A picture that pans and zooms. Until the user moves it, it keeps the whole scene in view. */
export class Viewport {
  readonly renderer: Renderer;
  private readonly behaviour = zoom<HTMLElement, unknown>().clickDistance(4);
  private readonly selection: Selection<HTMLElement, unknown, null, undefined>;
  private readonly observer = new ResizeObserver(() => this.resize());
  private scene?: Scene;
  private isFitted = true;
  private fittedZoom = 1;
  /** To reveal, once the picture has been measured. */
  private awaitingSize?: Point;
  private size = { width: 0, height: 0 };

  constructor(
    private readonly host: HTMLElement,
    onMove: () => void,
  ) {
    this.renderer = new Renderer(host);
    this.selection = select(host);
    // A fabric cannot be dragged out of the picture.
    const keepWithin = this.behaviour.constrain();
    this.behaviour.constrain((transform, extent) =>
      this.scene?.tiers ? keepWithin(transform, extent, extent) : transform,
    );
    this.behaviour.on('zoom', ({ sourceEvent }: D3ZoomEvent<HTMLElement, unknown>) => {
      if (sourceEvent) this.isFitted = false;
      this.renderer.aim(this.camera, Boolean(sourceEvent));
      onMove();
    });
    // A double click would also be a click, which selects or asks for a new member.
    this.selection.call(this.behaviour).on('dblclick.zoom', null);
    this.observer.observe(host);
  }

  get camera(): Camera {
    const [transform, { width, height }, tiers] = [zoomTransform(this.host), this.size, this.scene?.tiers];
    return tiers ? new TierCamera(transform, width, height, tiers) : new Camera(transform, width, height);
  }

  show(picture: Picture): void {
    const [before, { scene }] = [this.scene, picture];
    this.scene = scene;
    this.renderer.show(picture);
    if (scene === before) return;
    const isOtherGround = scene.projection !== before?.projection || scene.tiers?.length !== before?.tiers?.length;
    if (isOtherGround || (this.isFitted && !(scene.former && this.holds(scene)))) this.fit();
  }

  pick(point: Point): Part | undefined {
    return this.scene && pick(this.scene, this.camera, point);
  }

  fit(): void {
    const { width, height } = this.size;
    if (!this.scene || width === 0) return;
    const { nodes, projection, tiers } = this.scene;
    const world = projection ? [projection.pointOf(-130, 60), projection.pointOf(150, -40)] : [{ x: 0, y: 0 }];
    // A fabric's camera fills the picture by itself.
    const { middle, snug } = tiers
      ? { middle: { x: width / 2, y: height / 2 }, snug: 1 }
      : this.frame(nodes.size > 0 ? nodes.values() : world);
    this.fittedZoom = Number.isFinite(snug) ? snug : height / SIZE_OF_A_POINT;
    const widest = tiers ? 1 : Math.min(this.fittedZoom / 8, projection ? 0.5 : Infinity);
    this.behaviour.scaleExtent([widest, this.fittedZoom * 2000]);
    this.centre(middle, this.fittedZoom);
    this.isFitted = true;
  }

  reveal(point: Point): void {
    const { camera, size } = this;
    this.awaitingSize = size.width === 0 ? point : undefined;
    if (this.awaitingSize) return;
    const isFabric = camera instanceof TierCamera;
    const close = isFabric
      ? PITCH_IN_CLOSE_VIEW / camera.pitch(undefined, 1)
      : this.fittedZoom * Math.sqrt((this.scene?.nodes.size ?? 0) / NODES_IN_CLOSE_VIEW);
    const k = Math.max(camera.transform.k, close);
    if (isFabric && k === 1) return;
    const [x, y] = zoomTransform(this.host).invert([camera.project(point).x, camera.project(point).y]);
    this.isFitted = false;
    this.centre({ x, y }, k);
  }

  pan(dx: number, dy: number, cause: Event): void {
    const { k } = this.camera.transform;
    this.behaviour.translateBy(this.selection, dx / k, dy / k);
    this.follow(cause);
  }

  zoomBy(factor: number, cause: Event): void {
    this.behaviour.scaleBy(this.selection, factor);
    this.follow(cause);
  }

  stop(): void {
    this.observer.disconnect();
    this.renderer.stop();
  }

  /** A key that is held down is a gesture, as a drag is. */
  private follow(cause: Event): void {
    this.isFitted = false;
    this.renderer.aim(this.camera, cause instanceof KeyboardEvent && cause.repeat);
  }

  private centre({ x, y }: Point, k: number): void {
    const { width, height } = this.size;
    this.behaviour.transform(this.selection, zoomIdentity.translate(width / 2 - k * x, height / 2 - k * y).scale(k));
  }

  /** The zoom at which the points just fill the picture. It is infinite for a single point. */
  private frame(points: Iterable<Point>): { middle: Point; snug: number } {
    const { width, height } = this.size;
    const { left, top, right, bottom } = boundsOf(points);
    const room = { x: Math.max(width / 2, width - 2 * PADDING.x), y: Math.max(height / 2, height - 2 * PADDING.y) };
    const snug = Math.min(room.x / (right - left), room.y / (bottom - top));
    return { middle: { x: (left + right) / 2, y: (top + bottom) / 2 }, snug };
  }

  /** A metric's vertices come and go. The view stays put while it shows them all, and not too small. */
  private holds({ nodes }: Scene): boolean {
    const { camera } = this;
    const { snug } = this.frame(nodes.values());
    if (Number.isFinite(snug) && snug > 3 * camera.transform.k) return false;
    return [...nodes.values()].every((node) => {
      const { x, y } = camera.project(node);
      return Math.min(x, camera.width - x) > PADDING.x / 2 && Math.min(y, camera.height - y) > PADDING.y / 2;
    });
  }

  private resize(): void {
    this.size = { width: this.host.clientWidth, height: this.host.clientHeight };
    if (this.isFitted) this.fit();
    else this.renderer.aim(this.camera, false);
    if (this.awaitingSize) this.reveal(this.awaitingSize);
  }
}
