import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Client,
  SteinerdError,
  type Topology,
  type TopologyDocument,
  type TopologyPatch,
} from '../client/index.js';
import { unservedIn } from '../protocol/served.js';
import {
  COMPARED,
  FEATURED_SESSION,
  FIRST_MEMBERS,
  ISLAND,
  ON_METRIC,
  RESERVING,
  RIVALS,
  ROOT,
  TOPOLOGY,
  withCapacities,
} from './demo-cast.js';
import { openPlant, PLANT, PLANT_EVENTS } from './demo-plant.js';

const USUAL_MEMBERS = 13;
/** Something fails once in this many steps, and is back just before the next thing does. */
const STEPS_PER_FAILURE = 7;
const FAILURES_PER_DEAD_NODE = 4;
const MOST_LOOKS = 10;
const LOOK_MS = 20;

const pick = <T>(items: readonly T[]): T | undefined => items[Math.floor(Math.random() * items.length)];

/** What happens in the demo. A visitor may change or delete anything meanwhile, so each step looks first. */
export class Show {
  private steps = 0;
  private repair?: TopologyPatch;

  private constructor(
    private readonly client: Client,
    private readonly cities: Topology['nodes'],
  ) {}

  static async open(client: Client, backbone: TopologyDocument): Promise<Show> {
    await client.putTopology(TOPOLOGY, withCapacities(backbone));
    const { nodes } = await client.getTopology(TOPOLOGY);
    for (const [name, algorithm] of Object.entries(COMPARED)) {
      await client.createSession(name, { topology: TOPOLOGY, algorithm, root: ROOT, members: FIRST_MEMBERS });
    }
    for (const [name, options] of Object.entries(RESERVING)) {
      await client.createSession(name, { topology: TOPOLOGY, ...options });
    }
    const members = nodes.filter(({ id }) => FIRST_MEMBERS.includes(id)).map(({ id, lat, lon }) => ({ id, lat, lon }));
    await client.createSession(ON_METRIC, { metric: 'geo', members });
    await openPlant(client);
    return new Show(client, nodes);
  }

  async step(): Promise<void> {
    const phase = ++this.steps % STEPS_PER_FAILURE;
    const [begin, end] = PLANT_EVENTS[Math.floor(this.steps / STEPS_PER_FAILURE) % PLANT_EVENTS.length];
    if (phase === 0) {
      await unlessRefused(this.client.patchTopology(PLANT, begin));
      return unlessRefused(this.fail());
    }
    if (phase === STEPS_PER_FAILURE - 2) await unlessRefused(this.client.patchTopology(PLANT, end));
    if (phase === STEPS_PER_FAILURE - 1) {
      await unlessRefused(this.restore());
      // While a failure keeps a member off the air, freed room is held for that member and would not reach the rival.
      return unlessRefused(this.takeTurns());
    }
    await unlessRefused(this.comeOrGo(Object.keys(COMPARED)));
    await unlessRefused(this.comeOrGo([ON_METRIC]));
  }

  private async comeOrGo(sessions: string[]): Promise<void> {
    const { members, root, metric } = await this.client.getSession(sessions[0]);
    const leaves = Math.random() < 0.5 + (members.length - USUAL_MEMBERS) / USUAL_MEMBERS;
    const city = pick(this.cities.filter(({ id }) => id !== root && members.includes(id) === leaves));
    if (!city) return;
    const { id, lat, lon } = city;
    for (const session of sessions) {
      await unlessRefused(
        leaves ? this.client.deleteMember(session, id) : this.client.addMember(session, metric ? { id, lat, lon } : id),
      );
    }
  }

  /** The rival that reaches the island leaves it and joins again. By then the other has taken the freed capacity. */
  private async takeTurns(): Promise<void> {
    const unserved = unservedIn(await this.client.getSession(RIVALS[0]));
    const [served, waiting] = unserved.includes(ISLAND) ? RIVALS.toReversed() : RIVALS;
    await this.client.deleteMember(served, ISLAND);
    for (let looks = 0; looks < MOST_LOOKS; looks++) {
      if (!(await this.client.getSession(waiting)).blocked?.[ISLAND]) break;
      await sleep(LOOK_MS);
    }
    await this.client.addMember(served, ISLAND);
  }

  /** Picks what the tree is using, or there would be no repair to see. */
  private async fail(): Promise<void> {
    const { edges, members } = await this.client.getSession(FEATURED_SESSION);
    const edge = pick(edges);
    if (!edge) return;
    const hitsNode = this.steps % (STEPS_PER_FAILURE * FAILURES_PER_DEAD_NODE) === 0;
    const id = pick(members.filter((member) => member !== ROOT)) ?? edge.to;
    const patch = (up: boolean): TopologyPatch =>
      hitsNode ? { nodes: [{ id, up }] } : { links: [{ from: edge.from, to: edge.to, up }] };
    this.repair = patch(true);
    await this.client.patchTopology(TOPOLOGY, patch(false));
  }

  private async restore(): Promise<void> {
    const { repair } = this;
    this.repair = undefined;
    if (repair) await this.client.patchTopology(TOPOLOGY, repair);
  }
}

async function unlessRefused(work: Promise<unknown>): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (!(error instanceof SteinerdError && (error.status ?? 500) < 500)) throw error;
  }
}
