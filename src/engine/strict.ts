import { quote, Refusal } from '../protocol/refusal.js';
import type { Unserved } from './reachability.js';

const WHY = {
  network: 'the network has no path to it',
  policy: "the session's policy forbids every path to it",
  delay: 'its fastest path is slower than "maxDelay"',
  capacity: 'no path to it has room for the "bandwidth"',
};

/** Refuses a strict request that leaves one of these members unserved. */
export function checkServed(ids: readonly string[], unserved: Unserved, takeBack?: () => void): void {
  const failed = ids.filter((id) => unserved.has(id));
  if (failed.length === 0) return;
  takeBack?.();
  const why = WHY[unserved.get(failed[0]) as keyof typeof WHY];
  const detail = `${quote(failed[0])} cannot be served: ${why}. Nothing was changed. Without ?strict=true it waits as a member.`;
  throw new Refusal('cannot-serve', detail, { unreachable: [...new Set(failed)].slice(0, 100) });
}
