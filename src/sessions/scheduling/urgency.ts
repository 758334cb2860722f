import { setImmediate as nextTurn } from 'node:timers/promises';

/** Keeps the work in the set while it lasts. */
function keptIn<T>(set: Set<Promise<unknown>>, work: Promise<T>): Promise<T> {
  const done = work.finally(() => set.delete(done));
  set.add(done);
  return done;
}

/** Lets the repair of a failure have the process to itself, whatever topologies the other work is for. */
export class Urgency {
  private readonly repairs = new Set<Promise<unknown>>();
  private readonly patches = new Set<Promise<unknown>>();

  urgently<T>(repair: Promise<T>): Promise<T> {
    return keptIn(this.repairs, repair);
  }

  /** For the commit of a `PATCH`, which may turn out to be a failure. */
  patching<T>(commit: Promise<T>): Promise<T> {
    return keptIn(this.patches, commit);
  }

  /** Resolves when no failure is being repaired. Work that can wait calls it before each session. */
  async calm(): Promise<void> {
    // Only once, so that a stream of patches slows this work and does not stop it.
    if (this.patches.size > 0) await Promise.allSettled(this.patches).then(() => nextTurn());
    while (this.repairs.size > 0) await Promise.allSettled(this.repairs);
  }
}
