import { setTimeout as sleep } from 'node:timers/promises';
import { quote, Refusal } from '../../protocol/refusal.js';
import { type Commit, isUnavailable } from '../../store/store.js';
import { Turnstile } from '../paced.js';
import {
  decodeEntry,
  decodeHead,
  type Entry,
  entriesAfter,
  entriesBetween,
  keyOf,
  type Owner,
  sessionOwner,
  versionOf,
} from '../records/codec.js';
import { decodeStep, type SessionHead } from '../records/sessions.js';
import type { Context } from '../settings.js';
import type { Claim, Setback } from '../usage/claim.js';
import type { Feed } from './feed.js';
import { deletedFrame, snapshotFrame } from './frames.js';
import { SessionState } from './state.js';

type Position = Pick<SessionState, 'head' | 'headText'>;

const MOST_ENTRIES_REPLAYED = 1000;
const SHORTEST_LEASE_MS = 100;
const WAIT_FOR_LEASE_MS = 2;

/**
 * Redis answers many loads at once. If all were decoded and stepped in one turn, other requests would wait, and Redis
 * and this process would take turns to be idle.
 */
const loading = new Turnstile();

export function noSuchSession(name: string): Refusal {
  const detail = `There is no session ${quote(name)}. Create it with PUT, or list the sessions with GET /v1/sessions.`;
  return new Refusal('no-such-session', detail);
}

/**
 * A session's log in the store, and the committed state that is cached from it. What other replicas wrote goes to the
 * feed as it is applied, so the stream has no gap and no repeat.
 */
export class SessionLog {
  readonly owner: Owner;
  readonly key: string;
  state?: SessionState;
  private unloaded?: Position;

  constructor(
    private readonly context: Context,
    name: string,
    private readonly feed: Feed,
  ) {
    this.owner = sessionOwner(name);
    this.key = keyOf(this.owner);
  }

  require(): SessionState {
    if (!this.state) throw noSuchSession(this.owner.name);
    return this.state;
  }

  /** Where it stands in the log, also while only the head is in memory. */
  get position(): Position | undefined {
    return this.state ?? this.unloaded;
  }

  /** Frees the state. The next load gives the feed all that was written since. */
  unload(): void {
    if (this.state) this.unloaded = { head: this.state.head, headText: this.state.headText };
    this.state = undefined;
  }

  /**
   * After a conflict, the state has caught up with the writer that came first. `began` is when the write did, which
   * decides who gets the lease. `stepStarted` is when this attempt did, which tells how long the next may need.
   */
  async append(commit: Commit, claim: Claim, began: number, stepStarted: number): Promise<Setback | undefined> {
    const { observer } = this.context;
    const started = performance.now();
    commit.lease = { since: began, holdMs: SHORTEST_LEASE_MS + Math.ceil(3 * (started - stepStarted)) };
    for (; ; await sleep(WAIT_FOR_LEASE_MS)) {
      const setback = await claim.append(this.key, commit);
      if (!setback) observer.committed((performance.now() - started) / 1000);
      if (setback?.refused !== 'conflict') return setback;
      observer.conflicted();
      await this.catchUp();
      if (this.state?.headText !== commit.expected) return setback;
    }
  }

  async catchUp(): Promise<void> {
    try {
      if (!(await this.replay())) await this.reload();
    } catch (error) {
      if (error instanceof Refusal && !isUnavailable(error)) {
        this.state = this.unloaded = undefined;
        this.feed.end(error);
      }
      throw error;
    }
  }

  /** After this process or another has removed the log. */
  forget(): void {
    this.state = this.unloaded = undefined;
    this.feed.publish(deletedFrame(this.owner.name));
    this.feed.end();
  }

  /** The diffs after a cursor, up to the state's version; undefined when they are not all kept, or never were. */
  async history(since: string | undefined, limit: number, { head } = this.require()): Promise<Entry[] | undefined> {
    if (since === head.cursor) return [];
    const after = since === undefined ? 0 : versionOf(since);
    if (after === undefined || (since !== undefined && after >= head.version)) return undefined;
    const texts = (await this.context.store.read(this.key, after, limit))?.entries ?? [];
    if (texts.length === 0) return since === undefined ? [] : undefined;
    const entries = entriesAfter(this.owner, since ?? decodeEntry(this.owner, texts[0]).previous, texts);
    return entries?.filter(({ cursor }) => (versionOf(cursor) as number) <= head.version);
  }

  /** False when entries alone do not lead to the head. */
  private async replay(): Promise<boolean> {
    const { state, owner } = this;
    const page = state && (await this.context.store.read(this.key, state.head.version, MOST_ENTRIES_REPLAYED));
    if (!state || !page) return false;
    if (page.head === state.headText) return true;
    const head = decodeHead<SessionHead>(owner, page.head);
    const entries = entriesBetween(owner, state.head.cursor, head.cursor, page.entries);
    if (!entries || head.revision !== state.head.revision) return false;
    for (const entry of entries) state.apply(decodeStep(entry), entry);
    state.head = head;
    state.headText = page.head;
    for (const entry of entries) this.feed.publishDiff(owner.name, entry);
    return true;
  }

  private async reload(): Promise<void> {
    const loaded = await this.context.store.load(this.key);
    await loading.pass();
    const fresh = loaded && SessionState.load(this.owner.name, loaded);
    const stale = this.position;
    if (!fresh || fresh.head.id !== stale?.head.id) this.forget();
    else if (this.feed.isWatched) {
      const missed = await this.between(stale, fresh);
      for (const entry of missed ?? []) this.feed.publishDiff(fresh.name, entry);
      if (!missed) this.feed.publish(snapshotFrame(fresh), fresh.head.cursor);
    }
    this.state = fresh;
    this.unloaded = undefined;
  }

  /** The diffs that lead from one state to another, if they are all kept. */
  private async between(stale: Position, fresh: SessionState): Promise<Entry[] | undefined> {
    const missed: Entry[] = [];
    for (let { cursor } = stale.head; cursor !== fresh.head.cursor; cursor = missed[missed.length - 1].cursor) {
      const page = await this.history(cursor, MOST_ENTRIES_REPLAYED, fresh);
      if (!page?.length) return undefined;
      missed.push(...page);
    }
    return missed;
  }
}
