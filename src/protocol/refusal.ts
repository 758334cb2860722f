import type { Problem } from './common.js';

/** Every error code of the API, with its HTTP status. Codes are stable: programs branch on them. */
export const STATUS_OF = {
  'malformed-request': 400,
  'invalid-field': 400,
  unauthorized: 401,
  'read-only': 403,
  'forbidden-origin': 403,
  'forbidden-host': 403,
  'no-such-route': 404,
  'no-such-topology': 404,
  'no-such-session': 404,
  'method-not-allowed': 405,
  'session-exists': 409,
  'topology-in-use': 409,
  'root-cannot-leave': 409,
  'deletions-only': 409,
  'member-moved': 409,
  'cannot-serve': 409,
  'cursor-gone': 410,
  'cursor-mismatch': 412,
  'limit-exceeded': 413,
  'invalid-option': 422,
  'invalid-topology': 422,
  'invalid-change': 422,
  'invalid-place': 422,
  'missing-distance': 422,
  'unknown-node': 422,
  'unknown-link': 422,
  'ambiguous-label': 422,
  'ambiguous-file': 422,
  'unreadable-file': 422,
  'no-coordinates': 422,
  'upgrade-required': 426,
  'rate-limited': 429,
  'internal-error': 500,
  'damaged-record': 500,
  'newer-format': 500,
  'store-unavailable': 503,
} as const;

export type Code = keyof typeof STATUS_OF;

/** A request that was turned down. The message says what to do; `extras` become fields of the problem document. */
export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    readonly code: Code,
    detail: string,
    readonly extras: Partial<Problem> = {},
  ) {
    super(detail);
  }
}

/** A user's text as it appears in a message: quoted, escaped and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
