import { type Random, seeded } from '../../test/support/random.js';
import { type Connection, drive } from './connection.js';
import { call } from './stage.js';

export type Links = readonly (readonly [from: number, to: number, weight: number])[];

export const MEMBERS = 30;
export const CONNECTIONS = 32;

export const documentOf = (links: Links, capacity?: number): object => ({
  links: links.map(([from, to, weight]) => ({ from: `${from}`, to: `${to}`, weight, capacity })),
});

export const nodesOf = (links: Links): number[] => [...new Set(links.flatMap((link) => link.slice(0, 2)))];

/** Rooted sessions named s0, s1, … on the topology `isp`, and the writes that keep changing them. */
export class Audience {
  private readonly random: Random = seeded(1);
  /** Each session's members, the root first. */
  private readonly members: number[][] = [];
  private turn = 0;

  private constructor(
    readonly url: string,
    private readonly nodes: number[],
    private readonly options: (index: number) => object,
  ) {}

  static async gather(
    url: string,
    links: Links,
    sessions: number,
    { capacity, options = () => ({}) }: { capacity?: number; options?: (index: number) => object } = {},
  ): Promise<Audience> {
    await call('PUT', `${url}/v1/topologies/isp`, documentOf(links, capacity));
    const audience = new Audience(url, nodesOf(links), options);
    await audience.growTo(sessions);
    return audience;
  }

  async growTo(sessions: number): Promise<void> {
    await drive(this.url, CONNECTIONS, this.create, () => this.members.length < sessions);
  }

  /** A join or a leave in the next session. Each makes a diff. */
  readonly write = (connection: Connection): Promise<void> => {
    const session = this.turn++ % this.members.length;
    const members = this.members[session];
    const path = `/v1/sessions/s${session}/members`;
    if (members.length <= MEMBERS) return connection.send('PUT', `${path}/${this.admit(members)}`);
    const [leaver] = members.splice(1 + this.random.below(MEMBERS - 1), 1);
    return connection.send('DELETE', `${path}/${leaver}`);
  };

  private readonly create = (connection: Connection): Promise<void> => {
    const members: number[] = [];
    while (members.length < MEMBERS) this.admit(members);
    const body = JSON.stringify({ topology: 'isp', root: members[0], members, ...this.options(this.members.length) });
    return connection.send('PUT', `/v1/sessions/s${this.members.push(members) - 1}`, body);
  };

  private admit(members: number[]): number {
    const node = this.random.pick(this.nodes);
    if (members.includes(node)) return this.admit(members);
    members.push(node);
    return node;
  }
}
