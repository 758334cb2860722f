import type { Refusal } from '../../protocol/refusal.js';
import type { Watcher, Watching } from '../../sessions/api/watching.js';
import type { Metrics } from '../metrics.js';
import type { Outbox } from './outbox.js';

/** One connection following one session. */
export class SocketWatcher implements Watcher {
  private stopped = false;

  constructor(
    private readonly session: string,
    private readonly outbox: Outbox,
    private readonly watching: Watching,
    private readonly metrics: Metrics,
    private readonly onEnd: (refusal?: Refusal) => void,
  ) {
    metrics.watchers.inc();
  }

  get active(): boolean {
    return !this.stopped && this.outbox.isOpen;
  }

  get hasRoom(): boolean {
    return this.outbox.hasRoom;
  }

  /** Resolves once it has caught up. */
  async start(since?: string, topology?: string): Promise<void> {
    try {
      await this.watching.follow(this.session, this, since, topology);
    } catch (error) {
      this.stop();
      throw error;
    }
  }

  stop(): void {
    if (this.stopped) return;
    this.stopped = true;
    this.metrics.watchers.dec();
    this.watching.unfollow(this.session, this);
  }

  get detail(): boolean {
    return this.outbox.detail;
  }

  send(frame: Buffer, cursor?: string): void {
    this.outbox.send(frame, cursor);
  }

  drained(): Promise<void> {
    return this.outbox.drained();
  }

  ended(refusal?: Refusal): void {
    this.stop();
    this.onEnd(refusal);
  }
}
