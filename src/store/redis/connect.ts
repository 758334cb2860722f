import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';

export type Client = Redis | Cluster;

export interface RedisSettings {
  mode: 'standalone' | 'sentinel' | 'cluster';
  /** The server, the sentinels, or some nodes of the cluster. */
  hosts: { host: string; port: number }[];
  username?: string;
  password?: string;
  db: number;
  tls?: ConnectionOptions;
  sentinelName: string;
  sentinelUsername?: string;
  sentinelPassword?: string;
  prefix: string;
  waitReplicas: number;
  timeoutMs: number;
}

const backoff = (attempt: number): number => Math.min(50 * attempt, 500);

/** A client that never sends a command again after losing its reply: the failure goes to the caller at once. */
export function connect(settings: RedisSettings, morePatienceMs = 0): Client {
  const { mode, hosts, username, password, db, tls, timeoutMs } = settings;
  const each: RedisOptions = {
    username,
    password,
    tls,
    protocol: 2,
    connectionName: 'steinerd',
    connectTimeout: 2 * timeoutMs,
    disconnectTimeout: 100,
    // A peer that froze or vanished sends no reset, so silence is what ends the connection.
    socketTimeout: 2 * timeoutMs + morePatienceMs,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
  };
  if (mode === 'cluster') {
    return new Cluster(hosts, {
      // Its offline queue stays on: nodes connect on first use, and the store sends nothing while the cluster is down.
      redisOptions: each,
      retryDelayOnFailover: 0,
      retryDelayOnTryAgain: 50,
      slotsRefreshInterval: 5000,
      clusterRetryStrategy: backoff,
      // Certificates name hosts, not addresses.
      dnsLookup: (address, found) => found(null, address),
    });
  }
  const single: RedisOptions = {
    ...each,
    db,
    enableOfflineQueue: false,
    // The notifier subscribes again by itself, and can take a refusal.
    autoResubscribe: false,
    retryStrategy: backoff,
    reconnectOnError: wasDemoted,
  };
  if (mode === 'standalone') return keepToDatabase(new Redis({ ...single, ...hosts[0] }));
  const client = new Redis({
    ...single,
    sentinels: hosts,
    name: settings.sentinelName,
    sentinelUsername: settings.sentinelUsername,
    sentinelPassword: settings.sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelCommandTimeout: timeoutMs,
    sentinelRetryStrategy: backoff,
    sentinelReconnectStrategy: () => 1000,
    failoverDetector: true,
  });
  return keepToDatabase(client);
}

/** When SELECT is refused, ioredis reports it and goes on in database 0, which may be another deployment's. */
function keepToDatabase(client: Redis): Redis {
  return client.on('error', ({ command }: Error & { command?: { name: string } }) => {
    if (command?.name === 'select') client.stream.destroy();
  });
}

/** A primary that became a replica keeps its connections; reconnecting finds its successor. */
function wasDemoted(error: Error): boolean {
  return error.message.includes('READONLY');
}

export function primaries(client: Client): Redis[] {
  return client instanceof Cluster ? client.nodes('master') : [client];
}
