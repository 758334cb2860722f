import { keyOfDirection } from '../graph/cables.js';
import { isUnserved } from '../strict.js';
import { usesOf } from '../uses.js';
import type { MemberWay } from '../ways.js';
import type { Draft } from './draft.js';
import { byAge, type Share, type Shed, sharesOn, shedLoad, without } from './give-way.js';
import type { Holder, Plan } from './plan.js';
import { limitOf } from './reservations.js';

// These bound the work, in searches and engine steps. `npm run bench -- service on-air` shows what they leave unserved.
/** For one member: the ways on which every stream could move, if it were the only one to. */
const MOST_WAYS_TRIED = 24;
const MOST_WORK_PER_MEMBER = 2000;
const MOST_WORK_PER_PLAN = 40_000;

/** Offers the room that has been made, and says whether this member has got a path. */
type Offer = (member: string) => Promise<boolean>;

/** In what order shares are pre-empted: second paths first, and then the lowest priority. */
const rankOf = ({ isSecondPath, priority }: Share): number => (isSecondPath ? 0 : 8 - priority);

/**
 * Makes room for members that have no path: by moving streams that have another way, and else by pre-emption.
 *
 * Idea: find the member's way with the fewest full directions, and clear those. A direction that no stream can leave is
 * closed, and the search goes round it. Any other failure may be due to this way alone, so each of its full directions is
 * closed in turn. At the end, every stream whose old tree still fits gets that back.
 * Guarantee: a move takes no path from anyone. A session pre-empts only lower priorities, so that cannot loop.
 */
export class RoomMaker {
  /** Whether a stream can leave a direction, by both their names. It holds until room is made. */
  private readonly canLeave = new Map<string, boolean>();
  private readonly hopeless = new Set<string>();
  private work = 0;
  private workLimit = 0;
  /** The sessions that gave way for the present one, as they were before. */
  private displaced = new Map<string, Draft>();

  constructor(private readonly plan: Plan) {}

  /** For these members of an open session. True if any has got a path. */
  async serve(name: string, members: readonly string[]): Promise<boolean> {
    const { plan } = this;
    this.displaced = new Map();
    const task = `${name}\n${members[0]}`;
    if (this.hopeless.has(task)) return false;
    await this.serveBy(name, members, (...search) => this.byMoving(...search), MOST_WORK_PER_PLAN);
    // A pre-emption is an order, so it does not depend on the work that moving others has left.
    if (plan.get(name)?.definition.preempt)
      await this.serveBy(name, members, (...search) => this.byPreempting(...search), Infinity);
    this.hopeless.add(task);
    const preempted: string[] = [];
    const byValue = (one: Draft, other: Draft): number =>
      Number(plan.get(other.name)?.cutsOff(other)) - Number(plan.get(one.name)?.cutsOff(one)) ||
      one.priority - other.priority;
    for (const before of [...this.displaced.values()].sort(byValue)) {
      if (!plan.putIfFits(before) && plan.get(before.name)?.harms(before)) preempted.push(before.name);
    }
    const draft = plan.get(name) as Draft;
    if (preempted.length > 0) plan.put(draft.having([...draft.preempted, ...preempted]));
    return this.displaced.size > 0;
  }

  /** `serveOne` chooses one of the members and tries to serve it. It gives undefined when it has a way to none of them. */
  private async serveBy(
    name: string,
    members: readonly string[],
    serveOne: (draft: Draft, waiting: readonly string[], offer: Offer) => Promise<string | undefined>,
    mostWork: number,
  ): Promise<void> {
    const { plan } = this;
    for (let waiting = members; this.work < mostWork; ) {
      const draft = plan.get(name) as Draft;
      waiting = waiting.filter((id) => draft.isBlocked(id));
      this.workLimit = Math.min(this.work + MOST_WORK_PER_MEMBER, mostWork);
      const offer = async (id: string): Promise<boolean> =>
        !plan.put(await plan.offer(draft, members, { isSinglePath: true })).isBlocked(id);
      const tried = waiting.length > 0 ? await serveOne(draft, waiting, offer) : undefined;
      if (tried === undefined) return;
      waiting = waiting.filter((id) => id !== tried);
      if (plan.get(name) !== draft) for (const memo of [this.canLeave, this.hopeless]) memo.clear();
    }
  }

  private get mayGoOn(): boolean {
    return this.work < this.workLimit && !this.plan.streams.isHurried;
  }

