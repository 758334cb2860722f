import type { Connection } from './connection.js';

const PART_BYTES = 1 << 16;
const BYTES_IN_FLIGHT = 16 * PART_BYTES;
const KEPT_MS = 600_000;

/** Sends bytes to a key that expires. Redis answers each part, which is how progress is known. */
export async function stage(connection: Connection, redisKey: string, bytes: Buffer): Promise<void> {
  for (let start = 0; start < bytes.length; start += BYTES_IN_FLIGHT) {
    const answers: Promise<unknown>[] = [];
    for (let at = start; at < Math.min(start + BYTES_IN_FLIGHT, bytes.length); at += PART_BYTES) {
      const part = bytes.subarray(at, at + PART_BYTES);
      answers.push(connection.send(redisKey, (redis) => redis.stageScript(1, redisKey, at, part, KEPT_MS)));
    }
    await Promise.all(answers);
  }
}
