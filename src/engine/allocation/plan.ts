import type { Diff } from '../../protocol/sessions.js';
import type { Load, Request, Step } from '../contract.js';
import type { Graph, GraphChange } from '../graph/graph.js';
import { isVisible } from '../tree.js';
import { addTo } from '../uses.js';
import type { MemberWay } from '../ways.js';
import { Draft, type Progress, type Stream } from './draft.js';
import type { Place } from './line.js';
import { limitOf, type Reservations, sharesCapacity } from './reservations.js';

/** A session that has room on one direction. */
export interface Holder {
  name: string;
  priority: number;
  /** In bit/s. */
  amount: number;
  created: Stream['created'];
  isProtected: boolean;
}

/**
 * The sessions of one topology, as a plan sees them. The answers may take time, but must follow from the committed
 * sessions alone. Then the same network always gives the same plan, whether these are real, a preview or a test's.
 */
export interface Streams {
  /** Each stays as it is until it is committed. One that is gone, cannot be read, or is busy and not `urgent` is left out. */
  open(names: readonly string[], isUrgent: boolean): Promise<Stream[]>;
  /** The committed sessions that have room on the direction with this key. */
  holders(key: string): Promise<Holder[]>;
  /** Runs an engine on the draft. Undefined when a repair fails, which leaves the session as it is. It throws a request's `Refusal`. */
  step(draft: Draft, request: Request): Promise<Step | undefined>;
  /** See `findFirstWay`. */
  findWay(
    draft: Draft,
    members: readonly string[],
    load: Load,
    closed: readonly number[],
  ): Promise<MemberWay | undefined>;
  /** True once a later failure waits. Streams are then moved no more: its own plan goes on with that. */
  readonly isHurried: boolean;
  /** Commits all of these together. Watchers get their diffs in this order. */
  commit(drafts: readonly Draft[]): Promise<void>;
}

export interface Network {
  graph: Graph;
  /** The plan's own. It changes them. */
  reservations: Reservations;
  /** In ms since 1970. */
  now: number;
  holdMs: number;
}

interface Terms {
  load?: Partial<Load>;
  /** How far the step brings the tree. */
  progress?: Progress;
  /** Of its diff, if that is not the request's. */
  cause?: Diff['cause'];
}

/** A change in which no link got better, so that a repair only replaces what broke. */
const NOTHING_BETTER: GraphChange = { improved: [], worsened: [] };
/** So that putting a thousand diffs in order stays quick. */
const MOST_ORDERING_ROUNDS = 8;

/** Steps of several sessions that are not committed yet, and the reservations as they would be after them. */
export class Plan {
  readonly graph: Graph;
  readonly reservations: Reservations;
  readonly now: number;
  readonly holdMs: number;
  /** The places in line of each session that it has opened. They outlast a commit. */
  readonly places = new Map<string, Place[]>();
  /** The sessions that any of its steps has left unsettled. */
  readonly unsettled = new Map<string, Pick<Holder, 'name' | 'priority'>>();
  /** The open sessions, in the order of their last change. */
  private drafts = new Map<string, Draft>();
  private readonly committedHolders = new Map<string, Holder[]>();

  constructor(
    network: Network,
    readonly streams: Streams,
  ) {
    ({ graph: this.graph, reservations: this.reservations, now: this.now, holdMs: this.holdMs } = network);
  }

  get openCount(): number {
    return this.drafts.size;
  }

  get opened(): Draft[] {
    return [...this.drafts.values()];
  }

  /** Of a session that is open. */
  get(name: string): Draft | undefined {
    return this.drafts.get(name);
  }

  /** Gives the drafts of those that could be opened, in the same order. */
  async open(names: readonly string[], isUrgent = false): Promise<Draft[]> {
    const closed = [...new Set(names)].filter((name) => !this.drafts.has(name));
    if (closed.length > 0) for (const stream of await this.streams.open(closed, isUrgent)) this.put(Draft.of(stream));
    return names.flatMap((name) => this.drafts.get(name) ?? []);
  }

  /** The draft after a request, under the plan's reservations. The plan is not changed until that is `put`. */
  async try(draft: Draft, request: Request, { load, progress, cause = request.cause }: Terms = {}): Promise<Draft> {
    const step = await this.streams.step(draft, { ...request, load: { ...this.reservations.on(this.graph), ...load } });
    return step ? draft.after(step, cause, this.now, progress) : draft;
  }

  /** Replaces what is broken, and serves no member that was waiting. With `improves`, it also takes up better links. */
  repair(
    draft: Draft,
    { load, cause, improves, ...flags }: Terms & { improves?: boolean; isMinimal?: boolean; strict?: boolean },
  ): Promise<Draft> {
    const missed = draft.progress === 'current' ? undefined : draft.stream.missed;
    const isAll = improves || !missed || (missed.change?.improved.length === 0 && !missed.change.mayBecomeSymmetric);
    const change = missed && isAll ? missed.change : NOTHING_BETTER;
    return this.try(
      draft,
      { cause: 'topology', change, ...flags, admit: sharesCapacity(draft.definition, this.graph) ? [] : undefined },
      { load, cause, progress: isAll ? 'current' : 'repaired' },
    );
  }

