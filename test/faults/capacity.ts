import assert from 'node:assert/strict';
import { directionOf } from '../support/usage.js';
import type { SessionRecord } from './record.js';

/** On every link, each way. */
export const CAPACITY = 100;

/**
 * Sessions have no common order, so this goes by the machine's clock. A diff's time is taken before it is committed.
 * It is surely committed once a writer has been answered with it, and once the next diff is made. So each edge has a
 * span in which it was surely in its tree, and the spans that overlap on one direction must fit its capacity.
 * Returns how often a direction became full.
 */
export function checkCapacity(records: SessionRecord[]) {
  const changes = new Map<string, [time: number, rise: number][]>();
  for (const { first, history, times, writes } of records) {
    const { bandwidth } = first;
    if (bandwidth === undefined) continue;
    const committedBy = [...times.slice(1), Number.MAX_SAFE_INTEGER];
    for (const { diff, answeredAt } of writes) {
      if (diff.version > 0) committedBy[diff.version - 1] = Math.min(committedBy[diff.version - 1], answeredAt);
    }
    const heldSince = new Map(first.edges.map((edge) => [directionOf(edge), 0]));
    const end = (direction: string, time: number) => {
      // The clock counts whole milliseconds.
      const since = (heldSince.get(direction) as number) + 1;
      heldSince.delete(direction);
      if (since >= time) return;
      if (!changes.has(direction)) changes.set(direction, []);
      changes.get(direction)?.push([since, bandwidth], [time, -bandwidth]);
    };
    history.forEach(({ added, removed, reversed }, index) => {
      for (const edge of removed) end(directionOf(edge), times[index]);
      for (const { link, to } of reversed) end(directionOf({ link, from: to }), times[index]);
      for (const edge of [...added, ...reversed]) heldSince.set(directionOf(edge), committedBy[index]);
    });
    for (const direction of [...heldSince.keys()]) end(direction, Infinity);
  }
  let filled = 0;
  for (const [direction, list] of changes) {
    let reserved = 0;
    for (const [, rise] of list.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
      reserved += rise;
      assert(reserved <= CAPACITY, `${direction} was oversubscribed: it carried ${reserved}`);
      if (rise > 0 && reserved === CAPACITY) filled++;
    }
  }
  return filled;
}
