import { Plan } from '../../engine/allocation/plan.js';
import type { Context } from '../context.js';
import { SerialQueue } from '../scheduling/queue.js';
import { Attempts, type Purpose } from '../session/attempts.js';
import type { Registry } from '../session/registry.js';
import { Overtaken } from '../session/step.js';
import type { TopologyVersion } from '../topology/cache.js';
import { HeldSessions } from './held-sessions.js';
import type { Report } from './report.js';

/** After this many failures have taken its turn, a plan keeps it. So it ends however often the links flap. */
const MOST_TURNS_YIELDED = 3;
const MOST_WAITS_FOR_ALLOCATION = 8;

/** Runs the plans of one topology, one at a time. A plan that loses a race is made again from what is stored. */
export class Planner {
  private readonly turns = new SerialQueue();
  /** Of the plan that is running, if it would yield to a failure. */
  private yielding?: AbortController;
  private running?: HeldSessions;

  constructor(
    private readonly context: Context,
    private readonly registry: Registry,
    private readonly name: string,
  ) {}

  get isIdle(): boolean {
    return this.turns.isIdle;
  }

  /** `reportsFor` gives the answers that must list the diffs of a plan on that version of the topology. */
  async run<T>(
    purpose: Purpose,
    work: (plan: Plan, topology: TopologyVersion, held: HeldSessions) => Promise<T>,
    reportsFor: (topology: TopologyVersion) => Report[] = () => [],
  ): Promise<T> {
    const { context, name } = this;
    const { topologies, reconcilers, settings, closing } = context;
    const attempts = new Attempts(context, purpose, 'current');
    let [yielded, waits] = [0, 0];
    const attempt = async (): Promise<{ result: T } | { wait: Promise<void> }> => {
      const topology = await topologies.require(name);
      // The sessions that a failure has hit come first, also when another replica is repairing them.
      const wait =
        purpose !== 'repair' && waits < MOST_WAITS_FOR_ALLOCATION && reconcilers.of(name).allocation(topology);
      if (wait) return { wait };
      const yielding = purpose === 'repair' ? undefined : new AbortController();
      this.yielding = yielded < MOST_TURNS_YIELDED ? yielding : undefined;
      const now = Date.now();
      const sessions = new HeldSessions(context, this.registry, {
        topology,
        attempts,
        now,
        signal: yielding?.signal,
        reports: reportsFor(topology),
      });
      this.running = sessions;
      try {
        const reservations = (await attempts.reservations(topology)).copy();
        attempts.begin();
        return {
          result: await work(
            new Plan({ graph: topology.graph, reservations, now, holdMs: settings.holdMs }, sessions),
            topology,
            sessions,
          ),
        };
      } finally {
        if (yielding?.signal.aborted) yielded++;
        this.yielding = this.running = undefined;
        sessions.close();
      }
    };
    if (purpose === 'repair') this.yieldTurn();
    for (; ; closing.throwIfAborted()) {
      try {
        const outcome = await this.turns.run(attempt, purpose === 'repair');
        if ('result' in outcome) return outcome.result;
        await outcome.wait;
        waits++;
      } catch (error) {
        if (!(error instanceof Overtaken)) throw error;
      }
    }
  }

  /** A failure needs the sessions that the running plan holds. */
  yieldTurn(): void {
    this.yielding?.abort(new Overtaken());
    if (this.running) this.running.isHurried = true;
  }
}
