/**
 * What became of the links and nodes that caused a repair. A diff names them, but does not say what happened to them.
 * That is told from whether the trees left them or took them, and from the topology as it was read after the diff.
 */
import type { Diff, Edge } from '../../client/index.js';
import type { Outline } from './outline.js';

export interface Cause {
  kind: 'node' | 'link';
  id: string;
  event: 'failed' | 'was drained' | 'returned' | 'went out of use' | 'came into use' | 'changed';
}

type Repair = Pick<Diff, 'cursor' | 'trigger' | 'added' | 'removed' | 'backup'>;

const keyOf = ({ kind, id }: Pick<Cause, 'kind' | 'id'>): string => `${kind} ${id}`;

/** How many more edges use the part after the repair than before. */
function gainOf({ kind, id }: Omit<Cause, 'event'>, repair: Repair): number {
  const uses = ({ link, from, to, path = [from, to] }: Edge): boolean =>
    kind === 'link' ? link === id : path.includes(id);
  const gain = ({ added = [], removed = [] }: Partial<Repair> = {}): number =>
    added.filter(uses).length - removed.filter(uses).length;
  return gain(repair) + gain(repair.backup);
}

/**
 * The causes of each repair, by its cursor. `repairs` are oldest first, and those in `known` keep their causes.
 *
 * The topology as it is `now` explains only the last repair that names a part. Where a failure cannot be told from a
 * drain or a new weight, the event says no more than the diff does.
 */
export function causesOf(
  repairs: Repair[],
  known: Map<string, Cause[]>,
  now?: Outline,
  before?: Outline,
): Map<string, Cause[]> {
  const partsOf = ({ trigger }: Repair): Omit<Cause, 'event'>[] =>
    (['node', 'link'] as const).flatMap((kind) => trigger?.[`${kind}s`].map((id) => ({ kind, id })) ?? []);
  const last = new Map(repairs.flatMap((repair) => partsOf(repair).map((part) => [keyOf(part), repair])));
  const isOutNow = new Map(now?.outOfService.map((part) => [keyOf(part), part]));
  const wasOut = new Set(before?.outOfService.map(keyOf));

  function eventOf(part: Omit<Cause, 'event'>, repair: Repair): Cause['event'] {
    const [key, gain] = [keyOf(part), gainOf(part, repair)];
    const out = last.get(key) === repair ? isOutNow.get(key) : undefined;
    if (gain <= 0 && out?.up) return 'was drained';
    if (gain <= 0 && out && !out.drain) return 'failed';
    if (gain < 0) return 'went out of use';
    if (wasOut.has(key) && (gain > 0 || !isOutNow.has(key))) return 'returned';
    return gain > 0 ? 'came into use' : 'changed';
  }
  return new Map(
    repairs.map((repair) => {
      const causes =
        known.get(repair.cursor) ?? partsOf(repair).map((part) => ({ ...part, event: eventOf(part, repair) }));
      for (const cause of causes)
        if (['failed', 'was drained', 'went out of use'].includes(cause.event)) wasOut.add(keyOf(cause));
      return [repair.cursor, causes];
    }),
  );
}
