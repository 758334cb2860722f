import type { Connection } from './connection.js';

const PART_BYTES = 1 << 16;
const PARTS_IN_FLIGHT = 16;
const KEPT_MS = 600_000;

/** Sends values, end to end, to a key that expires. Redis answers each part, which is how progress is known. */
export async function stage(connection: Connection, redisKey: string, values: Buffer[]): Promise<void> {
  let answers: Promise<unknown>[] = [];
  let sent = 0;
  for (const part of partsOf(values)) {
    answers.push(connection.send(redisKey, (redis) => redis.stageScript(1, redisKey, sent, part, KEPT_MS)));
    sent += part.length;
    if (answers.length < PARTS_IN_FLIGHT) continue;
    await Promise.all(answers);
    answers = [];
  }
  await Promise.all(answers);
}

function* partsOf(values: Buffer[]): Generator<Buffer> {
  let [pieces, room]: [Buffer[], number] = [[], PART_BYTES];
  for (const value of values) {
    for (let from = 0; from < value.length; ) {
      const piece = value.subarray(from, from + room);
      pieces.push(piece);
      from += piece.length;
      room -= piece.length;
      if (room > 0) continue;
      yield Buffer.concat(pieces);
      [pieces, room] = [[], PART_BYTES];
    }
  }
  if (pieces.length > 0) yield Buffer.concat(pieces);
}
