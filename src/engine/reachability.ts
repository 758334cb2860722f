import type { Saved } from './contract.js';
import { NONE } from './graph/graph.js';
import type { View } from './view/view.js';

/** How a request changes whom the tree serves. */
export interface Turnover {
  arrivals: string[];
  departures: string[];
  /** The whole set afterwards. It is the same object as before when nobody entered or left it. */
  unreachable: ReadonlySet<string>;
  component: number;
}

interface Tally {
  members: number;
  served: number;
  lowestId: string;
}

/**
 * The members, and which of them the tree serves: those in the root's component of the view. With no root it is the
 * component with the most members, then with the most that are served already, then with the lowest id. On a metric,
 * all are served.
 */
export class Reachability {
  private readonly served: Set<string>;
  private unreachable: ReadonlySet<string>;
  private component: number;

  constructor(
    private readonly view: View | undefined,
    private readonly root: string | undefined,
    saved: Saved,
  ) {
    this.unreachable = new Set(saved.unreachable);
    this.served = new Set(saved.members);
    for (const id of saved.unreachable) this.served.delete(id);
    const [anyServed] = this.served;
    this.component = anyServed === undefined ? NONE : this.componentOf(anyServed);
  }

  get memberCount(): number {
    return this.served.size + this.unreachable.size;
  }

  hasMember(id: string): boolean {
    return this.served.has(id) || this.unreachable.has(id);
  }

  /** What these joins and leaves would do. With `isNewView`, every member is looked at again. */
  plan(joined: string[], left: string[], isNewView = false): Turnover {
    const { served, unreachable, root } = this;
    const leavers = left.filter((id) => served.has(id));
    const isPlain =
      !isNewView &&
      this.component !== NONE &&
      leavers.length === left.length &&
      joined.every((id) => this.componentOf(id) === this.component) &&
      (root !== undefined || unreachable.size <= served.size - leavers.length);
    if (isPlain) return { arrivals: joined, departures: left, unreachable, component: this.component };

    const gone = new Set(left);
    const waiting = [...[...unreachable].sort(), ...joined].filter((id) => !gone.has(id));
    const component = root === undefined ? this.largest(waiting, leavers.length, isNewView) : this.componentOf(root);
    const isOutside = (id: string): boolean => component === NONE || this.componentOf(id) !== component;
    const cutOff = isNewView || component !== this.component ? [...served].filter(isOutside).sort() : [];
    return {
      arrivals: waiting.filter((id) => !isOutside(id)),
      departures: [...new Set([...leavers, ...cutOff])],
      unreachable: new Set([...waiting.filter(isOutside), ...cutOff.filter((id) => !gone.has(id))]),
      component,
    };
  }

  /** Gives the turnover that takes this one back. */
  apply({ arrivals, departures, unreachable, component }: Turnover): Turnover {
    const back = {
      arrivals: departures,
      departures: arrivals,
      unreachable: this.unreachable,
      component: this.component,
    };
    for (const id of departures) this.served.delete(id);
    for (const id of arrivals) this.served.add(id);
    this.unreachable = unreachable;
    this.component = component;
    return back;
  }

  private largest(waiting: readonly string[], leaverCount: number, isNewView: boolean): number {
    const { served } = this;
    const tallies = new Map<number, Tally>();
    if (!isNewView && served.size > 0) {
      tallies.set(this.component, { members: served.size - leaverCount, served: served.size, lowestId: '' });
    }
    for (const id of isNewView ? [...served, ...waiting] : waiting) {
      const component = this.componentOf(id);
      const tally = tallies.get(component) ?? { members: 0, served: 0, lowestId: id };
      tallies.set(component, tally);
      tally.members++;
      if (served.has(id)) tally.served++;
      if (id < tally.lowestId) tally.lowestId = id;
    }
    const ranked = [...tallies]
      .filter(([component, { members }]) => component !== NONE && members > 0)
      .sort(([, a], [, b]) => b.members - a.members || b.served - a.served || (a.lowestId < b.lowestId ? -1 : 1));
    return ranked[0]?.[0] ?? NONE;
  }

  private componentOf(id: string): number {
    return this.view ? this.view.componentOf(id) : 0;
  }
}
