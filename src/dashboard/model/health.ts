import { signal } from '@preact/signals';
import type { TopologySummary } from '../../client/index.js';
import type { LinkUsage } from '../../protocol/topologies.js';
import { byLoad } from '../scene/loads.js';
import { type Outline, outlineOf } from '../scene/outline.js';
import { messageOf } from '../words.js';
import { Poller } from './poller.js';
import { client, hasCode } from './service.js';
import { Troubled } from './troubled.js';

const REFRESH_MS = 2000;
const FULLEST = 8;
const MOST_TOPOLOGIES = 50;
/** Nodes and links of all topologies together. Reading more would stall the page. */
const MOST_PARTS = 400_000;

export interface Inspected extends TopologySummary {
  /** Absent when the topology is too large to read here. */
  outline?: Outline;
}

export interface Overview {
  sessionCount: number;
  /** The sessions with a member that is not served, and those with an unprotected one. */
  unservedCount: number;
  unprotectedCount: number;
  topologies: Inspected[];
  /** Those that are not listed in `topologies`. */
  unreadable: string[];
  hasMore: boolean;
  fullest: { topology: Inspected; usage: LinkUsage }[];
}

/** The state of all networks. What it asks for is the same however many sessions there are. */
export class Health {
  readonly overview = signal<Overview | undefined>(undefined);
  readonly error = signal<string | undefined>(undefined);
  readonly troubled: Troubled;

  constructor(life: AbortSignal) {
    this.troubled = new Troubled(life);
    new Poller(() => this.load(), REFRESH_MS, life);
  }

  private async load(): Promise<void> {
    try {
      const [sessionCount, unservedCount, unprotectedCount] = await Promise.all(
        [{}, { unreachable: true }, { unprotected: true }].map(
          async (filter) => (await client.value.listSessions({ ...filter, limit: 1 })).total,
        ),
      );
      const page = await client.value.listTopologies({ limit: MOST_TOPOLOGIES });
      const topologies: Inspected[] = [];
      const fullest: Overview['fullest'] = [];
      const unreadable = page.unreadable.map(({ name }) => name);
      let room = MOST_PARTS;
      for (const summary of page.topologies) {
        const size = summary.nodeCount + summary.linkCount;
        const fits = size <= room;
        if (fits) room -= size;
        try {
          const topology = { ...summary, outline: fits ? await this.outlineOf(summary) : undefined };
          const { links } = await client.value.getUsage(summary.name, { sort: 'load', limit: FULLEST });
          topologies.push(topology);
          fullest.push(...links.map((usage) => ({ topology, usage })));
        } catch (error) {
          if (hasCode(error, 'damaged-record')) unreadable.push(summary.name);
          else if (!hasCode(error, 'no-such-topology')) throw error;
        }
      }
      this.overview.value = {
        sessionCount,
        unservedCount,
        unprotectedCount,
        topologies,
        unreadable,
        hasMore: page.next !== undefined,
        fullest: fullest.sort((a, b) => byLoad(a.usage, b.usage)).slice(0, FULLEST),
      };
      this.error.value = undefined;
    } catch (error) {
      this.error.value = messageOf(error);
    }
  }

  /** A topology is read again only when its cursor has moved. */
  private async outlineOf({ name, cursor }: TopologySummary): Promise<Outline> {
    const known = this.overview.value?.topologies.find((one) => one.name === name && one.cursor === cursor);
    return known?.outline ?? outlineOf(await client.value.getTopology(name));
  }
}
