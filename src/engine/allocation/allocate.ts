/**
 * Who gets room on a network, and who gives way. docs/operations.md states the rules.
 *
 *   1. Where a link holds more than its capacity, choose who must leave it.
 *   2. Repair the sessions that the change hits, by priority.
 *   3. Offer room to the members that lack a path, in the order of the line. Make room for those that were interrupted.
 *   4. Offer what is left to the trees that would move: off a drained link, or to separate two paths.
 *   5. Let the sessions that changed take up links that got better.
 *
 * It reads no clock and no store, and its work depends on counts and never on time. So a preview is the result.
 */
import type { Draft } from './draft.js';
import { chooseWhoLeaves, type Shed, shedLoad } from './give-way.js';
import { byClass, byName, byPlace, holdEnd, isSameWait, olderSecondPaths, type Place } from './line.js';
import type { Holder, Plan } from './plan.js';
import { RoomMaker } from './room-maker.js';

/** The committed sessions that want room. */
export interface Demand {
  line: readonly Place[];
  /** They serve their members, and would move if they had room. */
  unsettled: readonly Pick<Holder, 'name' | 'priority'>[];
}

export interface Work extends Demand {
  /** The sessions whose trees a change of the topology may have broken. */
  hit: readonly Pick<Holder, 'name' | 'priority' | 'isProtected'>[];
  /** What has happened to the topology. With `nothing`, room may have been freed. */
  change: 'nothing' | 'worse' | 'better';
}

/** A commit holds at most about this many sessions. They are planned together, and get one diff each. */
const SESSIONS_PER_COMMIT = 128;
/** On a large network one step can take long, and must not hold up the commit of those before it. */
const LINKS_OF_LARGE_NETWORK = 20_000;
/** When a tree has freed room, the offers start again from the front of the line: at once, and later after a whole round. */
const [MOST_RESTARTS, MOST_ROUNDS] = [8, 16];

const commitSize = ({ graph }: Plan): number =>
  graph.shape.linkCount > LINKS_OF_LARGE_NETWORK ? 1 : SESSIONS_PER_COMMIT;

