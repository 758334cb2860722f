/** Of what is sent. Larger calls would keep Redis and this process waiting for each other. */
const [MOST_RUNS, MOST_BYTES] = [12, 1 << 15];

/** One run of a script. */
export interface Run {
  keys: string[];
  args: (string | Buffer)[];
}

/** What lua/batch.lua takes for these runs. It packs them, since each argument of a call has its price. */
export function argumentsOf(runs: readonly Run[]): [keyCount: number, keys: string[], lists: string, packed: Buffer] {
  const indexes = new Map<string, number>();
  const indexOf = (key: string): number => indexes.get(key) ?? indexes.set(key, indexes.size + 1).size;
  let size = 0;
  const measure = (argument: string | Buffer): number => {
    const length = Buffer.byteLength(argument);
    size += length;
    return length;
  };
  const lists: number[][] = [];
  for (const { keys, args } of runs) lists.push(keys.map(indexOf), args.map(measure));
  const packed = Buffer.allocUnsafe(size);
  let at = 0;
  for (const { args } of runs) {
    for (const argument of args)
      at += typeof argument === 'string' ? packed.write(argument, at) : argument.copy(packed, at);
  }
  return [indexes.size, [...indexes.keys()], JSON.stringify(lists), packed];
}

export function onlyResult<T>([result]: (T | Error)[]): T {
  if (result instanceof Error) throw result;
  return result;
}

interface Batch<T> {
  runs: Run[];
  callers: { resolve(result: T): void; reject(error: unknown): void }[];
  bytes: number;
}

/**
 * Gathers the runs of one script that are asked for together, and makes them one call. A call costs this process and
 * Redis more than a small run does. Each run has its own result, and may fail alone.
 */
export class Batches<T> {
  private readonly open = new Map<string, Batch<T>>();

  /** Only runs with the same `groupOf` their first key can share a call. */
  constructor(
    private readonly groupOf: (redisKey: string) => string,
    private readonly send: (runs: Run[]) => Promise<(T | Error)[]>,
  ) {}

  run(run: Run, bytes = 0): Promise<T> {
    const group = this.groupOf(run.keys[0]);
    let batch = this.open.get(group);
    if (!batch || batch.runs.length === MOST_RUNS || batch.bytes + bytes > MOST_BYTES) batch = this.begin(group);
    batch.runs.push(run);
    batch.bytes += bytes;
    const { callers } = batch;
    return new Promise((resolve, reject) => callers.push({ resolve, reject }));
  }

  private begin(group: string): Batch<T> {
    const batch: Batch<T> = { runs: [], callers: [], bytes: 0 };
    this.open.set(group, batch);
    // This comes after all the promises that are ready now have run.
    process.nextTick(async () => {
      if (this.open.get(group) === batch) this.open.delete(group);
      const results = await this.send(batch.runs).catch((error: Error) => batch.runs.map(() => error));
      batch.callers.forEach(({ resolve, reject }, index) => {
        const result = results[index];
        if (result instanceof Error) reject(result);
        else resolve(result);
      });
    });
    return batch;
  }
}
