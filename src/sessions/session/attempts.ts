import { setTimeout as sleep } from 'node:timers/promises';
import type { Reservations } from '../../engine/allocation/reservations.js';
import { limitOf } from '../../engine/allocation/reservations.js';
import { DIRECTION_KEY_START } from '../../engine/graph/cables.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Refused, Write } from '../../store/store.js';
import type { Row } from '../../store/usage.js';
import type { Context } from '../context.js';
import { damaged, sessionOwner } from '../records/codec.js';
import type { TopologyVersion } from '../topology/cache.js';
import type { Freshness } from '../usage/loads.js';
import { UNSETTLED, WAITING } from '../usage/terms.js';

/** After this many refusals for room, the links that refuse count as full for the remaining attempts. */
const REFUSALS_BEFORE_AVOIDING = 4;
const MOST_REFUSALS = 64;
/** A step is outrun when the topology changes under it this often, or once while it takes this long. */
const [MOST_TOPOLOGY_CHANGES, LONG_ATTEMPT_MS] = [3, 100];
const SHORTEST_LEASE_MS = 100;
const WAIT_FOR_LEASE_MS = 2;

/** What a commit is for. Of two writers that want a lease, a `repair` goes first, and else the one that began first. */
export type Purpose = 'request' | 'repair' | 'offer';

/** The one way to commit sessions. It also keeps what one commit's failed attempts tell its next. */
export class Attempts {
  /** Why the last attempt failed. */
  refused?: Refused['refused'];
  private readonly began = Date.now();
  private started = 0;
  private topologyChanges = 0;
  private refusals = 0;
  private avoided?: Set<string>;

  constructor(
    private readonly context: Context,
    private readonly purpose: Purpose,
    private freshness: Freshness = 'recent',
  ) {}

  /** The topology changes faster than the step is made. */
  get isOutrun(): boolean {
    return this.topologyChanges >= MOST_TOPOLOGY_CHANGES;
  }

  /** Call it before each attempt's steps. */
  begin(): void {
    this.started = performance.now();
  }

  async reservations({ name }: TopologyVersion): Promise<Reservations> {
    const reservations = await this.context.loads.of(name, this.freshness);
    if (!this.avoided) return reservations;
    const copy = reservations.copy();
    for (const key of this.avoided) copy.set(key, Number.MAX_SAFE_INTEGER ** 2);
    return copy;
  }

  /** True when the step must be made again: a load that may be stale is no reason to keep a member waiting. */
  doubtsLoad(): boolean {
    const doubts = this.freshness === 'recent';
    this.freshness = 'current';
    return doubts;
  }

  /**
   * The version of the topology that the commit checks. An outrun step is kept: it is committed against the newest
   * version, as `isBehind`, and repaired afterwards. Its request came before that version did, so no promise is broken.
   */
  checked(topology: TopologyVersion): TopologyVersion | Promise<TopologyVersion> {
    return this.isOutrun ? this.context.topologies.require(topology.name) : topology;
  }

  /** Writes all of these, if no head has moved, the topology is still this one and the links have room. Else nothing. */
  async commit(writes: Write[], topology?: TopologyVersion): Promise<boolean> {
    const { store, observer, loads, reconcilers } = this.context;
    const started = performance.now();
    const since = this.purpose === 'repair' ? 1 : this.began;
    const lease = { since, holdMs: SHORTEST_LEASE_MS + Math.ceil(3 * (started - this.started)) };
    const limit = topology && ((term: string): number => limitOf(topology.graph, term));
    const transaction = { writes, slotHead: topology?.headText, limitOf: limit, lease };
    let result = await store.commit(transaction);
    while (result.refused === 'lease') result = await sleep(WAIT_FOR_LEASE_MS).then(() => store.commit(transaction));
    this.refused = result.refused;
    if (result.refused) {
      this.note(result);
      return false;
    }
    observer.committed((performance.now() - started) / 1000);
    this.refusals = 0;
    if (!topology) return true;
    loads.note(topology.name, result);
    if (this.purpose === 'request' && writes.some(mayServeWaiters)) reconcilers.of(topology.name).offerRoom();
    return true;
  }

  private note(result: Refused): void {
    if (result.refused === 'damaged')
      throw damaged(sessionOwner(result.key.split('\u0001session/')[1] ?? result.key), 'its log takes no entry');
    if (result.refused === 'head') this.context.observer.conflicted();
    if (result.refused === 'slot-head') {
      this.topologyChanges += performance.now() - this.started > LONG_ATTEMPT_MS ? MOST_TOPOLOGY_CHANGES : 1;
    }
    if (result.refused !== 'limit') return;
    this.freshness = 'current';
    if (++this.refusals > REFUSALS_BEFORE_AVOIDING) this.avoided = (this.avoided ?? new Set()).add(result.term);
    if (this.refusals <= MOST_REFUSALS) return;
    throw new Refusal(
      'rate-limited',
      `Other sessions took the room on ${MOST_REFUSALS} paths in turn. Nothing was changed: try again.`,
    );
  }
}

const reserves = ([term, , amount]: Row): boolean => amount > 0 && term.startsWith(DIRECTION_KEY_START);

/** A new waiter counts too: room may have been freed between its step and its commit, when nobody knew that it waits. */
export const mayServeWaiters = ({ rows }: Write): boolean =>
  rows !== undefined &&
  (rows.removed.some((row) => reserves(row) || row[0] === WAITING) ||
    rows.added.some(([term]) => term === WAITING || term === UNSETTLED));
