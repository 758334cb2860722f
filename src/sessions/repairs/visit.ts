/** What a change of a topology does, or would do, to one session. */
import { triggerOf } from '../../engine/graph/trigger.js';
import { awaitedLater } from '../paced.js';
import { decodeEntry, type Entry, versionOf } from '../records/codec.js';
import type { Upkeep } from '../session/attempts.js';
import { EngineRunner, engineInput, isLarge } from '../session/engine-runner.js';
import { PendingCommit } from '../session/pending-commit.js';
import type { Session } from '../session/session.js';
import { repairRequest } from '../session/step.js';
import type { Context } from '../settings.js';
import type { TopologyVersion } from '../topology/cache.js';
import type { Preview } from '../topology/writer.js';
import type { Reservations, Sums } from '../usage/loads.js';
import { changesOf, sharesOf } from '../usage/shares.js';

/** Gives the diff that this version caused, if any. A racing write on any replica may have been the one to repair. */
export function repair(
  { store }: Context,
  session: Session,
  topology: string,
  { head: { version, cursor } }: TopologyVersion,
  { shed, atLeast, canWait }: Pick<Upkeep, 'shed' | 'atLeast' | 'canWait'>,
): Promise<Entry | undefined> {
  const { log } = session;
  return session.exclusive(async () => {
    // What is cached under this name may be an earlier session, on something else.
    if (log.state && log.state.head.topology !== topology) await log.catchUp();
    // A write of the topology is also how to ask for another try.
    if (log.state) log.state.failedRepair = undefined;
    if (atLeast && !log.state) await log.catchUp();
    const upkeep = { shed, canWait, listedWith: topology, atLeast: log.state?.head.waiting && atLeast };
    const { state, repaired } = await session.maintain(upkeep);
    const { head } = state;
    if (head.topology !== topology) return undefined;
    state.requireRepaired();
    if (head.repair === undefined) return undefined;
    const [from, to] = head.repairSpan ?? (head.mark === cursor ? [0, version] : [0, 0]);
    if (version <= from || version > to) return undefined;
    if (repaired && versionOf(repaired.cursor) === head.repair) return repaired;
    const text = (await store.read(log.key, head.repair - 1, 1))?.entries[0];
    const entry = text === undefined ? undefined : decodeEntry(log.owner, text);
    return entry?.cursor.startsWith(`${head.repair}-`) ? entry : undefined;
  });
}

/**
 * A long preview leaves the session's queue, and runs where it holds up no real repair. `reservations` are the
 * preview's own, and take what each session would reserve and free.
 */
export async function previewRepair(
  context: Context,
  session: Session,
  topology: string,
  { version, signal }: Preview,
  reservations: Reservations,
  shed?: string[],
  atLeast?: Sums,
): Promise<Entry | undefined> {
  const { workers, settings, store } = context;
  const { graph } = version;
  const started = await session.read(async (state) => {
    if (state.head.topology !== topology) return undefined;
    const load = state.definition.bandwidth ? reservations.on(graph, state.head.waiting && atLeast) : undefined;
    const request = await repairRequest(store, state, version, load, shed);
    const attempt = isLarge(state) ? undefined : new EngineRunner(context).tryQuickly(state, graph, request);
    const quick = attempt instanceof Promise ? await attempt : attempt;
    const pending = new PendingCommit(state);
    const long = (): ReturnType<typeof workers.run<'preview'>> =>
      awaitedLater(workers.run('preview', [engineInput(state, graph), request, settings.maxMembers], { signal }));
    if (quick && load) {
      const [held, after] = [sharesOf(state, graph), new PendingCommit(state)];
      after.add(after.diffOf(quick, 'topology'));
      for (const [term, amount] of changesOf(after, graph).shares ?? []) {
        reservations.set(term, (reservations.sums.get(term) ?? 0) + (amount ?? 0) - (held.get(term) ?? 0));
      }
    }
    return { pending, step: quick ?? long(), change: request.change };
  });
  if (!started) return undefined;
  const step = await started.step;
  return started.pending.diffOf(step, 'topology', () => triggerOf(step, graph, started.change)).entry;
}
