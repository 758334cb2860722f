import type { Request } from '../../engine/contract.js';
import { checkMaxChanges, checkOptions } from '../../engine/define.js';
import { isUnserved } from '../../engine/strict.js';
import { warnOfOptions } from '../../engine/warnings.js';
import { mergePatch } from '../../protocol/merge-patch.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type {
  ExportFormat,
  Forwarding,
  NewSession,
  Places,
  Report,
  ReportOptions,
  SessionPatch,
  State,
} from '../../protocol/sessions.js';
import type { Context } from '../context.js';
import { versionOf } from '../records/codec.js';
import { type Conditions, checkBatch } from '../session/conditions.js';
import { diffFrame } from '../session/frames.js';
import { type Created, create, remove, takeFingerprints } from '../session/lifecycle.js';
import { describeForwarding, describePlaces, describeState, startExport } from '../session/queries.js';
import type { Registry } from '../session/registry.js';
import type { Session } from '../session/session.js';
import { type Answer, NeedsPlan } from '../session/step.js';
import { startReport } from './reports.js';
import type { Salvos } from './salvos.js';

export type { Request };

/** Reads and writes of sessions, by name. */
export class Sessions {
  constructor(
    private readonly context: Context,
    private readonly registry: Registry,
    private readonly salvos: Salvos,
    private readonly announce: (topology: string, session: string) => void,
  ) {}

  async create(name: string, body: NewSession, conditions: Conditions & { strict?: boolean }): Promise<Created> {
    checkOptions(body);
    const fingerprints = await takeFingerprints(this.context, body);
    const createOn = async (terms: typeof conditions): Promise<Created | undefined> => {
      const session = this.admit(name);
      const answer = await session.exclusive(() => create(this.context, session, body, fingerprints, terms));
      if (answer?.created && body.topology !== undefined) this.announce(body.topology, name);
      return answer;
    };
    const mayPreempt = body.preempt && body.bandwidth;
    const answer = (await (mayPreempt
      ? this.createPreempting(name, body.topology as string, conditions, createOn)
      : createOn(conditions))) ?? { created: false, state: await this.state(name) };
    const graph = body.topology === undefined ? undefined : this.context.topologies.cached(body.topology)?.graph;
    const warnings = graph ? warnOfOptions(answer.state, graph) : [];
    return warnings.length === 0 ? answer : { ...answer, state: { ...answer.state, warnings } };
  }

  /** Members that find no room pre-empt in the session's first diff, so that this commits with those of its victims. */
  private async createPreempting(
    name: string,
    topology: string,
    { strict, ...conditions }: Conditions & { strict?: boolean },
    createOn: (terms: Conditions & { strict?: boolean }) => Promise<Created | undefined>,
  ): Promise<Created | undefined> {
    if (strict || conditions.dryRun) {
      const { unstored } = (await createOn({ ...conditions, dryRun: true })) ?? {};
      if (!unstored?.head.blockedCount) return createOn({ ...conditions, strict });
      const { net } = await this.salvos.tryOut(topology, unstored, strict);
      if (net) unstored.apply(net.step);
      if (conditions.dryRun)
        return { created: false, state: { ...describeState(unstored), preempted: net?.step.preempted } };
    }
    const answer = await createOn(conditions);
    if (!answer?.state.blocked && !(strict && answer?.state.backup?.blocked)) return answer;
    const request = { cause: 'capacity', admit: [], strict } as const;
    const { frame } = await this.salvos.sendOne(topology, { name, request }, {}).catch(async (error) => {
      if (isUnserved(error)) await this.remove(name, {}, false);
      throw error;
    });
    return { created: true, state: { ...(await this.state(name)), preempted: JSON.parse(frame).preempted } };
  }

  remove(name: string, conditions: Conditions, force: boolean): Promise<void> {
    const session = this.registry.take(name);
    const removed = session.exclusive(() => remove(this.context, session, conditions, force));
    if (!force || conditions.dryRun || conditions.ifMatch) return removed;
    // Nothing but the store can refuse this one, so it need not wait for a long step.
    session.engine.interrupt(new Refusal('no-such-session', `Session ${quote(name)} is being deleted.`));
    return removed.finally(() => {
      session.engine.resume();
      if (session.log.state) session.log.state.failedRepair = undefined;
    });
  }

