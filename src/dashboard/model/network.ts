import { signal } from '@preact/signals';
import { SteinerdError, type Topology, type TopologySummary } from '../../client/index.js';
import { locate } from '../scene/geography.js';
import { layOut } from '../scene/layout.js';
import { type Outline, outlineOf } from '../scene/outline.js';
import { type Placement, type Scene, sceneOf } from '../scene/scene.js';
import { messageOf } from '../words.js';
import { Poller } from './poller.js';
import { client } from './service.js';

/** A link that no tree uses fails with no diff, so the topology itself is asked. Mostly the answer is 304. */
const REFRESH_MS = 2000;

/** Nodes and links together. Past this, reading the topology stalls the page for seconds, so the user is asked. */
const MOST_PARTS_UNASKED = 400_000;

/** Only the list gives a topology's size. A name sorts soon after its own beginning. */
async function summaryOf(name: string): Promise<TopologySummary | undefined> {
  const { topologies } = await client.value.listTopologies({ after: [...name].slice(0, -1).join('') || undefined });
  return topologies.find((summary) => summary.name === name);
}

function haveSameShape(a: Topology, b: Topology): boolean {
  return (
    a.nodes.length === b.nodes.length &&
    a.links.length === b.links.length &&
    a.nodes.every((node, at) =>
      (['id', 'label', 'lat', 'lon'] as const).every((field) => node[field] === b.nodes[at][field]),
    ) &&
    a.links.every(({ from, to }, at) => from === b.links[at].from && to === b.links[at].to)
  );
}

/** A topology as a scene, kept fresh. */
export class Network {
  readonly scene = signal<Scene | undefined>(undefined);
  readonly outline = signal<Outline | undefined>(undefined);
  readonly error = signal<string | undefined>(undefined);
  /** Set while the topology waits for `insist`. */
  readonly oversize = signal<TopologySummary | undefined>(undefined);
  /** Of the version that was read before the present one. */
  formerOutline?: Outline;
  cursor?: string;
  private isAnySizeFine = false;
  private topology?: Topology;
  private placement?: Placement;
  private layout?: AbortController;
  private readonly readers: (() => void)[] = [];
  private readonly poller: Poller;

  constructor(
    readonly name: string,
    private readonly life: AbortSignal,
  ) {
    this.poller = new Poller(() => this.load(), REFRESH_MS, life);
  }

  refresh(): void {
    this.poller.now();
  }

  /** Settles after a read that begins after this call, whether or not that succeeds. */
  reread(): Promise<void> {
    return new Promise((resolve) => {
      this.readers.push(resolve);
      this.refresh();
    });
  }

  insist(): void {
    this.isAnySizeFine = true;
    this.oversize.value = undefined;
    this.refresh();
  }

  private async isTooLarge(): Promise<boolean> {
    const summary = this.topology || this.isAnySizeFine ? undefined : await summaryOf(this.name);
    const isOver = summary && !this.isAnySizeFine && summary.nodeCount + summary.linkCount > MOST_PARTS_UNASKED;
    this.oversize.value = isOver ? summary : undefined;
    return Boolean(isOver);
  }

  private async load(): Promise<void> {
    const readers = this.readers.splice(0);
    try {
      if (await this.isTooLarge()) return;
      const topology = await client.value.getTopology(this.name, { ifNoneMatch: this.cursor });
      this.error.value = undefined;
      if (!topology) return;
      const before = this.topology;
      this.topology = topology;
      this.cursor = topology.cursor;
      this.formerOutline = this.outline.value;
      this.outline.value = outlineOf(topology);
      if (before && haveSameShape(before, topology)) this.show(this.placement);
      else this.place(topology);
    } catch (error) {
      const isPassing = error instanceof SteinerdError && error.isTransient && this.topology;
      if (!isPassing) this.error.value = messageOf(error);
    } finally {
      for (const resolve of readers) resolve();
    }
  }

  private place(topology: Topology): void {
    this.layout?.abort();
    this.layout = new AbortController();
    this.show(locate(topology));
    if (this.placement) return;
    layOut(topology, AbortSignal.any([this.life, this.layout.signal]), (placement) => this.show(placement));
  }

  private show(placement?: Placement): void {
    this.placement = placement;
    this.scene.value = this.topology && placement && sceneOf(this.topology, placement);
  }
}
