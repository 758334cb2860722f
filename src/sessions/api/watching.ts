import type { Refusal } from '../../protocol/refusal.js';
import { headAt } from '../../store/store.js';
import type { Context } from '../context.js';
import { ignoreDamage, keyOf, topologyOwner } from '../records/codec.js';
import type { Watcher } from '../session/feed.js';
import { deletedFrame, diffFrame, snapshotFrame } from '../session/frames.js';
import { noSuchSession } from '../session/log.js';
import type { Registry } from '../session/registry.js';
import type { Session } from '../session/session.js';
import type { SessionState } from '../session/state.js';
import { noSuchTopology } from '../topology/cache.js';
import { sessionsWith } from '../usage/lookup.js';
import { SESSIONS } from '../usage/terms.js';

export type { Watcher };

/** Called with a session's name when it is created, and with none when it is time to list them again. */
export type NewSessionListener = (session?: string) => void;

const CATCH_UP_PAGE = 200;

/** Starts and stops watchers. */
export class Watching {
  private readonly newSessionListeners = new Map<string, Set<NewSessionListener>>();

  constructor(
    private readonly context: Context,
    private readonly registry: Registry,
  ) {}

  /**
   * Sends the missed diffs, or else a snapshot, and then adds the watcher to the feed. One task in the session's queue
   * both sends the last of those frames and adds the watcher, so no write falls between the two.
   * With `topology`, a session on any other topology counts as absent.
   */
  async follow(name: string, watcher: Watcher, since?: string, topology?: string): Promise<void> {
    let position = since;
    /** The id of the session that the first task found. */
    let followed: string | undefined;
    const catchUp = async (session: Session, state: SessionState): Promise<boolean> => {
      followed ??= state.head.id;
      if (followed !== state.head.id || (topology !== undefined && state.head.topology !== topology)) {
        throw noSuchSession(name);
      }
      // Damage in old history need not stop a watcher: the state is whole, and a snapshot gives it.
      const missed =
        position === undefined ? undefined : await session.log.history(position, CATCH_UP_PAGE).catch(ignoreDamage);
      if (!missed) {
        if (!watcher.hasRoom) return false;
        watcher.send(Buffer.from(snapshotFrame(state)), state.head.cursor);
        position = state.head.cursor;
      }
      for (const entry of missed ?? []) {
        if (!watcher.hasRoom) break;
        watcher.send(Buffer.from(diffFrame(name, entry, watcher.detail)), entry.cursor);
        position = entry.cursor;
      }
      if (position !== state.head.cursor) return false;
      if (watcher.active) session.feed.add(watcher);
      return true;
    };
    try {
      for (let caughtUp = false; !caughtUp && watcher.active; ) {
        if (!watcher.hasRoom) await watcher.drained();
        const session = this.registry.take(name);
        caughtUp = await session.read((state) => catchUp(session, state));
      }
    } catch (error) {
      if (position === since || (error as Refusal).code !== 'no-such-session') throw error;
      // It ended while its diffs were being sent.
      watcher.send(Buffer.from(deletedFrame(name)));
      watcher.ended();
    }
  }

  unfollow(name: string, watcher: Watcher): void {
    const session = this.registry.peek(name);
    if (!session) return;
    session.feed.remove(watcher);
    this.registry.release(session);
  }

  /** Of a session that is being followed. */
  topologyOf(name: string): string | undefined {
    return this.registry.peek(name)?.log.position?.head.topology;
  }

  async sessionsOn(topology: string): Promise<string[]> {
    const { store } = this.context;
    if ((await headAt(store, keyOf(topologyOwner(topology)))) === undefined) throw noSuchTopology(topology);
    return [...(await sessionsWith(store, topology, [SESSIONS])).keys()];
  }

  /** Returns how to stop. */
  onNewSession(topology: string, listener: NewSessionListener): () => void {
    const listeners = this.newSessionListeners.get(topology) ?? new Set();
    this.newSessionListeners.set(topology, listeners.add(listener));
    const stop = this.context.store.notifier?.listen(keyOf(topologyOwner(topology)), (name) => {
      if (name !== '') listener(name);
    });
    return () => {
      stop?.();
      if (listeners.delete(listener) && listeners.size === 0) this.newSessionListeners.delete(topology);
    };
  }

  announce(topology: string, session: string): void {
    for (const listener of this.newSessionListeners.get(topology) ?? []) listener(session);
    this.context.store.notifier?.notify(keyOf(topologyOwner(topology)), session);
  }

  /** Makes up for lost notifications. */
  recheckNewSessions(): void {
    for (const listeners of this.newSessionListeners.values()) for (const listener of listeners) listener();
  }
}