  write(name: string, request: Request, conditions: Conditions): Promise<Answer> {
    if (request.cause === 'optimize') checkMaxChanges(request.maxChanges);
    else if ('add' in request || 'delete' in request) {
      checkBatch((request.add?.length ?? 0) + (request.delete?.length ?? 0), this.context.settings.maxBatch);
    }
    const written = this.admit(name)
      .write(request, conditions)
      .catch((error) => {
        if (error instanceof NeedsPlan) return this.salvos.sendOne(error.topology, { name, request }, conditions);
        throw error;
      });
    return request.cause === 'options' ? this.withWarnings(name, request.patch, written) : written;
  }

  private async withWarnings(name: string, patch: SessionPatch, written: Promise<Answer>): Promise<Answer> {
    const { cursor, frame } = await written;
    // The write has been made, so it is answered even if the session is gone by now.
    const warnings = await this.registry
      .take(name)
      .read(({ definition }, graph) => (graph ? warnOfOptions(mergePatch(definition, patch), graph) : []))
      .catch(() => []);
    return {
      cursor,
      frame: warnings.length === 0 ? frame : `${frame.slice(0, -1)},"warnings":${JSON.stringify(warnings)}}`,
    };
  }

  state(name: string): Promise<State> {
    return this.admit(name).read(describeState);
  }

  /** Refuses a session that does not exist, or cannot be read. */
  require(name: string): Promise<void> {
    return this.registry.take(name).read(() => {});
  }

  forwarding(name: string): Promise<Forwarding> {
    return this.admit(name).read(describeForwarding);
  }

  places(name: string): Promise<Places> {
    return this.admit(name).read((state) => ({ places: describePlaces(state) }));
  }

  async report(name: string, options: ReportOptions, left: AbortSignal): Promise<Report> {
    const started = await this.admit(name).read((state, graph) =>
      startReport(this.context, state, graph, options, left),
    );
    return started.result;
  }

  async export(name: string, format: ExportFormat): Promise<{ cursor: string; contentType: string; body: string }> {
    const { workers } = this.context;
    const { cursor, result } = await this.admit(name).read((state, graph) =>
      startExport(workers, format, state, graph),
    );
    return { cursor, ...(await result) };
  }

  /** Diffs as JSON texts. */
  diffs(
    name: string,
    since: string | undefined,
    limit: number,
    detail = false,
  ): Promise<{ frames: string[]; next?: string }> {
    if (since !== undefined && versionOf(since) === undefined) {
      const detail = `In the query, "since" is ${quote(since)}, which is no cursor. Give the whole "cursor" of a state or a diff, such as 7-03be77a1c2d4.`;
      throw new Refusal('invalid-field', detail, { field: 'since' });
    }
    const session = this.admit(name);
    return session.read(async ({ head }) => {
      const entries = await session.log.history(since, limit);
      if (!entries) {
        const detail = 'That cursor is too old, or of another history. Read the state, and go on from its cursor.';
        throw new Refusal('cursor-gone', detail, { cursor: head.cursor });
      }
      const last = entries.at(-1)?.cursor;
      return {
        frames: entries.map((entry) => diffFrame(name, entry, detail)),
        next: last === head.cursor ? undefined : last,
      };
    });
  }

  /** Repairs, deletions and watchers do not come this way, so a full queue never refuses them. */
  private admit(name: string): Session {
    const { settings, observer } = this.context;
    const session = this.registry.take(name);
    if (session.waiting < settings.maxWaitingRequests) return session;
    observer.queueWasFull('session');
    const detail = `${session.waiting} requests wait for session ${quote(name)} (MAX_WAITING_REQUESTS). Try again in a moment.`;
    throw new Refusal('rate-limited', detail);
  }
}