  private async findWay(
    draft: Draft,
    members: readonly string[],
    closed: readonly number[],
  ): Promise<MemberWay | undefined> {
    this.work++;
    return this.plan.streams.findWay(draft, members, this.plan.reservations.on(this.plan.graph), closed);
  }

  /** By how many bit/s the direction is over its capacity, with this much more on it. */
  private excess(key: string, more = 0): number {
    return this.plan.reservations.get(key) + more - limitOf(this.plan.graph, key);
  }

  private keysOf(directions: readonly number[]): string[] {
    return directions.map((direction) => keyOfDirection(this.plan.graph, direction));
  }

  private async byMoving(draft: Draft, members: readonly string[], offer: Offer): Promise<string | undefined> {
    let member: string | undefined;
    const [stuck, tried]: [number[], Set<string>] = [[], new Set()];
    for (const waiting: number[][] = [[]]; waiting.length > 0 && tried.size < MOST_WAYS_TRIED && this.mayGoOn; ) {
      const way = await this.findWay(draft, member === undefined ? members : [member], [...stuck, ...waiting[0]]);
      const known = stuck.length;
      for (const direction of way?.full ?? []) if (!(await this.canClear(draft, direction))) stuck.push(direction);
      if (stuck.length > known) continue;
      const closed = waiting.shift() as number[];
      if (!way || tried.has(`${way.directions}`)) continue;
      tried.add(`${way.directions}`);
      member = way.member;
      const full = this.keysOf(way.full);
      // A stream's detour may want the last room on this way, and then the member may still find another.
      for (const claimed of [this.keysOf(way.directions), full]) {
        if (
          await this.attempt(
            draft,
            claimed,
            () => this.moveOff(draft, full),
            () => offer(way.member),
          )
        )
          return member;
      }
      const used = usesOf(draft.tree);
      const isTight = (direction: number): boolean => {
        const [key] = this.keysOf([direction]);
        return !used.has(key) && this.excess(key, 4 * draft.amount) > 0;
      };
      for (const direction of new Set([...way.full, ...way.directions.filter(isTight)]))
        waiting.push([...closed, direction]);
    }
    return member;
  }

  /** Reserves these directions for the draft while `clear` runs, and keeps what that did if the member then gets a path. */
  private async attempt(
    draft: Draft,
    keys: readonly string[],
    clear: () => Promise<boolean>,
    offer: () => Promise<boolean>,
  ): Promise<boolean> {
    const { reservations } = this.plan;
    const [rollBack, displaced, used] = [this.plan.savepoint(), new Map(this.displaced), usesOf(draft.tree)];
    const claim = (amount: number): void => {
      for (const key of keys) if (!used.has(key)) reservations.set(key, reservations.get(key) + amount);
    };
    claim(draft.amount);
    const isClear = await clear();
    claim(-draft.amount);
    if (isClear && (await offer())) return true;
    rollBack();
    this.displaced = displaced;
    return false;
  }

  /** Whether enough streams could each leave the direction, whatever way the member takes. */
  private async canClear(draft: Draft, direction: number): Promise<boolean> {
    const [key] = this.keysOf([direction]);
    let excess = this.excess(key, draft.amount);
    for (const holder of await this.movable(draft, [key])) {
      if (excess <= 0 || !this.mayGoOn) break;
      const pair = `${holder.name}\n${key}`;
      const [other] = this.canLeave.has(pair) ? [] : await this.plan.open([holder.name]);
      if (other)
        this.canLeave.set(
          pair,
          (await this.moved(other, new Map([[key, holder.amount / other.amount - 1]]))) !== undefined,
        );
      if (this.canLeave.get(pair)) excess -= holder.amount;
    }
    return excess <= 0;
  }

  /** The others on the first direction. Those that would clear the most directions alone come first, and then the lowest priority. */
  private async movable(draft: Draft, keys: readonly string[]): Promise<Holder[]> {
    const cleared = new Map<string, number>();
    for (const key of keys)
      for (const { name, amount } of await this.plan.holders(key))
        if (amount >= this.excess(key)) cleared.set(name, (cleared.get(name) ?? 0) + 1);
    const score = ({ name }: Holder): number => cleared.get(name) ?? 0;
    return (await this.plan.holders(keys[0]))
      .filter(({ name }) => name !== draft.name)
      .sort((one, other) => score(other) - score(one) || other.priority - one.priority || byAge(other, one));
  }

