import { quote, Refusal } from '../protocol/refusal.js';
import { obstacleOf, onePathIn, type Reaches, unservedIn } from '../protocol/served.js';

const WHY = {
  network: 'the network has no path to it',
  policy: "the session's policy forbids every path to it",
  delay: 'its fastest path is slower than "maxDelay"',
  capacity: 'no path to it has room for the "bandwidth"',
};

export const isUnserved = (error: unknown): boolean => error instanceof Refusal && error.code === 'cannot-serve';

/** Refuses a strict request that leaves one of these members unserved, or with one path of two. */
export function checkServed(ids: readonly string[], reaches: Reaches, takeBack?: () => void): void {
  if (ids.length === 0) return;
  const [unserved, onePath] = [new Set(unservedIn(reaches)), new Set(onePathIn(reaches))];
  const failed = ids.filter((id) => unserved.has(id) || onePath.has(id));
  if (failed.length === 0) return;
  takeBack?.();
  const [id] = failed;
  const detail = unserved.has(id)
    ? `${quote(id)} cannot be served: ${WHY[obstacleOf(reaches, id) ?? 'network']}. Nothing was changed. Without ?strict=true it waits as a member.`
    : `${quote(id)} cannot be protected: no second path to it has room for the "bandwidth". Nothing was changed. Without ?strict=true it is served on one path.`;
  throw new Refusal('cannot-serve', detail, { unreachable: [...new Set(failed)].slice(0, 100) });
}
