import { setTimeout as sleep } from 'node:timers/promises';
import type { ServerFrame } from '../../protocol/frames.js';
import type { Metrics } from '../metrics.js';
import type { Variables } from '../variables.js';
import type { Channel } from './channels.js';

export const CLOSE = { done: 1000, shuttingDown: 1001, doNotRetry: 1008, tryAgain: 1013 } as const;

const DRAIN_POLL_MS = 10;
const LONGEST_STALL_MS = 30_000;

/** The sending side of a connection. It never waits for a reader: one that falls too far behind is closed, and resumes. */
export class Outbox {
  private readonly heartbeat: NodeJS.Timeout;
  private readonly limit: number;
  /** The largest frame since the buffer was last empty. One big snapshot does not make a reader slow. */
  private allowance = 0;

  constructor(
    private readonly channel: Channel,
    /** Whether its reader wants each diff's time and trigger. */
    readonly detail: boolean,
    variables: Variables,
    private readonly metrics: Metrics,
  ) {
    this.limit = variables.MAX_BUFFERED_BYTES;
    this.heartbeat = setTimeout(() => this.sendJson({ type: 'heartbeat' }), variables.HEARTBEAT_MS).unref();
    metrics.sockets.inc();
    channel.onClose(() => {
      clearTimeout(this.heartbeat);
      metrics.sockets.dec();
    });
  }

  get isOpen(): boolean {
    return this.channel.isOpen;
  }

  get hasRoom(): boolean {
    return this.channel.bufferedBytes < this.limit / 2;
  }

  send(frame: Buffer, cursor?: string): void {
    if (!this.isOpen) return;
    const waiting = this.channel.bufferedBytes;
    if (waiting > this.limit + this.allowance) {
      this.closeAsSlow();
      return;
    }
    this.allowance = Math.max(waiting === 0 ? 0 : this.allowance, frame.length);
    this.channel.send(frame, cursor);
    this.heartbeat.refresh();
  }

  sendJson(frame: ServerFrame): void {
    this.send(Buffer.from(JSON.stringify(frame)));
  }

  /** Resolves when there is room, or no socket. */
  async drained(): Promise<void> {
    for (let stalledMs = 0; this.isOpen && !this.hasRoom; ) {
      const before = this.channel.bufferedBytes;
      await sleep(DRAIN_POLL_MS);
      stalledMs = this.channel.bufferedBytes < before ? 0 : stalledMs + DRAIN_POLL_MS;
      if (stalledMs > LONGEST_STALL_MS) this.closeAsSlow();
    }
  }

  close(code: number, reason: string): void {
    this.channel.close(code, reason);
  }

  private closeAsSlow(): void {
    this.metrics.slowReaders.inc();
    this.close(CLOSE.tryAgain, 'too slow: reconnect and resume');
  }
}
