/** Requests to several sessions that take effect together. A single request that may pre-empt is a salvo of one. */
import { Refusal } from '../../protocol/refusal.js';
import type { Request } from '../contract.js';
import { checkServed } from '../strict.js';
import { improve } from './allocate.js';
import type { Draft } from './draft.js';
import type { Plan } from './plan.js';
import { RoomMaker } from './room-maker.js';

export interface Entry {
  name: string;
  request: Request;
}

/** A refusal of one entry. */
export class EntryRefusal extends Error {
  constructor(
    readonly entry: string,
    readonly refusal: Refusal,
  ) {
    super(refusal.message);
  }
}

export async function forEntry<T>(name: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof Refusal ? new EntryRefusal(name, error) : error;
  }
}

const deletes = ({ request }: Entry): boolean => 'delete' in request && Boolean(request.delete?.length);
const onlyDeletes = (entry: Entry): boolean => deletes(entry) && !('add' in entry.request && entry.request.add?.length);

/** Puts the entries' steps into the plan, whose sessions must be open. What they free is theirs before any waiter's. */
export async function planSalvo(plan: Plan, entries: readonly Entry[]): Promise<void> {
  const draftOf = ({ name }: Entry): Draft => plan.get(name) as Draft;
  const step = (entry: Entry, request: Request, load = {}): Promise<Draft> =>
    forEntry(entry.name, async () => plan.put(await plan.try(draftOf(entry), request, { load })));
  for (const entry of entries) if (draftOf(entry).progress === 'behind') await improve(plan, draftOf(entry));
  const starts = new Map(entries.map((entry) => [entry, draftOf(entry)]));
  /** Those that lack a path now, and did not before the salvo. */
  const newlyWaiting = (entry: Entry): string[] =>
    [...draftOf(entry).waits].flatMap(([id, { hasPath }]) =>
      starts.get(entry)?.waits.get(id)?.hasPath === hasPath ? [] : id,
    );
  const ordered = entries.toSorted(
    (one, other) =>
      Number(deletes(other)) - Number(deletes(one)) || Number(onlyDeletes(other)) - Number(onlyDeletes(one)),
  );

  // Mostly there is room, and one step for each session does it.
  const rollBack = plan.savepoint();
  for (const entry of ordered) await step(entry, { ...entry.request, strict: false });
  if (entries.length > 1 && entries.some((entry) => newlyWaiting(entry).length > 0)) {
    rollBack();
    // A tree that rewires after its deletes could take the room that an add needs.
    for (const entry of ordered.filter(deletes))
      await step(entry, { ...entry.request, add: [], strict: false } as Request, { isFrozen: true });
    const adding = ordered.filter((entry) => !onlyDeletes(entry));
    for (const priority of [...new Set(adding.map((entry) => draftOf(entry).priority))].sort()) {
      const peers = adding.filter((entry) => draftOf(entry).priority === priority);
      for (const entry of peers)
        await step(entry, { ...entry.request, delete: [], strict: false } as Request, {
          isSinglePath: peers.length > 1,
        });
      for (const entry of peers.filter((entry) => draftOf(entry).definition.protected))
        plan.put(await plan.offer(draftOf(entry), newlyWaiting(entry)));
    }
  }

  const roomMaker = new RoomMaker(plan);
  for (const entry of ordered.toSorted((one, other) => draftOf(one).priority - draftOf(other).priority)) {
    const { definition, waits } = draftOf(entry);
    const claimants = raisesClaim(entry.request) ? [...waits.keys()] : newlyWaiting(entry);
    if (definition.preempt && (await roomMaker.serve(entry.name, claimants)))
      plan.put(await plan.offer(draftOf(entry), claimants));
  }
  for (const entry of entries) {
    const { request } = entry;
    const { standing } = draftOf(entry);
    if (!request.strict || standing.unreachable.length + (standing.backup?.unreachable?.length ?? 0) === 0) continue;
    // Repeating the adds resolves their names, and refuses those that are unserved.
    if ('add' in request)
      await forEntry(entry.name, () => plan.try(draftOf(entry), { cause: 'add', add: request.add, strict: true }));
    else
      await forEntry(entry.name, () =>
        checkServed(
          raisesClaim(request) && request.cause === 'capacity' ? [...draftOf(entry).waits.keys()] : newlyWaiting(entry),
          standing,
        ),
      );
  }
  for (const { name } of ordered) plan.moveToEnd(name);
}

/** After these, members that were waiting already may pre-empt too. The cause `capacity` stands for a new session's members. */
const raisesClaim = (request: Request): boolean =>
  request.cause === 'capacity' ||
  (request.cause === 'options' && ['preempt', 'priority', 'bandwidth'].some((option) => option in request.patch));