export async function allocate(plan: Plan, { hit, line, unsettled, change }: Work): Promise<void> {
  const leaving = change === 'nothing' ? new Map<string, Holder & { shed: Shed }>() : await chooseWhoLeaves(plan);
  const due = [...new Map([...hit, ...leaving.values()].map((each) => [each.name, each])).values()];
  // A protected session mostly lacks only second paths.
  due.sort(
    (one, other) =>
      one.priority - other.priority || Number(one.isProtected) - Number(other.isProtected) || byName(one, other),
  );
  const offers = new Offers(plan, line, change === 'better');
  const shed = ({ name }: Draft): ReturnType<typeof shedLoad> => shedLoad(plan, leaving.get(name)?.shed);
  const size = commitSize(plan);
  for (let at = 0; at < due.length; at += size) {
    const some = due.slice(at, at + size);
    const last = {
      priority: some[some.length - 1].priority,
      hasPath: due[at + size]?.priority !== some[some.length - 1].priority,
    };
    const isInTurn = (place: Place): boolean => byClass(place, last) <= 0 && (place.isBlocked || change === 'better');
    // Until all are repaired, it is not known whether anyone stays interrupted, and so whether room is held.
    const isNeverHeld = ({ isInterrupted, hasPath, since }: Place): boolean =>
      isInterrupted && (!hasPath || since === plan.now || change === 'better');
    const mayGoFirst = (place: Place): boolean => isInTurn(place) && (isNeverHeld(place) || plan.holdMs === 0);
    const repairQuickly = async (): Promise<Draft[]> => {
      const drafts = await plan.open(
        some.map(({ name }) => name),
        true,
      );
      return !offers.places().some(mayGoFirst) && (await repairEach(plan, drafts, shed)) ? [] : drafts;
    };
    // These are planned while the ones before them are committed.
    const [, drafts] = await Promise.all([at > 0 && plan.commit(), repairQuickly()]);
    if (drafts.length === 0) continue;
    // Room is short. So all give up what carries nothing any more, and then take their turns in line.
    for (const draft of drafts) plan.put(await plan.repair(draft, { load: { ...shed(draft), isFrozen: true } }));
    await offers.run(at + size < due.length ? mayGoFirst : isInTurn);
  }
  const isDue = ({ isBlocked }: Place, isHeld: boolean): boolean =>
    isBlocked ? !isHeld || change !== 'nothing' : change === 'better';
  const roomMaker = new RoomMaker(plan);
  await offers.run(isDue, roomMaker);
  const moving = [...unsettled, ...plan.unsettled.values()];
  for (let round = 0; round < MOST_RESTARTS && (await settle(plan, moving)); round++)
    await offers.run(isDue, roomMaker);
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
export async function improve(plan: Plan, draft: Draft): Promise<void> {
  const improved = await plan.repair(draft, { improves: true });
  if (!improved.harms(draft)) plan.put(improved);
}

/** The quick way, which keeps most of each tree. If a member then lacks room, it changes nothing and returns false. */
async function repairEach(
  plan: Plan,
  drafts: readonly Draft[],
  shed: (draft: Draft) => ReturnType<typeof shedLoad>,
): Promise<boolean> {
  const rollBack = plan.savepoint();
  for (const draft of drafts) {
    const repaired = plan.put(await plan.repair(draft, { load: shed(draft), improves: true }));
    if (!repaired.places.some(({ since, isBlocked }) => since === plan.now && isBlocked)) continue;
    rollBack();
    return false;
  }
  return true;
}

/** Gives the session's draft, and opens the next ones with it. */
async function openNext(plan: Plan, queue: readonly { name: string }[], at: number): Promise<Draft | undefined> {
  if (!plan.get(queue[at].name)) {
    if (plan.openCount >= 2 * commitSize(plan)) await plan.commit();
    await plan.open(queue.slice(at, at + commitSize(plan)).map(({ name }) => name));
  }
  return plan.get(queue[at].name);
}

/** True if any has freed room. */
async function settle(plan: Plan, sessions: Demand['unsettled']): Promise<boolean> {
  const queue = [...new Map(sessions.map((each) => [each.name, each])).values()];
  queue.sort((one, other) => one.priority - other.priority || byName(one, other));
  let hasFreed = false;
  for (const at of queue.keys()) {
    const draft = await openNext(plan, queue, at);
    const moved = draft && (await plan.repair(draft, { cause: draft.stream.missed ? 'topology' : 'capacity' }));
    if (!moved || moved.harms(draft) || moved === draft || (moved.isUnsettled && !draft.isWorseThan(moved))) continue;
    hasFreed ||= moved.freesRoom(draft);
    plan.put(moved);
  }
  return hasFreed;
}

/** Offers room to the members that lack a path, in the order of the line. */
class Offers {
  private hasCommittedRepairs = false;

  constructor(
    private readonly plan: Plan,
    private readonly line: readonly Place[],
    private readonly isAfterReturn: boolean,
  ) {}

  places(): Place[] {
    const { places } = this.plan;
    return [...this.line.filter(({ name }) => !places.has(name)), ...[...places.values()].flat()];
  }

  /** A place that is due, and is held, is only told of the topology: the reason why its members wait may be another now. */
  async run(isDue: (place: Place, isHeld: boolean) => boolean, roomMaker?: RoomMaker): Promise<void> {
    const { plan } = this;
    const isHolding = (): boolean => plan.now < holdEnd(this.places(), plan.holdMs);
    for (let round = 0; round < MOST_ROUNDS; round++) {
      let [wasHolding, hasFreed, isFirst] = [false, false, true];
      const mustRestart = (): boolean => hasFreed && round < MOST_RESTARTS;
      // A member that gets its first path takes a new place further back, so the line is read again for each class.
      for (let done: Place | undefined; !mustRestart(); ) {
        wasHolding ||= isHolding();
        const line = this.places();
        const isOlder = olderSecondPaths(this.isAfterReturn ? [] : line, plan.now, plan.holdMs);
        const isHeld = (place: Place): boolean => wasHolding && (!place.isInterrupted || isOlder(place));
        const rest = line
          .filter((place) => (!done || byClass(place, done) > 0) && isDue(place, isHeld(place)))
          .sort(byPlace);
        if (rest.length === 0) break;
        [done] = rest;
        for (let at = 0; at < rest.length && byClass(rest[at], done) === 0 && !mustRestart(); at++) {
          const place = rest[at];
          const isSinglePath = [rest[at + 1], rest[at + 2]].some(
            (next) => next?.priority === place.priority && next.name !== place.name,
          );
          const draft = await openNext(plan, rest, at);
          if (draft && (await this.offer(draft, place, !isHeld(place), isSinglePath, roomMaker))) hasFreed ||= !isFirst;
          isFirst = false;
        }
      }
      if (!hasFreed && (!wasHolding || isHolding())) return;
    }
  }

  /** True when it has freed room, which those before it in line may want. */
  private async offer(
    before: Draft,
    place: Place,
    mayServe: boolean,
    isSinglePath: boolean,
    roomMaker?: RoomMaker,
  ): Promise<boolean> {
    const { plan } = this;
    let draft =
      before.progress === 'behind' ? plan.put(await plan.repair(before, { load: { isFrozen: true } })) : before;
    if (!mayServe || draft.progress === 'behind') return draft.freesRoom(before);
    const members = [...draft.waits].flatMap(([id, wait]) => (isSameWait(wait, place) ? id : []));
    draft = plan.put(await plan.offer(draft, members, { isSinglePath }));
    if (!roomMaker || !place.isInterrupted || !members.some((id) => draft.isBlocked(id)))
      return draft.freesRoom(before);
    // Making room must not delay the repairs that needed none.
    if (!this.hasCommittedRepairs)
      await plan.commit((each) => ![...each.waits.keys()].some((id) => each.isBlocked(id)));
    this.hasCommittedRepairs = true;
    return (await roomMaker.serve(draft.name, members)) || draft.freesRoom(before);
  }
}
