import { slotOf } from '../store.js';

/** Encoding would leave it as it is. */
const PLAIN = /^\w+\/[\w.-]+$/;

/** So that no name can close the hash tag, end in another key's suffix, or read as a pattern. */
const encode = (text: string): string =>
  PLAIN.test(text) ? text : encodeURIComponent(text).replace('%2F', '/').replaceAll('*', '%2A');

/**
 * The hash that holds a log's head and snapshot. The slot is its hash tag. Other keys add a suffix to it: `:log` for the
 * stream of entries, and beside a slot's own log `:list`, `:usage` and `:sums`.
 */
export function recordKey(prefix: string, key: string): string {
  const slot = slotOf(key);
  return `${prefix}{${encode(slot)}}${slot === key ? '' : `:${encode(key.slice(slot.length + 1))}`}`;
}
