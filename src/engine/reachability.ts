import { obstacleOf, unservedIn } from '../protocol/served.js';
import type { Obstacle } from '../protocol/sessions.js';
import type { Definition, Meter, Saved, Step } from './contract.js';
import { NONE } from './graph/graph.js';
import { Obstacles, unrestricted } from './obstacles.js';
import type { Overlay } from './view/overlay.js';
import { isRestrictive } from './view/policy.js';
import type { View } from './view/view.js';

/** The members that are not served, and why. It is never changed in place. */
export type Unserved = ReadonlyMap<string, Obstacle | 'network'>;

/** How a request changes whom the tree serves. */
export interface Turnover {
  arrivals: string[];
  departures: string[];
  unserved: Unserved;
  /** In a view that has parts, the one that is served. */
  part?: number;
}

/** Whom to look at again, besides the joiners: after a change of view that is everyone. */
export type Review = 'nobody' | 'unserved' | 'everyone';

interface Tally {
  members: number;
  served: number;
  lowestId: string;
}

/**
 * The members, and which of them the tree serves. With a root, those to which no obstacle stands in the way. With none,
 * those in one component: that with the most members, then with the most that are served already, then with the lowest
 * id. Where hosts divide a component, one of its parts is chosen likewise. On a metric, all.
 */
export class Reachability {
  private readonly served: Set<string>;
  private unserved: Unserved;

  constructor(saved: Saved) {
    this.unserved = new Map(unservedIn(saved).map((id) => [id, obstacleOf(saved, id) ?? 'network']));
    this.served = new Set(saved.members);
    for (const id of this.unserved.keys()) this.served.delete(id);
  }

  get memberCount(): number {
    return this.served.size + this.unserved.size;
  }

  hasMember(id: string): boolean {
    return this.served.has(id) || this.unserved.has(id);
  }

  /** What these joins and leaves would do. It changes nothing. */
  plan(
    { view, definition, overlay, meter }: { view?: View; definition: Definition; overlay?: Overlay; meter: Meter },
    joined: string[],
    left: string[],
    review: Review,
    admit?: readonly string[],
  ): Turnover {
    if (!view) return { arrivals: joined, departures: left, unserved: this.unserved };
    if (view.parts) return this.planInParts(view, joined, left, definition.root);
    if (definition.root === undefined) return this.planUnrooted(view, joined, left, review === 'everyone');
    const obstacles = new Obstacles(view, definition, overlay, meter);
    if (!admit) return this.sortOut(joined, left, review, (id) => obstacles.before(id));
    // The root needs no room, and nobody can be served without it.
    const admitted = new Set(admit).add(definition.root);
    return this.sortOut(joined, left, review, (id) => {
      const known = admitted.has(id) ? undefined : this.unserved.get(id);
      return known && review === 'unserved' ? known : (obstacles.before(id) ?? (known && 'capacity'));
    });
  }

  /** Gives the turnover that takes this one back. */
  apply({ arrivals, departures, unserved }: Turnover): Turnover {
    const back = { arrivals: departures, departures: arrivals, unserved: this.unserved };
    for (const id of departures) this.served.delete(id);
    for (const id of arrivals) this.served.add(id);
    this.unserved = unserved;
    return back;
  }

  private sortOut(
    joined: string[],
    left: string[],
    review: Review,
    obstacleBefore: (id: string) => Obstacle | 'network' | undefined,
  ): Turnover {
    const { served } = this;
    const isPlain = review === 'nobody' && left.every((id) => served.has(id)) && !joined.some(obstacleBefore);
    if (isPlain) return { arrivals: joined, departures: left, unserved: this.unserved };
    const unserved = new Map(this.unserved);
    for (const id of left) unserved.delete(id);
    const gone = new Set(left);
    const waiting = review === 'nobody' ? [] : [...unserved.keys()].sort();
    const lost = review === 'everyone' ? [...served].filter((id) => !gone.has(id) && obstacleBefore(id)).sort() : [];
    const turnover = { arrivals: [] as string[], departures: left.filter((id) => served.has(id)), unserved };
    for (const id of [...waiting, ...joined, ...lost]) {
      const obstacle = obstacleBefore(id);
      if (obstacle) unserved.set(id, obstacle);
      else unserved.delete(id);
      if (obstacle && served.has(id)) turnover.departures.push(id);
      if (!obstacle && !served.has(id)) turnover.arrivals.push(id);
    }
    return turnover;
  }

