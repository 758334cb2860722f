import { setTimeout as sleep } from 'node:timers/promises';
import { allocate } from '../../engine/allocation/allocate.js';
import { holdEnd } from '../../engine/allocation/line.js';
import { hasCapacities } from '../../engine/graph/capacities.js';
import { tryWrite } from '../../store/store.js';
import type { Context, ReconcilerCalls } from '../context.js';
import { topologySlot } from '../records/directory.js';
import {
  PENDING,
  type PendingChange,
  readPendingChanges,
  UNALLOCATED,
  writeOfChange,
} from '../records/pending-changes.js';
import { SerialQueue } from '../scheduling/queue.js';
import type { Urgency } from '../scheduling/urgency.js';
import type { Registry } from '../session/registry.js';
import type { TopologyVersion } from '../topology/cache.js';
import { KEPT_CHANGES } from '../topology/changes.js';
import { BEHIND, UNSETTLED, WAITING } from '../usage/terms.js';
import { type Crew, Pass, type Scope } from './pass.js';
import { Planner } from './planner.js';
import type { Report } from './report.js';
import { readDemand } from './targets.js';

const WANTING_ROOM = [WAITING, UNSETTLED];
const HEARTBEAT_MS = 500;
/** A pending change whose heartbeat stands still for this long is taken over. To be wrong about that only wastes work. */
const ABANDONED_AFTER_MS = 2000;
const [ALLOCATION_POLL_MS, POLLS_AT_ONCE] = [10, 50];
const RETRY_BEHIND_MS = 10_000;
/** Between two rounds of offers. Within these limits, a rest is as long as the round before it. */
const [SHORTEST_REST_MS, LONGEST_REST_MS] = [10, 1000];

/** Keeps the sessions of one topology right for it. Every replica has one, and none leads. */
export class Reconciler implements ReconcilerCalls {
  readonly planner: Planner;
  private readonly crew: Crew;
  /** The pending changes that this process is at work on, by id. */
  private readonly running = new Map<string, Promise<Report>>();
  /** Those of other replicas: each one's last heartbeat, and when that was first seen. */
  private watched = new Map<string, { heartbeat?: number; since: number }>();
  /** A cursor for which it is decided who has room. */
  private allocated?: string;
  private polling?: Promise<void>;
  private readonly offers = this.repeating(() => this.offer());
  private readonly behind = this.repeating(() => this.passOverBehind());
  /** The version of the usage record that room was last offered on, and when held room is next to be offered. */
  private offered?: { version: string; holdEnd: number };
  private behindRepairedAt = 0;

  constructor(
    private readonly context: Context,
    registry: Registry,
    urgency: Urgency,
    private readonly name: string,
  ) {
    this.planner = new Planner(context, registry, name);
    this.crew = { context, registry, urgency, planner: this.planner, unallocated: new Set() };
  }

  get isIdle(): boolean {
    return this.running.size === 0 && this.planner.isIdle && this.offers.isIdle() && this.behind.isIdle();
  }

  /** After this process has committed a change of the topology. Resolves when all that it causes is committed. */
  reconcile(topology: TopologyVersion, change: PendingChange): Promise<Report> {
    const report = this.finish(topology, change, { retries: true });
    if (topology.head.version % (KEPT_CHANGES / 2) === 0) {
      const catchUp = (): Pass =>
        new Pass(this.crew, topology, { from: topology.head.cursor, visitsAll: true, isResumed: true });
      this.inBackground(report.then(() => catchUp().run()));
    }
    return report;
  }

  /** After a write that changed nothing. It may repeat one whose replica died, and it asks for another try at failed repairs. */
  async repeat(topology: TopologyVersion): Promise<Report> {
    const { cursor } = topology.head;
    const change = (await readPendingChanges(this.context.store, this.name)).find(({ id }) => id === cursor);
    const scope = { retries: true, isResumed: true };
    return (
      this.running.get(cursor) ??
      (change ? this.finish(topology, change, scope) : new Pass(this.crew, topology, { ...scope, from: cursor }).run())
    );
  }

  allocation({ head: { cursor } }: TopologyVersion): Promise<void> | undefined {
    if (this.allocated === cursor) return undefined;
    const poll = async (): Promise<void> => {
      for (let count = 0; count < POLLS_AT_ONCE; count++, await sleep(ALLOCATION_POLL_MS)) {
        if ((await this.context.store.usage.summary(topologySlot(this.name), [UNALLOCATED])).counts.size > 0) continue;
        this.allocated = cursor;
        return;
      }
    };
    this.polling ??= poll().finally(() => {
      this.polling = undefined;
    });
    return this.polling;
  }

  offerRoom(): void {
    this.offers.ask();
  }

  repairBehind(): void {
    this.behind.ask();
  }

