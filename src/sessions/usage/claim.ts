/**
 * Keeps the usage record in step with a session's log:
 *
 *   claim the shares that rise  →  append  →  release those that fall
 *
 * So the record covers the committed tree whatever crashes, and a claim fails if a link lacks the room or the topology
 * has moved on. Where the store can, and the change is small, all three are one transaction.
 */
import type { Graph } from '../../engine/graph/graph.js';
import type { Commit } from '../../store/store.js';
import type { Share, UsageResult, UsageUpdate } from '../../store/usage.js';
import { keyOf, sessionOwner } from '../records/codec.js';
import type { SessionHead } from '../records/sessions.js';
import type { PendingCommit } from '../session/pending-commit.js';
import type { SessionState } from '../session/state.js';
import { Holder, MOST_SHARES_AT_ONCE, type UsageContext } from './holder.js';
import { changesOf, differences, type ShareChanges, sharesOf } from './shares.js';
import { freshStamp, rankIn, rankOf, stampOf } from './stamps.js';
import { limitOf } from './terms.js';

/** Why a commit did not happen: another writer came first, or the usage record refused it. */
export type Setback = Pick<UsageResult, 'term'> & { refused: 'conflict' | NonNullable<UsageResult['refused']> };

/** The version of the topology that must still be the newest, and whose capacities count. */
export interface Fence {
  headText: string;
  graph: Graph;
}

export class Claim {
  readonly holder: Holder;
  /** What is left for the append to do. */
  private update?: UsageUpdate;

  private constructor(
    private readonly context: UsageContext,
    private readonly state: SessionState,
    /** The stamp that the record should have now, and the one that it gets. Without the latter, nothing is claimed. */
    private readonly stamps: { before: string; after?: string },
    private readonly changes: ShareChanges,
    /** Whether the record will be right once it has these changes. */
    private isExact: boolean,
  ) {
    this.holder = new Holder(context, state.address);
  }

  /** It stamps the pending head, if the record must change. With `rewrites`, the record is not trusted. */
  static of(context: UsageContext, pending: PendingCommit, graph: Graph | undefined, rewrites: boolean): Claim {
    const { state, head } = pending;
    const before = stampOf(state.head);
    const changes = changesOf(pending, graph);
    const adopts = graph !== undefined && head.stamp === undefined && !pending.isEmpty;
    const rank = rankOf(head);
    const isExact = !rewrites && !adopts && changes.shares !== undefined;
    if (isExact && changes.shares?.length === 0 && (!graph || rank === rankIn(before))) {
      return new Claim(context, state, { before, after: undefined }, changes, true);
    }
    head.stamp = freshStamp(rank);
    return new Claim(context, state, { before, after: head.stamp }, changes, isExact);
  }

  /** For a session that is about to be stored, with the stamp that its head has. */
  static first(context: UsageContext, state: SessionState, graph?: Graph): Claim {
    const shares = differences(new Map(), sharesOf(state, graph));
    const stamps = { before: '', after: stampOf(state.head) || undefined };
    return new Claim(context, state, stamps, { shares }, true);
  }

  /** Whether `take` will claim by itself, or leave that to the append. */
  get isSeparate(): boolean {
    const { shares = [] } = this.changes;
    const isSmall = this.isExact && shares.length <= MOST_SHARES_AT_ONCE;
    return this.stamps.after !== undefined && !(isSmall && this.context.store.appendWith);
  }

  async take(fence?: Fence): Promise<Setback | undefined> {
    const { holder, stamps } = this;
    const ifHead = fence?.headText;
    if (stamps.after === undefined && !fence) return undefined;
    const shares = (this.changes.shares ?? []).map((share) => limited(share, fence?.graph));
    if (this.isSeparate) {
      const result = await holder.claim(rankIn(stamps.after as string), shares, ifHead);
      this.isExact &&= result.previous === stamps.before;
      return setbackIn(result);
    }
    if (!this.context.store.appendWith) return setbackIn(await holder.update({ ifHead, shares: [] }));
    this.update = { key: holder.key, holder: holder.item, ifHead, ifStamp: stamps.before, stamp: stamps.after, shares };
    return undefined;
  }

  async append(key: string, commit: Commit): Promise<Setback | undefined> {
    const { update, context } = this;
    const { store, loads } = context;
    const result = await (update && store.appendWith
      ? store.appendWith(key, commit, update)
      : store.append(key, commit));
    if (typeof result === 'boolean') return result ? undefined : { refused: 'conflict' };
    loads?.note(this.holder.key, result);
    return setbackIn(result);
  }

  /** Call it once the state has moved. `before` is the head that it had. */
  async release(graph?: Graph, before?: SessionHead): Promise<void> {
    const { holder, state, stamps, changes } = this;
    const { shares = [] } = changes;
    changes.committed?.();
    if (holder.claimed !== undefined && stamps.after !== undefined) {
      const falling = before ? shares : [];
      if (this.isExact) await holder.release(holder.claimed, stamps.after, falling);
      else await holder.rewrite(holder.claimed, stamps.after, sharesOf(state, graph));
    }
    const { topology, bandwidth, waiting, blockedCount } = state.head;
    const hasFreed =
      before?.bandwidth !== undefined &&
      (before.bandwidth !== bandwidth || before.protected || shares.some(([, amount]) => amount === null));
    // Room may have been freed between a new waiter's step and its append, when nobody could know that it waits.
    const hasNewWaiter = waiting && blockedCount !== before?.blockedCount;
    if (topology !== undefined && stamps.after && (hasFreed || hasNewWaiter)) this.context.loads?.freed(topology);
  }
}

function limited(share: Share, graph?: Graph): Share {
  const limit = share[1] && graph ? limitOf(graph, share[0]) : Infinity;
  return limit === Infinity ? share : [share[0], share[1], limit];
}

const setbackIn = ({ refused, term }: UsageResult): Setback | undefined => refused && { refused, term };

/**
 * Claims and appends a session that is not stored yet. There is no head to fence, so a separate claim goes with a
 * ticket: whoever takes the claim for abandoned withdraws that first, and the append then fails.
 */
export async function storeFirst(
  context: UsageContext,
  state: SessionState,
  commit: Commit,
  graph?: Graph,
  fence?: Fence,
): Promise<Setback | undefined> {
  const { store } = context;
  const key = keyOf(sessionOwner(state.name));
  const claim = Claim.first(context, state, graph);
  const ticket = claim.isSeparate ? state.head.id : undefined;
  if (ticket) await store.enlist(key, ticket);
  const setback = (await claim.take(fence)) ?? (await claim.append(key, { ticket, ...commit }));
  if (!setback) await claim.release(graph);
  if (setback && ticket) await store.delist(key, ticket);
  // A stamp is in the way when a backup brings back a session that was lost.
  if (setback && (ticket || setback.refused === 'stamp')) await claim.holder.drop();
  return setback?.refused === 'stamp' ? storeFirst(context, state, commit, graph, fence) : setback;
}