  private planUnrooted(view: View, joined: string[], left: string[], isNewView: boolean): Turnover {
    const { served, unserved } = this;
    const [anyServed] = served;
    const present = anyServed === undefined || isNewView ? NONE : view.componentOf(anyServed);
    const staying = served.size - left.filter((id) => served.has(id)).length;
    // Only more members elsewhere could move the tree.
    const stays =
      present !== NONE && staying >= unserved.size + joined.filter((id) => view.componentOf(id) !== present).length;
    const members = stays ? [] : [...served, ...unserved.keys(), ...joined];
    const component = stays && staying > 0 ? present : this.largest(view, stays ? joined : members, new Set(left));
    return this.keepTo(view, component, joined, left, component === present && !isNewView ? 'nobody' : 'everyone');
  }

  /** Parts overlap at hosts, so any request may tip the balance. */
  private planInParts(view: View, joined: string[], left: string[], root?: string): Turnover {
    const members = [...this.served, ...this.unserved.keys(), ...joined];
    const part = this.largest(view, members, new Set(left), root);
    return { ...this.keepTo(view, part, joined, left, 'everyone', root), part };
  }

  private keepTo(view: View, part: number, joined: string[], left: string[], review: Review, root?: string): Turnover {
    const isInside = (id: string): boolean => view.partsOf(id).includes(part);
    const network = isRestrictive(view.policy) ? unrestricted(view) : undefined;
    let anchor = root;
    return this.sortOut(joined, left, review, (id) => {
      if (isInside(id)) return undefined;
      anchor ??= [...this.served, ...this.unserved.keys(), ...joined].filter(isInside).sort()[0];
      return network?.sharePart(id, anchor ?? id) ? 'policy' : 'network';
    });
  }

  private largest(view: View, members: readonly string[], left: ReadonlySet<string>, root?: string): number {
    const tallies = new Map<number, Tally>();
    for (const id of members) {
      for (const part of view.partsOf(id)) {
        const tally = tallies.get(part) ?? { members: 0, served: 0, lowestId: id };
        tallies.set(part, tally);
        if (this.served.has(id)) tally.served++;
        if (!left.has(id) && (tally.members++ === 0 || id < tally.lowestId)) tally.lowestId = id;
      }
    }
    const byId = (a: Tally, b: Tally): number => Number(a.lowestId > b.lowestId) - Number(a.lowestId < b.lowestId);
    const ranked = [...tallies]
      .filter(([part, { members }]) => members > 0 && (root === undefined || view.partsOf(root).includes(part)))
      .sort(([one, a], [other, b]) => b.members - a.members || b.served - a.served || byId(a, b) || one - other);
    return ranked[0]?.[0] ?? NONE;
  }
}

/** A path with room may run partly in each of two trees, and then the engine may find none. */
export function withRefused({ arrivals, departures, unserved }: Turnover, refused: string[]): Turnover {
  const [arriving, failed] = [new Set(arrivals), new Set(refused)];
  return {
    arrivals: arrivals.filter((id) => !failed.has(id)),
    departures: [...departures, ...refused.filter((id) => !arriving.has(id))],
    unserved: new Map([...unserved, ...refused.map((id) => [id, 'capacity'] as const)]),
  };
}

/** Whom one tree does not reach: the unserved, and the members that it `missed` for lack of room. */
export function reachOf(unserved: Unserved, missed: readonly string[] = []): Pick<Step, 'unreachable' | 'blocked'> {
  if (unserved.size + missed.length === 0) return { unreachable: [] };
  const unreachable = [...unserved.keys(), ...missed].sort();
  const blocked = unreachable.map((id) => [id, unserved.get(id) ?? 'capacity']).filter(([, why]) => why !== 'network');
  return blocked.length === 0 ? { unreachable } : { unreachable, blocked: Object.fromEntries(blocked) };
}
