/**
 * Who gets room on a network, and who gives way. docs/operations.md states the rules.
 *
 *   1. Where a link holds more than its capacity, choose who must leave it.
 *   2. Repair the sessions that the change hits, by priority.
 *   3. Offer room to the members that lack a path, in the order of the line.
 *   4. Let the sessions that changed take up links that got better.
 *
 * It reads no clock and no store, and its work depends on counts and never on time. So a preview is the result.
 */
import { findDirections } from '../graph/cables.js';
import type { Draft } from './draft.js';
import { byName, byPlace, holdEnd, isSameWait, type Place } from './line.js';
import type { Holder, Plan } from './plan.js';
import { limitOf } from './reservations.js';

export interface Work {
  /** The sessions whose trees a change of the topology may have broken. */
  hit: readonly Pick<Holder, 'name' | 'priority'>[];
  /** The places of all committed sessions. */
  line: readonly Place[];
  /** What has happened to the topology. With `nothing`, room may have been freed. */
  change: 'nothing' | 'worse' | 'better';
}

/** A commit holds at most about this many sessions. They are planned together, and get one diff each. */
const SESSIONS_PER_COMMIT = 128;
/** On a large network one step can take long, and must not hold up the commit of those before it. */
const LINKS_OF_LARGE_NETWORK = 20_000;
/** How often the offers start again from the front of the line, because a tree has freed room. */
const MOST_RESTARTS = 8;

const commitSize = ({ graph }: Plan): number =>
  graph.shape.linkCount > LINKS_OF_LARGE_NETWORK ? 1 : SESSIONS_PER_COMMIT;

export async function allocate(plan: Plan, { hit, line, change }: Work): Promise<void> {
  const shed = change === 'nothing' ? new Map<string, Shed>() : await chooseWhoLeaves(plan);
  const due = [...new Map([...hit, ...shed.values()].map((each) => [each.name, each])).values()];
  due.sort((one, other) => one.priority - other.priority || byName(one, other));
  const places = (): Place[] => [
    ...line.filter(({ name }) => !plan.places.has(name)),
    ...[...plan.places.values()].flat(),
  ];
  const size = commitSize(plan);
  for (let at = 0; at < due.length; at += size) {
    const some = due.slice(at, at + size);
    const mayGoFirst = ({ priority, isInterrupted, isBlocked }: Place): boolean =>
      priority <= some[some.length - 1].priority &&
      (isInterrupted || plan.holdMs === 0) &&
      (isBlocked || change === 'better');
    const repairQuickly = async (): Promise<Draft[]> => {
      const drafts = await plan.open(
        some.map(({ name }) => name),
        true,
      );
      return !places().some(mayGoFirst) && (await repairEach(plan, drafts, shed)) ? [] : drafts;
    };
    // These are planned while the ones before them are committed.
    const [, drafts] = await Promise.all([at > 0 && plan.commit(), repairQuickly()]);
    if (drafts.length === 0) continue;
    // Room is short. So all give up what carries nothing any more, and then take their turns in line.
    for (const draft of drafts)
      plan.put(await plan.repair(draft, { shed: shed.get(draft.name)?.directions, isFrozen: true }));
    await offerRoom(plan, places, mayGoFirst);
  }
  await offerRoom(plan, places, ({ isBlocked }, isHeld) =>
    isBlocked ? !isHeld || change !== 'nothing' : change === 'better',
  );
  for (const draft of plan.opened)
    if (draft.progress === 'repaired' && draft.rises.size > 0) await improve(plan, draft);
  await plan.commit();
}

/** Lets these sessions take up the links that got better. */
export async function restore(plan: Plan, names: readonly string[]): Promise<void> {
  for (const draft of await plan.open(names)) if (draft.progress !== 'current') await improve(plan, draft);
  await plan.commit();
}

/** A change that only gives takes nobody off. */
async function improve(plan: Plan, draft: Draft): Promise<void> {
  const improved = await plan.repair(draft, {}, true);
  if (!improved.harms(draft)) plan.put(improved);
}

interface Shed extends Holder {
  directions: number[];
}

/** On each overfull direction, sessions keep their room by priority and then by age. One that still fits stays. */
async function chooseWhoLeaves(plan: Plan): Promise<Map<string, Shed>> {
  const leaving = new Map<string, Shed>();
  for (const key of plan.reservations.overfull(plan.graph)) {
    const holders = await plan.streams.holders(key);
    holders.sort((one, other) => one.priority - other.priority || (one.created < other.created ? -1 : 1));
    let room = limitOf(plan.graph, key);
    for (const holder of holders) {
      const directions = [...(leaving.get(holder.name)?.directions ?? []), ...findDirections(plan.graph, key)];
      if (holder.amount <= room) room -= holder.amount;
      else leaving.set(holder.name, { ...holder, directions });
    }
  }
  return leaving;
}

/** The quick way, which keeps most of each tree. If a member then lacks room, it changes nothing and returns false. */
async function repairEach(plan: Plan, drafts: readonly Draft[], shed: ReadonlyMap<string, Shed>): Promise<boolean> {
  const rollBack = plan.savepoint();
  for (const draft of drafts) {
    const repaired = plan.put(await plan.repair(draft, { shed: shed.get(draft.name)?.directions }, true));
    if (!repaired.places.some(({ since, isBlocked }) => since === plan.now && isBlocked)) continue;
    rollBack();
    return false;
  }
  return true;
}

/** A place that is due, and is held, is only told of the topology: the reason why its members wait may be another now. */
async function offerRoom(
  plan: Plan,
  places: () => Place[],
  isDue: (place: Place, isHeld: boolean) => boolean,
): Promise<void> {
  const isHeld = (): boolean => plan.now < holdEnd(places(), plan.holdMs);
  for (let restarts = 0; ; restarts++) {
    const [line, wasHeld] = [places().sort(byPlace), isHeld()];
    const mayOffer = ({ isInterrupted }: Place): boolean => isInterrupted || !wasHeld;
    const due = line.filter((place) => isDue(place, !mayOffer(place)));
    let hasFreed = false;
    for (const [at, place] of due.entries()) {
      if (!plan.get(place.name)) {
        if (plan.openCount >= 2 * commitSize(plan)) await plan.commit();
        await plan.open(due.slice(at, at + commitSize(plan)).map(({ name }) => name));
      }
      hasFreed = (await offer(plan, place, mayOffer(place))) && at > 0 && restarts < MOST_RESTARTS;
      if (hasFreed) break;
    }
    if (!hasFreed && (!wasHeld || isHeld())) return;
  }
}

/** True when the session's tree has freed room, which those before it in line may want. */
async function offer(plan: Plan, place: Place, mayServe: boolean): Promise<boolean> {
  const before = plan.get(place.name);
  if (!before) return false;
  let draft = before.progress === 'behind' ? plan.put(await plan.repair(before, { isFrozen: true })) : before;
  const admit = [...draft.waits].flatMap(([id, wait]) => (isSameWait(wait, place) ? id : []));
  if (mayServe && draft.progress !== 'behind') {
    const { missed } = draft.stream;
    const cause = missed && missed.change?.improved.length !== 0 ? 'topology' : 'capacity';
    const served = await plan.try(draft, { cause: 'capacity', admit }, { cause });
    if (admit.some((id) => served.waits.get(id)?.hasPath !== place.hasPath)) draft = plan.put(served);
  }
  return [...new Set([...before.rises.keys(), ...draft.rises.keys()])].some(
    (key) => (draft.rises.get(key) ?? 0) < (before.rises.get(key) ?? 0),
  );
}
