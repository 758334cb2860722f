import { quote, Refusal } from '../../protocol/refusal.js';
import { isUnavailable, type Loaded } from '../../store/store.js';
import type { Context } from '../context.js';
import {
  decodeEntry,
  decodeHead,
  type Entry,
  entriesAfter,
  entriesBetween,
  type Owner,
  sessionOwner,
  versionOf,
} from '../records/codec.js';
import { isTicket, pointerIn, sessionKey } from '../records/directory.js';
import type { SessionHead } from '../records/sessions.js';
import { Turnstile } from '../scheduling/paced.js';
import { noSuchTopology } from '../topology/cache.js';
import type { Feed } from './feed.js';
import { deletedFrame, snapshotFrame } from './frames.js';
import { SessionState } from './state.js';

type Position = Pick<SessionState, 'head' | 'headText'>;

const MOST_ENTRIES_REPLAYED = 1000;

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
  /** Where it was last found. */
  key: string;
  state?: SessionState;
  private unloaded?: Position;

  constructor(
    private readonly context: Context,
    name: string,
    private readonly feed: Feed,
  ) {
    this.owner = sessionOwner(name);
    this.key = sessionKey(name);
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
    if (isTicket(page.head) || pointerIn(page.head)) return false;
    const head = decodeHead<SessionHead>(owner, page.head);
    const entries = entriesBetween(owner, state.head.cursor, head.cursor, page.entries);
    if (!entries || head.revision !== state.head.revision) return false;
    for (const entry of entries) state.replay(entry);
    state.head = head;
    state.headText = page.head;
    for (const entry of entries) this.feed.publishDiff(owner.name, entry);
    return true;
  }

  private async reload(mayMigrate = true): Promise<void> {
    const loaded = await this.find();
    await loading.pass();
    const fresh = loaded && SessionState.load(this.owner.name, loaded);
    if (fresh?.head.topology !== undefined && this.key === sessionKey(fresh.name)) {
      // A replica of an earlier release has created it since the last migration.
      if (mayMigrate) return this.context.migrate().then(() => this.reload(false));
      throw noSuchTopology(fresh.head.topology);
    }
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

  /** Looks where it was last found, and else follows its pointer. */
  private async find(): Promise<Loaded | undefined> {
    const { name } = this.owner;
    const loadAt = async (key: string): Promise<Loaded | undefined> => {
      this.key = key;
      const loaded = await this.context.store.load(key);
      return isTicket(loaded?.head) ? undefined : loaded;
    };
    const loaded =
      (this.key === sessionKey(name) ? undefined : await loadAt(this.key)) ?? (await loadAt(sessionKey(name)));
    const pointer = pointerIn(loaded?.head);
    return pointer ? loadAt(sessionKey(name, pointer.topology)) : loaded;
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
