import type { ServerResponse } from 'node:http';
import type { WebSocket } from 'ws';

/** A connection that frames can be sent over. */
export interface Channel {
  readonly isOpen: boolean;
  readonly bufferedBytes: number;
  /** `cursor` is where a reader that has this frame can resume from. */
  send(frame: Buffer, cursor?: string): void;
  /** With a WebSocket's close code. */
  close(code: number, reason: string): void;
  onClose(listener: () => void): void;
}

const AS_TEXT = { binary: false };
const END_OF_EVENT = Buffer.from('\n\n');
/** A reader that has stopped reading would otherwise keep its connection, and what waits in it, for ever. */
const CLOSE_TIMEOUT_MS = 1000;

export class SocketChannel implements Channel {
  constructor(private readonly socket: WebSocket) {}

  get isOpen(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }

  get bufferedBytes(): number {
    return this.socket.bufferedAmount;
  }

  send(frame: Buffer): void {
    this.socket.send(frame, AS_TEXT);
  }

  close(code: number, reason: string): void {
    this.socket.close(code, reason);
  }

  onClose(listener: () => void): void {
    this.socket.once('close', listener);
  }
}

/** Server-sent events. A frame is JSON on one line, so it is one `data` field. */
export class EventChannel implements Channel {
  constructor(private readonly response: ServerResponse) {}

  get isOpen(): boolean {
    return !this.response.writableEnded && !this.response.destroyed;
  }

  get bufferedBytes(): number {
    return this.response.writableLength;
  }

  send(frame: Buffer, cursor?: string): void {
    const fields = `${cursor === undefined ? '' : `id: ${cursor}\n`}data: `;
    this.response.write(Buffer.concat([Buffer.from(fields), frame, END_OF_EVENT]));
  }

  close(): void {
    const { response } = this;
    const { socket } = response;
    response.end();
    const timer = setTimeout(() => socket?.destroy(), CLOSE_TIMEOUT_MS).unref();
    response.once('close', () => clearTimeout(timer));
  }

  onClose(listener: () => void): void {
    if (this.response.destroyed) queueMicrotask(listener);
    else this.response.once('close', listener);
  }
}
