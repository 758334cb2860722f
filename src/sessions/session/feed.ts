import type { Refusal } from '../../protocol/refusal.js';
import type { Entry } from '../records/codec.js';
import { diffFrame } from './frames.js';

/** Takes the frames of one session. */
export interface Watcher {
  /** False once it has stopped, or its socket has closed. */
  readonly active: boolean;
  /** False when a catch-up should wait for `drained`. */
  readonly hasRoom: boolean;
  /** Whether it wants each diff's time and trigger. */
  readonly detail: boolean;
  /** `cursor` is where it could resume from after this frame. */
  send(frame: Buffer, cursor?: string): void;
  drained(): Promise<void>;
  /** No more frames will come: the session was deleted, or cannot be read. */
  ended(refusal?: Refusal): void;
}

/** The watchers that are up to date with a session's committed state. */
export class Feed {
  private readonly watchers = new Set<Watcher>();
  private stopListening?: () => void;

  constructor(private readonly listen: () => (() => void) | undefined) {}

  get isWatched(): boolean {
    return this.watchers.size > 0;
  }

  add(watcher: Watcher): void {
    if (!this.isWatched) this.stopListening = this.listen();
    this.watchers.add(watcher);
  }

  remove(watcher: Watcher): void {
    if (this.watchers.delete(watcher) && !this.isWatched) this.stopListening?.();
  }

  /** Encodes the frame once, for all. */
  publish(frame: string, cursor?: string): void {
    if (!this.isWatched) return;
    const bytes = Buffer.from(frame);
    for (const watcher of this.watchers) watcher.send(bytes, cursor);
  }

  /** Encodes the diff once with its detail and once without, as they are needed. `frame` is the latter, if it is at hand. */
  publishDiff(session: string, entry: Entry, frame?: string): void {
    const forms: (Buffer | undefined)[] = [];
    for (const watcher of this.watchers) {
      const form = Number(watcher.detail);
      forms[form] ??= Buffer.from((!watcher.detail && frame) || diffFrame(session, entry, watcher.detail));
      watcher.send(forms[form], entry.cursor);
    }
  }

  end(refusal?: Refusal): void {
    for (const watcher of [...this.watchers]) {
      this.remove(watcher);
      watcher.ended(refusal);
    }
  }
}
