import { allocate, restore } from '../../engine/allocation/allocate.js';
import { byName } from '../../engine/allocation/line.js';
import { hasDrains } from '../../engine/graph/attributes.js';
import { hasCapacities } from '../../engine/graph/capacities.js';
import type { Graph, GraphChange } from '../../engine/graph/graph.js';
import type { Context } from '../context.js';
import { readHeads } from '../records/catalog.js';
import type { SessionHead } from '../records/sessions.js';
import { atMost, awaitedLater, mapPaced } from '../scheduling/paced.js';
import type { Urgency } from '../scheduling/urgency.js';
import type { Registry } from '../session/registry.js';
import type { TopologyVersion } from '../topology/cache.js';
import { changeSince, mayHelp } from '../topology/changes.js';
import { sessionsWith } from '../usage/lookup.js';
import { BEHIND, type Listed, REMAINING, SENSITIVE, SESSIONS, UNDIRECTED } from '../usage/terms.js';
import type { Planner } from './planner.js';
import { Report } from './report.js';
import { findHit, readDemand } from './targets.js';

/** How long the sessions that come later wait for one that is slow to repair, and for one that is busy already. */
const [WAIT_FOR_SLOW_MS, WAIT_FOR_BUSY_MS] = [1000, 50];
/** Few enough that a failure soon has the process to itself. */
const RESTORED_AT_ONCE = 32;
const HEADS_AT_ONCE = 1000;

/** What the passes over one topology share. */
export interface Crew {
  context: Context;
  registry: Registry;
  planner: Planner;
  urgency: Urgency;
  /** Of the passes whose sessions have not been given their room yet. The first to get its turn does that for all. */
  unallocated: Set<Report>;
}

export interface Scope {
  /** The cursor of the topology that the sessions were right for. Without one, any may be wrong. */
  from?: string;
  /** Much of the work may be done already, so heads are read before sessions are loaded. */
  isResumed?: boolean;
  /** Every session is brought up to date, whatever the change was. */
  visitsAll?: boolean;
  /** Tries again at once what has failed before. */
  retries?: boolean;
  /** Called when it is decided who has room. */
  onAllocated?(): Promise<void>;
}

/**
 * Makes a topology's sessions right for one of its versions. It goes by what is stored, so any replica can run it again.
 *
 *   1. Repair the sessions that the change hits, by priority, and offer room to those that wait.
 *   2. If the change may help any tree, visit all the others. This pauses for every failure.
 *
 * Sessions that share capacity go through plans. The others are independent, and each commits by itself.
 */
export class Pass {
  readonly report: Report;
  /** The visits that were not waited for. */
  private readonly late: Promise<unknown>[] = [];

  constructor(
    private readonly crew: Crew,
    private readonly topology: TopologyVersion,
    private readonly scope: Scope,
  ) {
    this.report = new Report(crew.context.store, topology.head.version);
  }

  async run(): Promise<Report> {
    const { crew, topology, scope, report } = this;
    const { store } = crew.context;
    crew.unallocated.add(report);
    crew.planner.yieldTurn();
    try {
      const change = await changeSince(store, scope.from, topology);
      const hit = await crew.urgency.urgently(this.repair(change));
      const visitsAll = scope.visitsAll || !change || mayHelp(topology.graph, change);
      const sensitive = hasRelayingHosts(topology.graph) ? [SENSITIVE, UNDIRECTED] : [SENSITIVE];
      const terms = visitsAll ? [SESSIONS] : scope.from === topology.head.cursor ? [BEHIND] : [BEHIND, ...sensitive];
      const others = await sessionsWith(store, topology.name, terms);
      await this.restore(
        [...others.values()].filter((each) =>
          this.shares(each) ? visitsAll || hit.has(each.name) : !hit.has(each.name),
        ),
      );
      await Promise.all(this.late);
      if (hasDrains(topology.graph)) {
        // A tree that could not be repaired is where it was.
        const remaining = [
          ...(await sessionsWith(store, topology.name, [REMAINING])).keys(),
          ...report.unrepaired.map(({ name }) => name),
        ];
        report.remaining = [...new Set(remaining)].sort();
      }
      return report;
    } finally {
      crew.unallocated.delete(report);
    }
  }

  private shares({ hasBandwidth }: Listed): boolean {
    return hasBandwidth && hasCapacities(this.topology.graph);
  }

  private async repair(change?: GraphChange): Promise<Set<string>> {
    const hit = await findHit(this.crew.context.store, this.topology, change);
    const planned = hit.filter((each) => this.shares(each)).map(({ priority }) => priority);
    const [first, last] = [
      planned.reduce((a, b) => Math.min(a, b), Infinity),
      planned.reduce((a, b) => Math.max(a, b), -1),
    ];
    let allocation: Promise<void> | undefined;
    const startAllocation = (): Promise<void> => {
      allocation ??= awaitedLater(this.allocate());
      return allocation;
    };
    for (const group of byPriority(hit.filter((each) => !this.shares(each)))) {
      if (group[0].priority >= first) void startAllocation();
      if (group[0].priority > last && allocation) await atMost(WAIT_FOR_SLOW_MS, allocation);
      await mapPaced(group, ({ name }) => this.visit(name, 'failure'));
    }
    this.late.push(startAllocation());
    await atMost(WAIT_FOR_SLOW_MS, startAllocation());
    return new Set(hit.map(({ name }) => name));
  }

