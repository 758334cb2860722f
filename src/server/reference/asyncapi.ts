import {
  ClientFrame,
  DeletedFrame,
  ErrorFrame,
  HeartbeatFrame,
  SnapshotFrame,
  SubscribedFrame,
} from '../../protocol/frames.js';
import { Diff, Edge, Receiver } from '../../protocol/sessions.js';
import { withReferences } from './named-schemas.js';

const FRAMES = {
  snapshot: SnapshotFrame,
  diff: Diff,
  deleted: DeletedFrame,
  heartbeat: HeartbeatFrame,
  error: ErrorFrame,
  subscribed: SubscribedFrame,
  subscription: ClientFrame,
};
type Frame = keyof typeof FRAMES;

const OF_SESSION: Frame[] = ['snapshot', 'diff', 'deleted', 'heartbeat', 'error'];

const messages = (frames: Frame[]): object =>
  Object.fromEntries(frames.map((frame) => [frame, { $ref: `#/components/messages/${frame}` }]));

const operation = (action: 'send' | 'receive', channel: string, frames: Frame[]): object => ({
  action,
  channel: { $ref: `#/channels/${channel}` },
  messages: frames.map((frame) => ({ $ref: `#/channels/${channel}/messages/${frame}` })),
});

export function asyncApiDocument(): object {
  const inDocument = (schema: object): object => withReferences(schema, '#/components/schemas/');
  return {
    asyncapi: '3.0.0',
    info: {
      title: 'steinerd watch',
      version: '1',
      description:
        'JSON text frames: ordered, with no gap and no repeat. Ignore fields and frame types that you do not know. ' +
        'Close codes: 1000 the session ended; 1001 shutdown and 1013 too slow or the store is away (reconnect and resume); 1008 do not retry.',
    },
    defaultContentType: 'application/json',
    servers: { local: { host: 'localhost:8080', protocol: 'ws' } },
    channels: {
      session: {
        address: '/v1/sessions/{name}/watch',
        description: 'One session: a snapshot, or the diffs that were missed since a cursor, and then every diff.',
        parameters: { name: { description: "The session's name." } },
        bindings: {
          ws: { query: { type: 'object', properties: { since: { type: 'string' }, detail: { type: 'boolean' } } } },
        },
        messages: messages(OF_SESSION),
      },
      many: {
        address: '/v1/watch',
        description: 'Any number of sessions and topologies, by subscription.',
        bindings: { ws: { query: { type: 'object', properties: { detail: { type: 'boolean' } } } } },
        messages: messages(Object.keys(FRAMES) as Frame[]),
      },
    },
    operations: {
      streamSession: operation('send', 'session', OF_SESSION),
      streamMany: operation('send', 'many', [...OF_SESSION, 'subscribed']),
      subscribe: operation('receive', 'many', ['subscription']),
    },
    components: {
      schemas: { Edge: inDocument(Edge), Receiver: inDocument(Receiver) },
      messages: Object.fromEntries(
        Object.entries(FRAMES).map(([name, schema]) => [name, { name, payload: inDocument(schema) }]),
      ),
    },
  };
}
