import type { FastifyBaseLogger } from 'fastify';
import type { WebSocket } from 'ws';
import { ClientFrame } from '../../protocol/frames.js';
import { checkNesting } from '../../protocol/nesting.js';
import { Refusal, STATUS_OF } from '../../protocol/refusal.js';
import { validator } from '../../protocol/validate.js';
import type { Watching } from '../../sessions/api/watching.js';
import { SerialQueue } from '../../sessions/scheduling/queue.js';
import type { Metrics } from '../metrics.js';
import { toRefusal } from '../problems.js';
import type { Variables } from '../variables.js';
import { type Channel, SocketChannel } from './channels.js';
import { CLOSE, Outbox } from './outbox.js';
import { SocketWatcher } from './socket-watcher.js';
import { Subscriptions } from './subscriptions.js';

export interface SocketContext {
  watching: Watching;
  metrics: Metrics;
  variables: Variables;
  log: FastifyBaseLogger;
  detail: boolean;
}

const MOST_FRAMES_WAITING = 16;
const checkFrame = validator(ClientFrame, 'frame');

export function watchOne(
  channel: Channel,
  session: string,
  since: string | undefined,
  { watching, metrics, variables, log, detail }: SocketContext,
): void {
  const outbox = new Outbox(channel, detail, variables, metrics);
  const fail = (error: unknown): void => {
    const { code, message } = toRefusal(error, log);
    outbox.sendJson({ type: 'error', session, code, detail: message });
    outbox.close(STATUS_OF[code] === 503 || code === 'internal-error' ? CLOSE.tryAgain : CLOSE.doNotRetry, code);
  };
  const watcher = new SocketWatcher(session, outbox, watching, metrics, (refusal) =>
    refusal ? fail(refusal) : outbox.close(CLOSE.done, 'deleted'),
  );
  channel.onClose(() => watcher.stop());
  watcher.start(since).catch(fail);
}

/** Frames are served in order. While many wait, the socket is not read, which slows their sender down. */
export function watchMany(socket: WebSocket, { watching, metrics, variables, log, detail }: SocketContext): void {
  const outbox = new Outbox(new SocketChannel(socket), detail, variables, metrics);
  const queue = new SerialQueue();
  let waiting = 0;
  const enqueue = (task: () => Promise<unknown>): Promise<unknown> =>
    // What fails in the background is found again by the next recheck.
    queue.run(async () => outbox.isOpen && task().catch((error) => toRefusal(error, log)));
  const subscriptions = new Subscriptions(outbox, watching, metrics, variables.MAX_SUBSCRIPTIONS, enqueue);

  async function serve(text: string): Promise<void> {
    let target = {};
    try {
      const frame = parse(text, variables.MAX_NESTING);
      target = targetOf(frame);
      await dispatch(checkFrame(frame), subscriptions);
    } catch (error) {
      const { code, message } = toRefusal(error, log);
      outbox.sendJson({ type: 'error', ...target, code, detail: message });
    }
  }

  socket.on('message', (data) => {
    if (++waiting === MOST_FRAMES_WAITING) socket.pause();
    void enqueue(() => serve(String(data))).then(() => {
      if (--waiting === 0) socket.resume();
    });
  });
  socket.once('close', () => subscriptions.clear());
}

function parse(text: string, maxNesting: number): unknown {
  checkNesting(text, maxNesting);
  try {
    return JSON.parse(text);
  } catch {
    throw new Refusal('malformed-request', 'A frame must be JSON, such as {"type":"subscribe","session":"tv-1"}.');
  }
}

function targetOf(frame: unknown): { session?: string; topology?: string } {
  const { session, topology } = (frame ?? {}) as Record<string, unknown>;
  return { ...(typeof session === 'string' && { session }), ...(typeof topology === 'string' && { topology }) };
}

async function dispatch({ type, session, topology, since }: ClientFrame, subscriptions: Subscriptions): Promise<void> {
  if (session !== undefined && topology === undefined) {
    if (typeof since === 'object') throw new Refusal('invalid-field', 'With "session", "since" is one cursor.');
    return type === 'subscribe'
      ? subscriptions.subscribeSession(session, since)
      : subscriptions.unsubscribeSession(session);
  }
  if (topology !== undefined && session === undefined) {
    if (typeof since === 'string')
      throw new Refusal('invalid-field', 'With "topology", "since" maps session names to cursors.');
    if (type === 'unsubscribe') return subscriptions.unsubscribeTopology(topology);
    return subscriptions.subscribeTopology(topology, new Map(Object.entries(since ?? {})));
  }
  throw new Refusal('invalid-field', 'Give either "session" or "topology".');
}
