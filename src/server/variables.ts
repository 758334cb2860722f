import { type Static, type TInteger, type TOptional, type TString, Type } from '@sinclair/typebox';
import { OneOf } from '../protocol/common.js';

const MIB = 1 << 20;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const text = (description: string): TOptional<TString> => Type.Optional(Type.String({ description }));
const count = (value: number, description: string, minimum = 1, maximum = LONGEST_TIMER_MS): TInteger =>
  Type.Integer({ default: value, minimum, maximum, description });

/** Every environment variable. The table in docs/operations.md is generated from this. */
export const Variables = Type.Object({
  HOST: Type.String({ default: '127.0.0.1', description: 'The address to listen on.' }),
  PORT: count(8080, 'The port; 0 takes a free one.', 0, 65_535),
  LOG_LEVEL: OneOf(['debug', 'info', 'warn', 'error', 'silent'], {
    default: 'info',
    description: '`debug`, `info` (a line a request), `warn`, `error` or `silent`.',
  }),

  STORE: Type.Optional(
    OneOf(['memory', 'embedded', 'redis'], {
      description: '`redis` when `REDIS_URL` is set, else `embedded`. `memory` keeps nothing.',
    }),
  ),
  DATA_DIR: Type.String({ default: './data', description: "The embedded store's folder." }),
  REDIS_URL: text('`redis://user:password@host:port/db`, or `rediss://` for TLS. Separate several hosts with commas.'),
  REDIS_MODE: OneOf(['standalone', 'sentinel', 'cluster'], {
    default: 'standalone',
    description: "`sentinel` or `cluster`: the URL's hosts are the sentinels, or some nodes of the cluster.",
  }),
  REDIS_SENTINEL_NAME: Type.String({ default: 'mymaster', description: "The primary's name among the sentinels." }),
  REDIS_SENTINEL_USERNAME: text("The sentinels' own user. The URL's is for the data nodes."),
  REDIS_SENTINEL_PASSWORD: text("The sentinels' own password."),
  REDIS_TLS_CA_FILE: text('A PEM file of authorities to trust.'),
  REDIS_TLS_CERT_FILE: text('A client certificate, as PEM.'),
  REDIS_TLS_KEY_FILE: text("That certificate's key."),
  REDIS_PREFIX: Type.String({ default: 'steinerd:', description: 'Starts every key and channel. No braces.' }),
  REDIS_WAIT_REPLICAS: count(0, 'Answer a write only once this many Redis replicas hold it.', 0),
  REDIS_TIMEOUT_MS: count(1500, 'How long Redis may be silent before the answer is 503.', 10, 600_000),

  API_TOKENS: text('Comma-separated bearer tokens with full access.'),
  READ_TOKENS: text('Bearer tokens that only read and watch.'),
  ALLOW_OPEN: Type.Boolean({ default: false, description: '`true` lets it listen off loopback with no tokens.' }),
  ALLOWED_ORIGINS: text('Other origins whose pages may call it, such as `https://noc.example.net`.'),
  ALLOWED_HOSTS: text('With no tokens: names that it answers to, besides `localhost` and IP addresses. `*` is any.'),
  TRUST_PROXY: text('Addresses or ranges of proxies whose `X-Forwarded-For` names the client.'),

  MAX_BODY_BYTES: count(32 * MIB, 'A JSON body.', 1, 500 * MIB),
  MAX_UPLOAD_BYTES: count(256 * MIB, 'A topology file, before and after gunzip.', 1, 500 * MIB),
  MAX_NESTING: count(64, 'Levels of nesting in a body or a file.', 4, 1000),
  MAX_NODES: count(2_000_000, 'Nodes in a topology.', 1, 16_000_000),
  MAX_LINKS: count(2_000_000, 'Links in a topology.', 1, 16_000_000),
  MAX_TOPOLOGIES: count(10_000, 'Topologies in the store.'),
  MAX_SESSIONS: count(1_000_000, 'Sessions in the store.'),
  MAX_MEMBERS: count(100_000, 'Members of a session.'),
  MAX_BATCH: count(20_000, 'Adds and deletes in one `changes` or salvo, or links and nodes in one `PATCH`.'),
  MAX_SUBSCRIPTIONS: count(20_000, 'Subscriptions on one socket. A topology counts as one.'),
  MAX_FRAME_BYTES: count(4 * MIB, 'A frame from a client. Past it, the socket closes with 1009.', 128),
  MAX_BUFFERED_BYTES: count(8 * MIB, 'What may wait for one reader, besides its largest frame, before 1013.', 1024),
  MAX_REQUESTS_PER_SECOND: count(50_000, 'From one address to one replica; past it, 429. 0 is no limit.', 0),

  HISTORY: count(1000, 'The diffs that each session keeps for resuming.'),
  HEARTBEAT_MS: count(25_000, 'The silence after which a socket gets a heartbeat.', 10),
  RECHECK_MS: count(1000, 'How often watched sessions are compared with the store.', 10),
  HOLD_MS: count(30_000, 'How long freed room is kept for a member that was interrupted. 0 keeps none.', 0),
  IDLE_MS: count(300_000, 'A session or topology unused for this long leaves memory.'),
  MAX_LOADED_SESSIONS: count(2500, 'Unwatched sessions kept in memory. The others load on demand.'),
  MAX_LOADED_WATCHED_SESSIONS: count(
    5000,
    'Watched sessions kept in memory. The others keep only their place in the stream.',
  ),
  WORKER_THREADS: count(
    4,
    'Threads for long repairs and joins. Each other kind of long work, such as uploads or `optimize`, gets half as many.',
    1,
    256,
  ),
  WORKER_MEMORY_MB: count(2048, "Each worker's heap. Work that needs more gets 413.", 32),
  JOB_TIMEOUT_MS: count(120_000, 'How long a worker may spend on one job. Work that needs more gets 413.', 100),
  MAX_WAITING_JOBS: count(
    256,
    'Jobs of one kind that wait for a worker; past it, 429. Repairs and joins are exempt.',
    0,
  ),
  MAX_WAITING_REQUESTS: count(
    10_000,
    'Reads and writes that wait for one session, or salvos for one topology; past it, 429.',
  ),
});
export type Variables = Static<typeof Variables>;
