import { signal } from '@preact/signals';
import type { Metric, Places, Topology } from '../../client/index.js';
import { layOut } from '../scene/layout.js';
import { Projection } from '../scene/projection.js';
import { type Placement, type Scene, sceneOf } from '../scene/scene.js';
import type { TreeView } from '../scene/tree-view.js';
import { messageOf } from '../words.js';
import { Poller } from './poller.js';
import { client } from './service.js';

const REFRESH_MS = 1000;

/** A metric session's vertices as a scene. They come and go with the members. */
export class Space {
  readonly scene = signal<Scene | undefined>(undefined);
  readonly error = signal<string | undefined>(undefined);
  private shown?: TreeView;
  private projection?: Projection;
  private readonly poller: Poller;

  constructor(
    private readonly session: string,
    readonly metric: Metric,
    private readonly tree: () => TreeView | undefined,
    private readonly life: AbortSignal,
  ) {
    this.poller = new Poller(() => this.load(), REFRESH_MS, life);
  }

  refresh(): void {
    this.poller.now();
  }

  private async load(): Promise<void> {
    const tree = this.tree();
    if (!tree || tree.cursor === this.shown?.cursor) return;
    try {
      const { places } =
        this.metric === 'explicit' ? { places: undefined } : await client.value.getPlaces(this.session);
      const nodes = places ?? [...tree.roles.keys()].map((id) => ({ id }));
      const placement = places ? this.plot(places) : await this.arrange(nodes, tree);
      const former = this.scene.value;
      this.scene.value = { ...sceneOf({ nodes, links: [] }, placement), former: former?.nodes };
      this.shown = tree;
      this.error.value = undefined;
    } catch (error) {
      if (!this.shown) this.error.value = messageOf(error);
    }
  }

  private plot(places: Places['places']): Placement {
    if (this.metric !== 'geo') {
      const note = places[0]?.at && places[0].at.length > 2 ? 'Only the first two coordinates are drawn.' : undefined;
      return { points: places.map(({ at = [] }) => ({ x: at[0], y: -(at[1] ?? 0) })), note };
    }
    // Chosen once, so that the map stays put while members come and go.
    const projection = this.projection ?? new Projection(places.map(({ lon = 0 }) => lon));
    this.projection = projection;
    return { points: places.map(({ lat = 0, lon = 0 }) => projection.pointOf(lon, lat)), projection };
  }

  /** Distances alone give no coordinates, so the tree itself is laid out, starting from where it was. */
  private arrange(nodes: Topology['nodes'], { edges }: TreeView): Promise<Placement> {
    return new Promise((resolve) => {
      const onPlaced = (placement: Placement): void => {
        if (!placement.isDraft) resolve({ ...placement, note: 'Laid out: lengths are not to scale.' });
      };
      layOut({ nodes, links: edges }, this.life, onPlaced, this.scene.value?.nodes);
    });
  }
}
