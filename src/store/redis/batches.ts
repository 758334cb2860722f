/** Larger calls would keep Redis and this process waiting for each other. */
const [MOST_ITEMS, MOST_BYTES] = [12, 1 << 15];

interface Batch<Item, Result> {
  items: Item[];
  callers: { resolve(result: Result): void; reject(error: unknown): void }[];
  bytes: number;
}

/**
 * Gathers the requests that are made together, and sends them as one call. A call costs this process and Redis more
 * than a small request does. Each request has its own result, and may fail alone.
 */
export class Batches<Item, Result> {
  private readonly open = new Map<string, Batch<Item, Result>>();

  constructor(private readonly send: (items: Item[]) => Promise<(Result | Error)[]>) {}

  /** Only requests for one slot share a call, since a Cluster and some hosted services allow no other. */
  add(slot: string, item: Item, bytes = 0): Promise<Result> {
    let batch = this.open.get(slot);
    if (!batch || batch.items.length === MOST_ITEMS || batch.bytes + bytes > MOST_BYTES) batch = this.begin(slot);
    batch.items.push(item);
    batch.bytes += bytes;
    const { callers } = batch;
    return new Promise((resolve, reject) => callers.push({ resolve, reject }));
  }

  private begin(slot: string): Batch<Item, Result> {
    const batch: Batch<Item, Result> = { items: [], callers: [], bytes: 0 };
    this.open.set(slot, batch);
    // This comes after all the promises that are ready now have run.
    process.nextTick(async () => {
      if (this.open.get(slot) === batch) this.open.delete(slot);
      const results = await this.send(batch.items).catch((error: Error) => batch.items.map(() => error));
      batch.callers.forEach(({ resolve, reject }, index) => {
        const result = results[index];
        if (result instanceof Error) reject(result);
        else resolve(result);
      });
    });
    return batch;
  }
}

export function onlyResult<T>([result]: (T | Error)[]): T {
  if (result instanceof Error) throw result;
  return result;
}
