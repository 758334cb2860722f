import type { Json, Saved } from '../contract.js';

/** In the memo: the exceptions of the view that the tree was made on. */
export const EXCEPTIONS = '$drain-exceptions';
/** The drained things that a tree still crosses. Absent when there are none. */
export const DRAINED = '$drained';

export const drainedIn = (memo: Saved['memo']): readonly Json[] => (memo.get(DRAINED) as Json[] | undefined) ?? [];