  /** It takes the newest version of the topology, so that no session gets room before one that a later failure has hit. */
  private async allocate(): Promise<void> {
    const { context, planner, unallocated } = this.crew;
    const { store } = context;
    if (hasCapacities(this.topology.graph)) {
      await planner.run(
        'repair',
        async (plan, newest) => {
          const change = await changeSince(store, this.scope.from, newest);
          const [hit, demand] = await Promise.all([findHit(store, newest, change), readDemand(store, newest.name)]);
          const work = { hit: hit.filter(({ hasBandwidth }) => hasBandwidth), ...demand };
          if (this.scope.retries) for (const { name } of work.hit) this.forgetFailure(name);
          await allocate(plan, { ...work, change: !change || mayHelp(newest.graph, change) ? 'better' : 'worse' });
        },
        ({ head }) => [...unallocated].filter(({ version }) => version <= head.version),
      );
    }
    unallocated.delete(this.report);
    await this.scope.onAllocated?.();
  }

  private async restore(sessions: Listed[]): Promise<void> {
    const { planner, urgency, context } = this.crew;
    const reports = (): Report[] => [this.report];
    const due = this.scope.isResumed ? await this.behind(sessions) : sessions;
    for (const group of byPriority(due)) {
      const planned = group.filter((each) => this.shares(each)).map(({ name }) => name);
      for (let at = 0; at < planned.length; at += RESTORED_AT_ONCE) {
        await urgency.calm();
        await planner.run('offer', (plan) => restore(plan, planned.slice(at, at + RESTORED_AT_ONCE)), reports);
      }
      const visit = ({ name }: Listed): Promise<void> => urgency.calm().then(() => this.visit(name, 'restoration'));
      await mapPaced(
        group.filter((each) => !this.shares(each)),
        visit,
        RESTORED_AT_ONCE,
      );
    }
    // The trees that have moved may have freed room.
    if (!due.some((each) => this.shares(each))) return;
    await planner.run(
      'offer',
      async (plan, { name }) =>
        allocate(plan, { hit: [], ...(await readDemand(context.store, name)), change: 'nothing' }),
      reports,
    );
  }

  private async behind(sessions: Listed[]): Promise<Listed[]> {
    const {
      name: topology,
      head: { cursor },
    } = this.topology;
    const done = new Set<string>();
    for (let at = 0; at < sessions.length; at += HEADS_AT_ONCE) {
      const sought = sessions.slice(at, at + HEADS_AT_ONCE).map(({ name }) => ({ name, topology }));
      const { heads } = await readHeads<SessionHead>(this.crew.context.store, 'session', sought);
      for (const { name, mark, isBehind } of heads) if (mark === cursor && !isBehind) done.add(name);
    }
    return sessions.filter(({ name }) => !done.has(name));
  }

  private forgetFailure(name: string): void {
    const state = this.crew.registry.peek(name)?.log.state;
    if (state) state.failedRepair = undefined;
  }

  private visit(name: string, occasion: 'failure' | 'restoration'): Promise<void> {
    const { crew, topology, report } = this;
    crew.context.closing.throwIfAborted();
    const session = crew.registry.borrow(name, topology.name);
    if (occasion === 'failure') session.engine.hurry();
    const wait = session.isIdle ? WAIT_FOR_SLOW_MS : WAIT_FOR_BUSY_MS;
    const repair = async (): Promise<void> => {
      const { log } = session;
      // What is cached under this name may be an earlier session, on something else.
      if (log.state && log.state.head.topology !== topology.name) await log.catchUp();
      if (this.scope.retries) this.forgetFailure(name);
      const { state, repaired = [] } = await session.commit(occasion);
      if (state.head.topology !== topology.name) return;
      report.add(state, repaired);
      if (repaired.length === 0) await report.addEarlier(session, state);
    };
    const done = session.exclusive(repair, occasion === 'failure').catch((error) => report.fail(name, error));
    return atMost(wait, done, () => this.late.push(awaitedLater(done)));
  }
}

/** A member on a drained node counts as a host. */
function hasRelayingHosts({ attributes: { isHost, nodeDrain }, shape: { firstArc } }: Graph): boolean {
  return (
    nodeDrain !== undefined || (isHost?.some((host, node) => host && firstArc[node + 1] - firstArc[node] > 1) ?? false)
  );
}

function byPriority(sessions: readonly Listed[]): Listed[][] {
  const groups: Listed[][] = [];
  for (const session of sessions.toSorted(byName))
    if (!groups[session.priority]?.push(session)) groups[session.priority] = [session];
  return groups.filter(Boolean);
}
