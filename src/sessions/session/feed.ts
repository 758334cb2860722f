import type { Refusal } from '../../protocol/refusal.js';

/** Takes the frames of one session. */
export interface Watcher {
  /** False once it has stopped, or its socket has closed. */
  readonly active: boolean;
  /** False when a catch-up should wait for `drained`. */
  readonly hasRoom: boolean;
  send(frame: Buffer): void;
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
  publish(frame: string): void {
    if (!this.isWatched) return;
    const bytes = Buffer.from(frame);
    for (const watcher of this.watchers) watcher.send(bytes);
  }

  end(refusal?: Refusal): void {
    for (const watcher of [...this.watchers]) {
      this.remove(watcher);
      watcher.ended(refusal);
    }
  }
}