  /** The draft with the paths that these members can get now. It is the same draft if they get none. */
  async offer(draft: Draft, admit: readonly string[], load?: Partial<Load>): Promise<Draft> {
    const { missed } = draft.stream;
    const cause = missed && missed.change?.improved.length !== 0 ? 'topology' : 'capacity';
    const served = await this.try(draft, { cause: 'capacity', admit }, { cause, load });
    return admit.some((id) => served.waits.get(id)?.hasPath !== draft.waits.get(id)?.hasPath) ? served : draft;
  }

  /** The sessions that have room on the direction with this key, as the plan stands. */
  async holders(key: string): Promise<Holder[]> {
    if (!this.committedHolders.has(key)) this.committedHolders.set(key, await this.streams.holders(key));
    const holders = new Map(this.committedHolders.get(key)?.map((holder) => [holder.name, holder]));
    for (const { name, priority, definition, stream, rises } of this.drafts.values()) {
      const rise = rises.get(key);
      if (rise === undefined) continue;
      const amount = (holders.get(name)?.amount ?? 0) + rise;
      holders.set(name, {
        name,
        priority,
        amount,
        created: stream.created,
        isProtected: definition.protected === true,
      });
    }
    return [...holders.values()].filter(({ amount }) => amount > 0);
  }

  /** Puts the draft, unless that would make a direction overfull. */
  putIfFits(draft: Draft): boolean {
    const present = this.get(draft.name) as Draft;
    const fits = [...new Set([...present.rises.keys(), ...draft.rises.keys()])].every((key) => {
      const rise = (draft.rises.get(key) ?? 0) - (present.rises.get(key) ?? 0);
      return rise <= 0 || this.reservations.get(key) + rise <= limitOf(this.graph, key);
    });
    if (fits) this.put(draft);
    return fits;
  }

  put(draft: Draft): Draft {
    if (this.drafts.get(draft.name) === draft) return draft;
    const { reservations } = this;
    for (const [key, rise] of this.drafts.get(draft.name)?.rises ?? [])
      reservations.set(key, reservations.get(key) - rise);
    for (const [key, rise] of draft.rises) reservations.set(key, reservations.get(key) + rise);
    this.drafts.delete(draft.name);
    this.drafts.set(draft.name, draft);
    this.places.set(draft.name, draft.places);
    if (draft.isUnsettled) this.unsettled.set(draft.name, { name: draft.name, priority: draft.priority });
    return draft;
  }

  /** Watchers get its diff after those of the others, where that leaves no link overfull. */
  moveToEnd(name: string): void {
    const draft = this.get(name) as Draft;
    this.drafts.delete(name);
    this.drafts.set(name, draft);
  }

  /** Gives the function that takes back all that is `put` from now on. Nothing may be committed in between. */
  savepoint(): () => void {
    const saved = new Map(this.drafts);
    return () => {
      for (const draft of this.opened) {
        const before = saved.get(draft.name) ?? Draft.of(draft.stream);
        if (before !== draft) this.put(before);
      }
      this.drafts = new Map([...saved, ...this.drafts]);
    };
  }

  /** Commits and closes all sessions. With `isReady`, only those that pass it and need no room that the others free. */
  async commit(isReady?: (draft: Draft) => boolean): Promise<void> {
    const all = this.opened;
    const fitting = this.inSafeOrder(isReady ? all.filter(isReady) : all);
    const drafts = isReady ? fitting : [...new Set([...fitting, ...all])];
    for (const { name, rises } of drafts) {
      this.drafts.delete(name);
      for (const key of rises.keys()) this.committedHolders.delete(key);
    }
    // A victim may have got the same tree back since.
    const hasDiff = (victim: string): boolean =>
      drafts.some((draft) => draft.name === victim && draft.net && isVisible(draft.net.step, draft.stream.tree));
    await this.streams.commit(
      drafts.map((draft) => (draft.preempted.length > 0 ? draft.having(draft.preempted.filter(hasDiff)) : draft)),
    );
  }

  /** Those of the drafts that can be carried out one after another with no link overfull in between, in that order. */
  private inSafeOrder(drafts: Draft[]): Draft[] {
    const pending = new Map<string, number>();
    for (const { rises } of this.drafts.values()) for (const [key, rise] of rises) addTo(pending, key, rise);
    const fits = ([key, rise]: [string, number]): boolean =>
      rise < 0 || this.reservations.get(key) - (pending.get(key) ?? 0) + rise <= limitOf(this.graph, key);
    const order = new Set<Draft>();
    for (let round = 0; round < MOST_ORDERING_ROUNDS && order.size < drafts.length; round++) {
      for (const draft of drafts) {
        if (order.has(draft) || ![...draft.rises].every(fits)) continue;
        order.add(draft);
        for (const [key, rise] of draft.rises) addTo(pending, key, -rise);
      }
    }
    return [...order];
  }
}
