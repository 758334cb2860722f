import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { BlockList, isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import { envSchema } from 'env-schema';
import type { Settings } from '../sessions/context.js';
import type { StoreSettings } from '../store/open.js';
import type { RedisSettings } from '../store/redis/connect.js';
import { Variables } from './variables.js';

export type Environment = Record<string, string | undefined>;

export interface Access {
  apiTokens: string[];
  readTokens: string[];
  origins: string[];
  hosts: string[];
}

export interface Config {
  variables: Variables;
  store: StoreSettings;
  access: Access;
  settings: Settings;
}

/** A setting that cannot work. The message names the variable, and never repeats a secret. */
export class ConfigError extends Error {}

const items = (list = ''): string[] =>
  list
    .split(',')
    .map((item) => item.trim())
    .filter((item) => item !== '');

export function readVariables(environment: Environment): Variables {
  // An empty variable is an unset one: that is what a compose file passes for one that it was not given.
  const given = Object.keys(Variables.properties).flatMap((name) =>
    environment[name]?.trim() ? [[name, environment[name].trim()]] : [],
  );
  try {
    return envSchema<Variables>({
      schema: JSON.parse(JSON.stringify(Variables)),
      data: Object.fromEntries(given),
      env: false,
    });
  } catch (error) {
    const { errors } = error as {
      errors?: { instancePath: string; message: string; params: { allowedValues?: string[] } }[];
    };
    if (!errors) throw error;
    const complaints = errors.map(({ instancePath, message, params }) => {
      const name = instancePath.slice(1);
      const rule = params.allowedValues ? `must be one of ${params.allowedValues.join(', ')}` : message;
      return `${name} is ${JSON.stringify(environment[name])}, but ${rule}.`;
    });
    throw new ConfigError(complaints.join('\n'));
  }
}

export function readConfig(environment: Environment): Config {
  const variables = readVariables(environment);
  return { variables, store: readStore(variables), access: readAccess(variables), settings: readSettings(variables) };
}

/** For a setting that only its library can judge. */
export function check(complaint: string, attempt: () => unknown): void {
  try {
    attempt();
  } catch (error) {
    throw new ConfigError(`${complaint} (${(error as Error).message}).`);
  }
}

/** Node would find these out only as it connects, and then again at each try. */
function checkTls({ ca, cert, key }: Partial<Record<'ca' | 'cert' | 'key', Buffer>>): void {
  if (ca) check('REDIS_TLS_CA_FILE holds no PEM certificate', () => new X509Certificate(ca.toString()));
  if (cert) check('REDIS_TLS_CERT_FILE holds no PEM certificate', () => new X509Certificate(cert.toString()));
  if (key) check('REDIS_TLS_KEY_FILE holds no PEM key without a passphrase', () => createSecureContext({ key }));
  if (!cert || !key) return;
  const complaint = 'REDIS_TLS_KEY_FILE and REDIS_TLS_CERT_FILE do not make a pair that can be used';
  check(complaint, () => {
    if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) throw new Error('it is another key');
    createSecureContext({ cert, key });
  });
}

function readSettings(variables: Variables): Settings {
  return {
    maxUploadBytes: variables.MAX_UPLOAD_BYTES,
    maxNodes: variables.MAX_NODES,
    maxLinks: variables.MAX_LINKS,
    maxNesting: variables.MAX_NESTING,
    maxMembers: variables.MAX_MEMBERS,
    maxBatch: variables.MAX_BATCH,
    maxSessions: variables.MAX_SESSIONS,
    maxTopologies: variables.MAX_TOPOLOGIES,
    history: variables.HISTORY,
    maxLoadedSessions: variables.MAX_LOADED_SESSIONS,
    maxLoadedWatchedSessions: variables.MAX_LOADED_WATCHED_SESSIONS,
    idleMs: variables.IDLE_MS,
    holdMs: variables.HOLD_MS,
    recheckMs: variables.RECHECK_MS,
    workerThreads: variables.WORKER_THREADS,
    workerMemoryMb: variables.WORKER_MEMORY_MB,
    jobTimeoutMs: variables.JOB_TIMEOUT_MS,
    maxWaitingJobs: variables.MAX_WAITING_JOBS,
    maxWaitingRequests: variables.MAX_WAITING_REQUESTS,
  };
}

export function readStore(variables: Variables): StoreSettings {
  const kind = variables.STORE ?? (variables.REDIS_URL === undefined ? 'embedded' : 'redis');
  if (kind === 'redis') return { kind, redis: readRedis(variables) };
  return kind === 'memory' ? { kind } : { kind, folder: variables.DATA_DIR };
}

// The URL class takes one host only.
const REDIS_URL =
  /^redis(?<tls>s?):\/\/(?:(?<username>[^:@]*)(?::(?<password>.*))?@)?(?<hosts>[^@/]+)(?:\/(?<db>\d*))?$/;
