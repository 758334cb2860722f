import type { Store } from '../../store/store.js';
import { Pace } from '../scheduling/paced.js';
import type { Registry } from './registry.js';

/** A replica that watches more sessions than this takes several rounds to compare them all with the store. */
const SESSIONS_PER_ROUND = 20_000;
const HEADS_AT_ONCE = 500;

/** Compares the heads of watched sessions with the store's, which makes up for lost notifications. True for a round that starts over. */
export async function recheck(store: Store, registry: Registry, round: number): Promise<boolean> {
  const watched = registry.all().filter(({ feed }) => feed.isWatched);
  const start = SESSIONS_PER_ROUND * (round % Math.max(1, Math.ceil(watched.length / SESSIONS_PER_ROUND)));
  const pace = new Pace();
  for (let at = start; at < Math.min(watched.length, start + SESSIONS_PER_ROUND); at += HEADS_AT_ONCE) {
    if (pace.isDue) await pace.pause();
    const some = watched.slice(at, at + HEADS_AT_ONCE);
    const heads = await store.heads(some.map(({ log }) => log.key)).catch(() => []);
    for (const [index, session] of some.entries())
      if (heads[index] !== session.log.position?.headText) void session.poll();
  }
  return start === 0;
}
