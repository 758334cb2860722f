import { Draft } from '../../engine/allocation/draft.js';
import { type Entry, EntryRefusal, forEntry, planSalvo } from '../../engine/allocation/salvo.js';
import { usesOf } from '../../engine/uses.js';
import { cursorOf } from '../../protocol/etag.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { Salvo } from '../../protocol/topologies.js';
import type { Context } from '../context.js';
import type { Reconcilers } from '../reconciler/reconcilers.js';
import { type Conditions, checkBatch, checkMatch } from '../session/conditions.js';
import type { SessionState } from '../session/state.js';
import type { Answer } from '../session/step.js';

export const MOST_SESSIONS_IN_SALVO = 1000;

const unwrap = (error: unknown): never => {
  throw error instanceof EntryRefusal ? error.refusal : error;
};

/** The writes that change several sessions in one commit: salvos, and requests that may pre-empt. */
export class Salvos {
  private readonly waiting = new Map<string, number>();

  constructor(
    private readonly context: Context,
    private readonly reconcilers: Reconcilers,
  ) {}

  /** The answer as JSON text. */
  async send(topology: string, { sessions }: Salvo, conditions: Conditions, strict?: boolean): Promise<string> {
    if (sessions.length > MOST_SESSIONS_IN_SALVO) {
      const detail = `The salvo holds ${sessions.length} sessions, and the limit is ${MOST_SESSIONS_IN_SALVO}. Split it.`;
      throw new Refusal('limit-exceeded', detail);
    }
    checkBatch(
      sessions.reduce((sum, entry) => sum + (entry.add?.length ?? 0) + (entry.delete?.length ?? 0), 0),
      this.context.settings.maxBatch,
    );
    const places = new Map(sessions.map(({ name }, at) => [name, at]));
    const entries = sessions.map(({ name, ifMatch, ...changes }) => ({
      name,
      request: { ...changes, cause: 'changes' as const, strict },
      ifMatch: ifMatch === undefined ? undefined : [cursorOf(ifMatch)],
    }));
    try {
      const twice = sessions.find(({ name }, at) => places.get(name) !== at);
      if (twice)
        throw new EntryRefusal(
          twice.name,
          new Refusal('invalid-change', 'It is listed twice. Put all its changes in one entry.'),
        );
      const answers = await this.run(topology, entries, conditions);
      return `{"sessions":[${answers.map(({ frame }, at) => `{"name":${JSON.stringify(entries[at].name)},"diff":${frame}}`).join()}]}`;
    } catch (error) {
      if (!(error instanceof EntryRefusal)) throw error;
      const { entry: session, refusal } = error;
      const field = `sessions[${places.get(session)}]`;
      throw new Refusal(refusal.code, `${field} (${quote(session)}): ${refusal.message}`, {
        ...refusal.extras,
        field,
        session,
      });
    }
  }

  async sendOne(topology: string, entry: Entry, { ifMatch, ...conditions }: Conditions): Promise<Answer> {
    return (await this.run(topology, [{ ...entry, ifMatch }], conditions).catch(unwrap))[0];
  }

  /** What pre-emption would make of a new session that is not stored. */
  tryOut(topology: string, { name, definition, tree, waits }: SessionState, strict?: boolean): Promise<Draft> {
    const planned = this.reconcilers.of(topology).planner.run('request', async (plan) => {
      const { amount } = plan.put(Draft.of({ name, created: '', definition, tree, waits }));
      for (const [key, copies] of usesOf(tree))
        plan.reservations.set(key, plan.reservations.get(key) + copies * amount);
      await planSalvo(plan, [{ name, request: { cause: 'capacity', admit: [], strict } }]);
      return plan.get(name) as Draft;
    });
    return planned.catch(unwrap);
  }

  private async run(topology: string, entries: (Entry & Conditions)[], conditions: Conditions): Promise<Answer[]> {
    const { settings, observer } = this.context;
    const waiting = this.waiting.get(topology) ?? 0;
    if (waiting >= settings.maxWaitingRequests) {
      observer.queueWasFull('salvos');
      throw new Refusal(
        'rate-limited',
        `${waiting} salvos wait for topology ${quote(topology)} (MAX_WAITING_REQUESTS). Try again in a moment.`,
      );
    }
    this.waiting.set(topology, waiting + 1);
    try {
      return await this.reconcilers.of(topology).planner.run('request', async (plan, { head }, held) => {
        conditions.signal?.throwIfAborted();
        checkMatch(conditions, head.cursor);
        await plan.open(
          entries.map(({ name }) => name),
          true,
        );
        for (const entry of entries)
          await forEntry(entry.name, () => checkMatch(entry, held.require(entry.name).head.cursor));
        await planSalvo(plan, entries);
        for (const { name } of entries) await forEntry(name, () => held.require(name).requireRepaired());
        const answers: Answer[] = [];
        for (const { name } of entries) answers.push(await held.answerOf(plan.get(name) as Draft, conditions.dryRun));
        if (!conditions.dryRun) await plan.commit();
        return answers;
      });
    } finally {
      const left = (this.waiting.get(topology) as number) - 1;
      if (left === 0) this.waiting.delete(topology);
      else this.waiting.set(topology, left);
    }
  }
}
