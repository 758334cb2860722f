import { signal } from '@preact/signals';
import type { LinkUsage } from '../../protocol/topologies.js';
import type { Loads } from '../scene/loads.js';
import { messageOf } from '../words.js';
import { Poller } from './poller.js';
import { client } from './service.js';

const REFRESH_MS = 2000;
const PAGE_SIZE = 1000;
const MOST_PAGES = 5;

/** The load on a topology's links, kept fresh. On a large network, only on the fullest. */
export class Usage {
  readonly loads = signal<Loads>(new Map());
  readonly fullest = signal<LinkUsage[]>([]);
  /** The directions that carry a tree, whether they were read or not. */
  readonly total = signal<number | undefined>(undefined);
  readonly error = signal<string | undefined>(undefined);
  private text = '';

  constructor(
    private readonly topology: string,
    life: AbortSignal,
  ) {
    new Poller(() => this.load(), REFRESH_MS, life);
  }

  /** Whether a link without a load is known to carry nothing. */
  get isWhole(): boolean {
    return this.fullest.value.length >= (this.total.value ?? Infinity);
  }

  private async load(): Promise<void> {
    // By direction, because one that changes its rank between two pages may be on both.
    const found = new Map<string, LinkUsage>();
    let after: string | undefined;
    try {
      for (let pages = 0; pages < MOST_PAGES; pages++) {
        const page = await client.value.getUsage(this.topology, { sort: 'load', limit: PAGE_SIZE, after });
        for (const usage of page.links) found.set(JSON.stringify([usage.link, usage.from]), usage);
        this.total.value = page.total;
        after = page.next;
        if (after === undefined) break;
      }
      this.error.value = undefined;
      this.show([...found.values()]);
    } catch (error) {
      this.error.value = messageOf(error);
    }
  }

  /** New loads repaint the whole network, so the same ones are not news. */
  private show(fullest: LinkUsage[]): void {
    const text = JSON.stringify(fullest);
    if (text === this.text) return;
    this.text = text;
    const loads: Loads = new Map();
    for (const usage of fullest) loads.set(usage.link, [...(loads.get(usage.link) ?? []), usage]);
    this.fullest.value = fullest;
    this.loads.value = loads;
  }
}
