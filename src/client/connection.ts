import type { ClientFrame, ServerFrame } from '../protocol/frames.js';
import { SUBPROTOCOL, TOKEN_SUBPROTOCOL_PREFIX } from '../protocol/subprotocols.js';
import { type Http, parseObject } from './http.js';

/** What a browser's WebSocket and that of `ws` have in common. */
interface Socket {
  onopen?: () => void;
  onmessage?: (event: { data: unknown }) => void;
  onerror?: () => void;
  onclose?: (event: { code: number; reason: string }) => void;
  send(text: string): void;
  close(): void;
  terminate?(): void;
}

type SocketClass = new (url: string, protocols: string[], options?: object) => Socket;

export interface Ending {
  /** A sentence's worth of why. */
  reason: string;
  code?: number;
}

/** Past this, a slow consumer's connection is dropped. It resumes once the consumer has caught up. */
const MOST_FRAMES_WAITING = 10_000;

async function openSocket(url: string, protocols: string[]): Promise<Socket> {
  const host = globalThis as unknown as { WebSocket: SocketClass; process?: { versions?: { node?: string } } };
  if (!host.process?.versions?.node) return new host.WebSocket(url, protocols);
  // Node 20 has no WebSocket, and later ones cannot drop a dead connection. The variable hides `ws` from bundlers.
  const name = 'ws';
  const ws: { WebSocket: SocketClass } = await import(/* @vite-ignore */ /* webpackIgnore: true */ name);
  return new ws.WebSocket(url, protocols, { maxPayload: 0 });
}

const base64url = (text: string): string =>
  btoa(String.fromCharCode(...new TextEncoder().encode(text)))
    .replace(/=+$/, '')
    .replaceAll('+', '-')
    .replaceAll('/', '_');

/** One socket with one subscription, read a frame at a time. */
export class Connection {
  wasOpen = false;
  ending?: Ending;
  private waiting: unknown[] = [];
  private wake?: () => void;

  static async open({ base, token }: Http, subscription: ClientFrame, detail = false): Promise<Connection> {
    const url = new URL(detail ? 'v1/watch?detail=true' : 'v1/watch', base).href.replace(/^http/, 'ws');
    const protocols = token === undefined ? [SUBPROTOCOL] : [SUBPROTOCOL, TOKEN_SUBPROTOCOL_PREFIX + base64url(token)];
    return new Connection(await openSocket(url, protocols), subscription);
  }

  private constructor(
    private readonly socket: Socket,
    subscription: ClientFrame,
  ) {
    socket.onopen = () => {
      this.wasOpen = true;
      socket.send(JSON.stringify(subscription));
    };
    socket.onmessage = ({ data }) => {
      if (this.ending) return;
      if (this.waiting.push(data) >= MOST_FRAMES_WAITING)
        this.end({ reason: 'updates came faster than they were used' });
      this.wake?.();
    };
    // A close event always follows.
    socket.onerror = () => {};
    socket.onclose = ({ code, reason }) => this.end({ code, reason: reason || `the socket closed with code ${code}` });
  }

  /** Ends after the last frame that came before the connection did. Silence counts only while a frame is awaited. */
  async *frames(silenceMs: number): AsyncGenerator<ServerFrame> {
    while (this.waiting.length > 0 || !this.ending) {
      if (this.waiting.length === 0) await this.arrival(silenceMs);
      for (const data of this.waiting.splice(0)) {
        const frame = typeof data === 'string' ? parseObject(data) : undefined;
        if (frame) yield frame as ServerFrame;
      }
    }
  }

  end(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    if (this.socket.terminate) this.socket.terminate();
    else this.socket.close();
    this.wake?.();
  }

  private async arrival(silenceMs: number): Promise<void> {
    const giveUp = (): void => this.end({ reason: `not even a heartbeat came for ${silenceMs} ms` });
    const timer = setTimeout(giveUp, Math.min(silenceMs, 2 ** 31 - 1));
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    clearTimeout(timer);
  }
}