  /** Starts whatever is stored as still to be done, and that no living replica is doing. */
  async check(): Promise<void> {
    const { counts, version } = await this.context.store.usage.summary(topologySlot(this.name), [
      PENDING,
      BEHIND,
      ...WANTING_ROOM,
    ]);
    if (counts.has(PENDING)) await this.takeOverAbandoned();
    else {
      if (counts.has(BEHIND) && Date.now() > this.behindRepairedAt + RETRY_BEHIND_MS) this.repairBehind();
      // A replica may have died after it freed room, and before it offered that.
      if (
        WANTING_ROOM.some((term) => counts.has(term)) &&
        (version !== this.offered?.version || Date.now() >= this.offered.holdEnd)
      )
        this.offerRoom();
    }
  }

  private async takeOverAbandoned(): Promise<void> {
    const { store, topologies } = this.context;
    const before = this.watched;
    this.watched = new Map();
    for (const change of await readPendingChanges(store, this.name)) {
      const { id, heartbeat } = change;
      if (this.running.has(id)) continue;
      const known = before.get(id);
      const since = known && known.heartbeat === heartbeat ? known.since : Date.now();
      this.watched.set(id, { heartbeat, since });
      if (heartbeat !== undefined && Date.now() < since + ABANDONED_AFTER_MS) continue;
      const [topology, taken] = [await topologies.require(this.name), { ...change, heartbeat: (heartbeat ?? 0) + 1 }];
      if (await tryWrite(store, writeOfChange(this.name, change, taken)))
        this.inBackground(this.finish(topology, taken, { isResumed: true }));
    }
  }

  /** Runs the pass for a pending change, and keeps its record up to date meanwhile. */
  private finish(topology: TopologyVersion, first: PendingChange, scope: Scope): Promise<Report> {
    const { store } = this.context;
    const writes = new SerialQueue();
    let stored: PendingChange | undefined = first;
    const update = (change: (stored: PendingChange) => PendingChange | undefined): Promise<void> =>
      writes.run(async () => {
        // Another replica may be at work on it too. Whichever is done first removes it.
        while (stored) {
          const next = change(stored);
          const isWritten = await tryWrite(store, writeOfChange(this.name, stored, next));
          stored = isWritten ? next : (await readPendingChanges(store, this.name)).find(({ id }) => id === first.id);
          if (isWritten) return;
        }
      });
    const beat = (): void =>
      this.inBackground(update((change) => ({ ...change, heartbeat: (change.heartbeat ?? 0) + 1 })));
    const timer = setInterval(() => writes.isIdle && beat(), HEARTBEAT_MS).unref();
    const onAllocated = async (): Promise<void> => {
      if (!first.isAllocated) await update((change) => ({ ...change, isAllocated: true }));
    };
    const report = new Pass(this.crew, topology, { ...scope, from: first.from, onAllocated })
      .run()
      .finally(() => clearInterval(timer));
    this.running.set(first.id, report);
    // The answer need not wait for this. If the pass failed, the record stays, and the pass is run again.
    this.inBackground(report.then(() => update(() => undefined)).finally(() => this.running.delete(first.id)));
    return report;
  }

  private async offer(): Promise<void> {
    const { store, settings, topologies } = this.context;
    const { counts, version } = await store.usage.summary(topologySlot(this.name), WANTING_ROOM);
    let end = 0;
    if (counts.size > 0 && hasCapacities((await topologies.require(this.name)).graph)) {
      await this.crew.urgency.calm();
      await this.planner.run('offer', async (plan) => {
        const { line, unsettled } = await readDemand(store, this.name);
        await allocate(plan, { hit: [], line, unsettled, change: 'nothing' });
        end = holdEnd(line, settings.holdMs) > plan.now ? holdEnd(line, settings.holdMs) : 0;
      });
    }
    this.offered = { version, holdEnd: end || Infinity };
  }

  private async passOverBehind(): Promise<void> {
    this.behindRepairedAt = Date.now();
    const topology = await this.context.topologies.require(this.name);
    await new Pass(this.crew, topology, { from: topology.head.cursor }).run();
  }

  /** Work that runs once more whenever it is asked for, and never twice at a time. */
  private repeating(work: () => Promise<void>): { ask(): void; isIdle(): boolean } {
    let [isRunning, isAsked] = [false, false];
    const loop = async (): Promise<void> => {
      while (isAsked && !this.context.closing.aborted) {
        isAsked = false;
        const started = Date.now();
        await work().catch((error) => this.failed(error));
        await sleep(Math.min(Math.max(Date.now() - started, SHORTEST_REST_MS), LONGEST_REST_MS), 0, { ref: false });
      }
      isRunning = false;
    };
    const ask = (): void => {
      isAsked = true;
      if (!isRunning) void loop();
      isRunning = true;
    };
    return { ask, isIdle: () => !isRunning };
  }

  private inBackground(work: Promise<unknown>): void {
    work.catch((error) => this.failed(error));
  }

  private failed(error: unknown): void {
    if (!this.context.closing.aborted) this.context.observer.failed(error);
  }
}