  private async moveOff(draft: Draft, keys: readonly string[]): Promise<boolean> {
    for (const [at, key] of keys.entries()) {
      for (const { name } of this.excess(key) > 0 ? await this.movable(draft, keys.slice(at)) : []) {
        if (this.excess(key) <= 0 || !this.mayGoOn) break;
        const [other] = this.canLeave.get(`${name}\n${key}`) === false ? [] : await this.plan.open([name]);
        if (!other) continue;
        const [all, one] = [this.shedOf(other, keys), this.shedOf(other, [key])];
        const moved = (await this.moved(other, all)) ?? (all.size > 1 ? await this.moved(other, one) : undefined);
        if (moved) this.displace(other, moved);
      }
      if (this.excess(key) > 0) return false;
    }
    return true;
  }

  /** What the draft must give up, so that those of the directions that it is on are overfull no more. */
  private shedOf({ tree, amount }: Draft, keys: readonly string[]): Shed {
    const used = usesOf(tree);
    const overfull = keys.filter((key) => used.has(key) && this.excess(key) > 0);
    return new Map(
      overfull.map((key) => [key, Math.max(0, (used.get(key) as number) - Math.ceil(this.excess(key) / amount))]),
    );
  }

  /** The draft on another way, if it has one that is as good and that its `maxChanges` allows. */
  private async moved(draft: Draft, shed: Shed): Promise<Draft | undefined> {
    const { maxChanges = Infinity } = draft.definition;
    if (maxChanges === 0) return undefined;
    this.work++;
    // Most streams have no other way, and a strict repair says so before it searches.
    const terms = {
      load: shedLoad(this.plan, shed),
      cause: 'capacity',
      isMinimal: maxChanges < Infinity,
      strict: true,
    } as const;
    const moved = await this.plan
      .repair(draft, terms)
      .catch((error) => (isUnserved(error) ? draft : Promise.reject(error)));
    return moved !== draft && !moved.isWorseThan(draft) && moved.changesFor('capacity') <= maxChanges
      ? moved
      : undefined;
  }

  private displace(before: Draft, after: Draft): void {
    if (!this.displaced.has(before.name)) this.displaced.set(before.name, before);
    this.plan.put(after);
  }

  /** Takes the way whose most valuable victim is the least valuable. */
  private async byPreempting(draft: Draft, members: readonly string[], offer: Offer): Promise<string | undefined> {
    const victimsOn = async (key: string): Promise<Share[]> => {
      const shares = await sharesOn(this.plan, [key], ({ priority }) => priority > draft.priority);
      this.work += shares.filter(({ isProtected }) => isProtected).length;
      return shares.sort(
        (one, other) => rankOf(one) - rankOf(other) || other.priority - one.priority || byAge(other, one),
      );
    };
    const ranks = new Map<number, number>();
    const ways: MemberWay[] = [];
    for (let ceiling = Infinity; ceiling > 0 && this.work < this.workLimit; ) {
      const way = await this.findWay(
        draft,
        ways.length > 0 ? [ways[0].member] : members,
        [...ranks.keys()].filter((direction) => (ranks.get(direction) as number) >= ceiling),
      );
      if (!way || way.full.length === 0) break;
      for (const direction of way.full.filter((direction) => !ranks.has(direction))) {
        const [key] = this.keysOf([direction]);
        let excess = this.excess(key, draft.amount);
        const last = (await victimsOn(key)).find(({ amount }) => {
          excess -= amount;
          return excess <= 0;
        });
        ranks.set(direction, last ? rankOf(last) : Infinity);
      }
      const rank = Math.max(...way.full.map((direction) => ranks.get(direction) as number));
      if (rank < ceiling) ways.unshift(way);
      ceiling = Math.min(ceiling, rank);
    }
    const takeRoom = async (keys: readonly string[]): Promise<boolean> => {
      for (const key of keys) {
        for (const { name, isSecondPath } of this.excess(key) > 0 ? await victimsOn(key) : []) {
          const [victim] = this.excess(key) > 0 ? await this.plan.open([name], true) : [];
          const copies = victim && usesOf(victim.tree).get(key);
          if (!copies) continue;
          const shed = new Map([[key, isSecondPath ? copies - 1 : 0]]);
          this.displace(
            victim,
            (await this.moved(victim, shed)) ?? (await without(this.plan, victim, shed, 'preempted')),
          );
        }
        if (this.excess(key) > 0) return false;
      }
      return true;
    };
    for (const { member, directions, full } of ways)
      if (
        await this.attempt(
          draft,
          this.keysOf(directions),
          () => takeRoom(this.keysOf(full)),
          () => offer(member),
        )
      )
        break;
    return ways[0]?.member;
  }
}
