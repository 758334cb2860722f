import type { Entry } from './codec.js';

const LEAST_BYTES = 4096;
const MOST_ENTRIES = 1000;

/**
 * Counts the entries since the last snapshot. The next one is due when they outweigh it, so that a load reads about
 * twice the state at most, and snapshots add a constant share to the cost of writing.
 */
export class SnapshotSchedule {
  private bytes = 0;
  private entries = 0;

  constructor(private readonly snapshotBytes: number) {}

  add({ body, notes }: Entry): void {
    this.bytes += body.length + notes.length;
    this.entries++;
  }

  isDue(mostEntries = MOST_ENTRIES): boolean {
    return (
      this.entries >= Math.min(mostEntries, MOST_ENTRIES) || this.bytes > Math.max(this.snapshotBytes, LEAST_BYTES)
    );
  }
}
