import type { Redis } from 'ioredis';
import type { RedisSettings } from './connect.js';
import type { Connection } from './connection.js';

const ROUNDS_PER_TIMEOUT = 6;
/** A replica reports nothing until it has the whole of a value, so a large one is given time at this rate. */
const BYTES_REPLICATED_PER_MS = 1000;

interface Round {
  confirmed: number;
  /** After a round that fell short: how far the slowest of the replicas that are needed has come. */
  offset?: number;
}

/** Waits until replicas hold what a connection wrote. WAIT blocks it, so one runs at a time, and writes share the next. */
export class Replication {
  private readonly latest = new WeakMap<object, { round: Promise<Round>; started: boolean }>();

  constructor(
    private readonly connection: Connection,
    private readonly settings: RedisSettings,
  ) {}

  /** To be called as soon as the write is answered. Goes on for as long as the replicas advance. */
  async confirm(redisKey: string, bytes: number): Promise<void> {
    const { waitReplicas } = this.settings;
    const node = this.connection.primaryOf(redisKey);
    if (!node) throw new Error('the slot has no primary');
    const { stream } = node;
    const patientUntil = Date.now() + bytes / BYTES_REPLICATED_PER_MS;
    for (let reached = -1; ; ) {
      const { confirmed, offset = 0 } = await this.nextRound(redisKey, node);
      // On a new connection WAIT knows of no write, and confirms at once.
      if (node.stream !== stream) throw new Error('the connection to Redis was lost');
      if (confirmed >= waitReplicas) return;
      if (offset <= reached && (offset === 0 || Date.now() > patientUntil)) {
        throw new Error(`${confirmed} of the ${waitReplicas} replicas in REDIS_WAIT_REPLICAS confirmed the write`);
      }
      reached = offset;
    }
  }

  private nextRound(redisKey: string, node: Redis): Promise<Round> {
    const latest = this.latest.get(node);
    if (latest && !latest.started) return latest.round;
    const start = (): Promise<Round> => {
      next.started = true;
      return this.connection.send(redisKey, () => this.wait(node));
    };
    const turn = latest?.round.catch(() => {}) ?? Promise.resolve();
    const next = { started: false, round: turn.then(() => new Promise(process.nextTick)).then(start) };
    this.latest.set(node, next);
    return next.round;
  }

  private async wait(node: Redis): Promise<Round> {
    const { waitReplicas, timeoutMs } = this.settings;
    const confirmed = await node.wait(waitReplicas, Math.ceil(timeoutMs / ROUNDS_PER_TIMEOUT));
    if (confirmed >= waitReplicas) return { confirmed };
    const info = await node.info('replication').catch(() => '');
    const offsets = Array.from(info.matchAll(/state=online,offset=(\d+)/g), ([, offset]) => Number(offset));
    return { confirmed, offset: offsets.sort((a, b) => b - a)[waitReplicas - 1] };
  }
}
