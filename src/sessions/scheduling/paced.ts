import { setImmediate as nextTurn } from 'node:timers/promises';
import pMap from 'p-map';

const STARTS_PER_TURN = 16;
const MOST_IN_FLIGHT = 128;

/** Maps over many sessions: enough at once to share commits, and few enough a turn to let other requests through. */
export function mapPaced<T, R>(
  items: Iterable<T>,
  visit: (item: T) => Promise<R>,
  concurrency = MOST_IN_FLIGHT,
): Promise<R[]> {
  async function* paced(): AsyncGenerator<T> {
    let started = 0;
    for (const item of items) {
      if (++started % STARTS_PER_TURN === 0) await nextTurn();
      yield item;
    }
  }
  return pMap(paced(), (item) => visit(item as T), { concurrency });
}

/** Lets a few callers go on in each turn of the event loop, in the order that they came. */
export class Turnstile {
  private readonly waiting: (() => void)[] = [];
  private passed = 0;
  private isTurning = false;

  /** With `gathers`, even the first waits until this turn has read its sockets. */
  constructor(
    private readonly perTurn = STARTS_PER_TURN,
    private readonly gathers = false,
  ) {}

  pass(): Promise<void> | undefined {
    if (!this.isTurning) void this.turn();
    if (!this.gathers && this.passed++ < this.perTurn) return undefined;
    return new Promise((resume) => this.waiting.push(resume));
  }

  private async turn(): Promise<void> {
    this.isTurning = true;
    do {
      await nextTurn();
      const next = this.waiting.splice(0, this.perTurn);
      this.passed = next.length;
      for (const resume of next) resume();
    } while (this.passed > 0);
    this.isTurning = false;
  }
}

/** Waits for work, but no longer than this. The work goes on, and a later failure is for `whenLate` to see to. */
export function atMost(ms: number, work: Promise<unknown>, whenLate?: () => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      whenLate?.();
      resolve();
    }, ms);
    work.then(() => resolve(), reject).finally(() => clearTimeout(timer));
  });
}

/** For a promise that may fail before anything awaits it. */
export function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

const ITEMS_PER_SLICE = 128;
const LONGEST_TURN_MS = 5;

/** Tells a long loop when to let other requests run. */
export class Pace {
  private resumed = performance.now();

  get isDue(): boolean {
    return performance.now() - this.resumed > LONGEST_TURN_MS;
  }

  async pause(): Promise<void> {
    await nextTurn();
    this.resumed = performance.now();
  }
}

const isLong = (value: unknown): value is unknown[] => Array.isArray(value) && value.length > ITEMS_PER_SLICE;

/** The bytes of `JSON.stringify(record)`, with pauses for other requests inside its long lists. */
export async function encodePaced(record: object): Promise<Buffer> {
  if (!Object.values(record).some(isLong)) return Buffer.from(JSON.stringify(record));
  const parts: Buffer[] = [];
  const pace = new Pace();
  await pace.pause();
  for (const [name, value] of Object.entries(record)) {
    if (value === undefined) continue;
    const start = `${parts.length === 0 ? '{' : ','}${JSON.stringify(name)}:`;
    parts.push(Buffer.from(start + (isLong(value) ? '[' : JSON.stringify(value))));
    for (let at = 0; isLong(value) && at < value.length; at += ITEMS_PER_SLICE) {
      if (pace.isDue) await pace.pause();
      const items = JSON.stringify(value.slice(at, at + ITEMS_PER_SLICE)).slice(1, -1);
      parts.push(Buffer.from(items + (at + ITEMS_PER_SLICE < value.length ? ',' : ']')));
    }
  }
  return Buffer.concat([...parts, Buffer.from('}')]);
}
