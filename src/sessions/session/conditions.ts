import { Refusal } from '../../protocol/refusal.js';

/** What every write takes. */
export interface Conditions {
  /** The cursors of which one must be the present one; `*` is any. */
  ifMatch?: string[];
  /** `If-None-Match: *`. */
  mustBeNew?: boolean;
  dryRun?: boolean;
  /** Of a dry run: aborts when its caller leaves. */
  signal?: AbortSignal;
}

export function checkMatch({ ifMatch }: Conditions, cursor: string | undefined): void {
  if (!ifMatch || (cursor !== undefined && (ifMatch.includes(cursor) || ifMatch.includes('*')))) return;
  const now = cursor === undefined ? 'there is nothing under this name' : `the cursor is now "${cursor}"`;
  throw new Refusal(
    'cursor-mismatch',
    `If-Match failed: ${now}. Read the state again, and retry if the change still applies.`,
    { cursor },
  );
}

/** For a write that creates the name, or finds it taken. */
export function checkPut(conditions: Conditions, cursor: string | undefined): void {
  checkMatch(conditions, cursor);
  if (!conditions.mustBeNew || cursor === undefined) return;
  throw new Refusal('cursor-mismatch', 'If-None-Match failed: this name is taken. Choose another.', { cursor });
}

export function checkBatch(size: number, maxBatch: number): void {
  if (size <= maxBatch) return;
  throw new Refusal(
    'limit-exceeded',
    `The request holds ${size} changes, and the limit is ${maxBatch} (MAX_BATCH). Split it.`,
  );
}
