/** Who gives way on a direction that holds more than its capacity. */
import { findDirections } from '../graph/cables.js';
import { usesOf } from '../uses.js';
import type { Draft } from './draft.js';
import type { Holder, Plan } from './plan.js';
import { limitOf } from './reservations.js';

/** By the key of a direction: how many copies of the stream may stay. */
export type Shed = ReadonlyMap<string, number>;

/** What one session has on one direction: either copies that some member needs, or one that carries only second paths. */
export interface Share extends Holder {
  key: string;
  isSecondPath: boolean;
}

export const shedLoad = ({ graph }: Plan, shed?: Shed): { shed?: [direction: number, copies: number][] } => ({
  shed:
    shed &&
    [...shed].flatMap(([key, copies]) =>
      findDirections(graph, key).map((direction): [number, number] => [direction, copies]),
    ),
});

/** The draft without these copies, and with no other path in their place. */
export const without = (plan: Plan, draft: Draft, shed: Shed, cause?: 'preempted'): Promise<Draft> =>
  plan.repair(draft, { load: { ...shedLoad(plan, shed), isFrozen: true }, cause });

/** A session's second paths can all go together, and it still serves every member. */
export async function sharesOn(
  plan: Plan,
  keys: readonly string[],
  counts: (holder: Holder) => boolean = () => true,
): Promise<Share[]> {
  const shares: Share[] = [];
  const spared = new Map<string, Shed>();
  for (const key of keys) {
    const holders = (await plan.holders(key)).filter(counts);
    await plan.open(
      holders.flatMap(({ name, isProtected }) => (isProtected ? name : [])),
      true,
    );
    for (const holder of holders) {
      const draft = holder.isProtected ? plan.get(holder.name) : undefined;
      const copies = draft ? holder.amount / draft.amount : 1;
      const shed = new Map(spared.get(holder.name)).set(key, copies - 1);
      const hasSpare = draft !== undefined && (copies > 1 || !(await without(plan, draft, shed)).cutsOff(draft));
      const spare = hasSpare ? draft.amount : 0;
      if (hasSpare) spared.set(holder.name, shed);
      if (hasSpare) shares.push({ ...holder, key, amount: spare, isSecondPath: true });
      if (holder.amount > spare) shares.push({ ...holder, key, amount: holder.amount - spare, isSecondPath: false });
    }
  }
  return shares;
}

export const byAge = (one: Holder, other: Holder): number =>
  Number(one.created > other.created) - Number(one.created < other.created);

/**
 * After a capacity was lowered. Sessions keep their room by priority, then service before second paths, then by age. One
 * that still fits stays, also if that is only because another leaves a different direction.
 */
export async function chooseWhoLeaves(plan: Plan): Promise<Map<string, Holder & { shed: Shed }>> {
  const room = new Map(plan.reservations.overfull(plan.graph).map((key) => [key, limitOf(plan.graph, key)]));
  const shares = await sharesOn(plan, [...room.keys()]);
  shares.sort(
    (one, other) =>
      one.priority - other.priority || Number(one.isSecondPath) - Number(other.isSecondPath) || byAge(one, other),
  );
  const groups = new Map<string, Share[]>();
  for (const share of shares) {
    const group = `${share.isSecondPath} ${share.name}`;
    if (!groups.get(group)?.push(share)) groups.set(group, [share]);
  }
  const leaving = new Map<string, Holder & { shed: Shed }>();
  /** By session and then by direction: the copies that have been given room. */
  const kept = new Map<string, Map<string, number>>();
  for (const group of groups.values()) {
    const [{ name }] = group;
    const [shed, copies] = [new Map(leaving.get(name)?.shed), kept.get(name) ?? new Map<string, number>()];
    const fits = ({ key, amount }: Share): boolean => amount <= (room.get(key) as number) && !shed.has(key);
    for (const { key } of group.filter((share) => !fits(share))) shed.set(key, copies.get(key) ?? 0);
    const staying = group.filter(fits);
    const [draft] = shed.size > 0 && staying.length > 0 ? await plan.open([name], true) : [];
    const used = draft && usesOf((await without(plan, draft, shed)).tree);
    for (const { key, amount } of staying) {
      const had = copies.get(key) ?? 0;
      if (used && (used.get(key) ?? 0) <= had) shed.set(key, had);
      else {
        room.set(key, (room.get(key) as number) - amount);
        copies.set(key, had + 1);
      }
    }
    kept.set(name, copies);
    if (shed.size > 0) leaving.set(name, { ...group[0], shed });
  }
  return leaving;
}
