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
export function connect(settings: RedisSettings): Client {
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
    socketTimeout: 2 * timeoutMs,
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
  const single: RedisOptions = { ...each, db, enableOfflineQueue: false, retryStrategy: backoff };
  if (mode === 'standalone') return new Redis({ ...single, ...hosts[0], reconnectOnError: wasDemoted });
  return new Redis({
    ...single,
    reconnectOnError: wasDemoted,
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
}

/** A primary that became a replica keeps its connections; reconnecting finds its successor. */
function wasDemoted(error: Error): boolean {
  return error.message.includes('READONLY');
}

export function primaries(client: Client): Redis[] {
  return client instanceof Cluster ? client.nodes('master') : [client];
}