const HOST_AND_PORT = /^(?:\[(?<bracketed>[\da-f:.]+)\]|(?<name>[\w.-]+))(?::(?<port>\d{1,5}))?$/i;

function readRedis(variables: Variables): RedisSettings {
  const { REDIS_MODE: mode, REDIS_PREFIX: prefix } = variables;
  const malformed = new ConfigError(
    'REDIS_URL must be redis://[user:password@]host[:port][/db], or rediss:// for TLS. Percent-encode the password.',
  );
  const url = REDIS_URL.exec(variables.REDIS_URL ?? '')?.groups;
  if (!url) throw malformed;
  const hosts = items(url.hosts).map((item) => {
    const { bracketed, name, port = mode === 'sentinel' ? 26_379 : 6379 } = HOST_AND_PORT.exec(item)?.groups ?? {};
    if ((bracketed ?? name) === undefined || Number(port) > 65_535) throw malformed;
    return { host: bracketed ?? name, port: Number(port) };
  });
  const decoded = (secret?: string): string | undefined => {
    try {
      return secret ? decodeURIComponent(secret) : undefined;
    } catch {
      throw malformed;
    }
  };
  const db = Number(url.db ?? 0);
  if (hosts.length === 0) throw malformed;
  if (hosts.length > 1 && mode === 'standalone')
    throw new ConfigError('REDIS_URL names several hosts. Set REDIS_MODE to sentinel or cluster.');
  if (db !== 0 && mode === 'cluster')
    throw new ConfigError('REDIS_URL names a database, but a cluster has only 0. Use REDIS_PREFIX.');
  if (/[{}]/.test(prefix))
    throw new ConfigError('REDIS_PREFIX must hold no braces: they would put all keys in one slot.');

  const pem = (name: `REDIS_TLS_${'CA' | 'CERT' | 'KEY'}_FILE`): Buffer | undefined => {
    const path = variables[name];
    if (path === undefined) return undefined;
    if (!url.tls) throw new ConfigError(`${name} is set, but REDIS_URL does not start with rediss://.`);
    try {
      return readFileSync(path);
    } catch (error) {
      throw new ConfigError(`${name} cannot be read: ${(error as Error).message}`);
    }
  };
  const tls = { ca: pem('REDIS_TLS_CA_FILE'), cert: pem('REDIS_TLS_CERT_FILE'), key: pem('REDIS_TLS_KEY_FILE') };
  checkTls(tls);
  // Node sends no server name by itself, and hosted services route by it.
  const servername = mode === 'standalone' && !isIP(hosts[0].host) ? hosts[0].host : undefined;
  return {
    mode,
    hosts,
    username: decoded(url.username),
    password: decoded(url.password),
    db,
    tls: url.tls ? { ...tls, servername } : undefined,
    sentinelName: variables.REDIS_SENTINEL_NAME,
    sentinelUsername: variables.REDIS_SENTINEL_USERNAME,
    sentinelPassword: variables.REDIS_SENTINEL_PASSWORD,
    prefix,
    waitReplicas: variables.REDIS_WAIT_REPLICAS,
    timeoutMs: variables.REDIS_TIMEOUT_MS,
  };
}

function isLoopback(host: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  return host === 'localhost' || loopback.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4');
}

function readAccess(variables: Variables): Access {
  const [apiTokens, readTokens] = (['API_TOKENS', 'READ_TOKENS'] as const).map((name) => {
    const tokens = items(variables[name]);
    if (tokens.some((token) => /[^!-~]/.test(token)) || (variables[name] !== undefined && tokens.length === 0)) {
      throw new ConfigError(`${name} must be comma-separated tokens of printable ASCII with no spaces.`);
    }
    return tokens;
  });
  if (apiTokens.length + readTokens.length === 0 && !isLoopback(variables.HOST) && !variables.ALLOW_OPEN) {
    throw new ConfigError(
      `HOST ${variables.HOST} is not loopback and there are no tokens, so anyone could change your trees. Set API_TOKENS, or ALLOW_OPEN=true.`,
    );
  }
  const origins = items(variables.ALLOWED_ORIGINS).map((origin) => {
    if (/^https?:\/\/[^*/]+\/?$/i.test(origin) && URL.canParse(origin)) return new URL(origin).origin;
    throw new ConfigError(
      `ALLOWED_ORIGINS holds ${JSON.stringify(origin)}. Name each origin in full, as https://noc.example.net.`,
    );
  });
  const hosts = items(variables.ALLOWED_HOSTS).map((host) => host.toLowerCase().replace(/:\d+$/, ''));
  return { apiTokens, readTokens, origins, hosts };
}
