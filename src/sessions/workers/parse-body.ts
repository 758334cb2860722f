import { checkNesting } from '../../protocol/nesting.js';
import { Refusal } from '../../protocol/refusal.js';

type BodyLimits = Record<'maxNesting' | 'maxMembers' | 'maxBatch', number>;

const SPARE_CONTAINERS = 100;

/** PowerShell writes UTF-16. JSON starts with ASCII, so even with no byte-order mark a zero byte shows it. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xfe || first === 0) return 'utf-16be';
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

export function parseBody(bytes: Uint8Array, { maxNesting, maxMembers, maxBatch }: BodyLimits): unknown {
  let text: string;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new Refusal('malformed-request', 'The body is not UTF-8 text. Save it as UTF-8, and send it uncompressed.');
  }
  if (text.trim() === '') return undefined;
  // Three bytes of `{},` parse to some sixty. No good body holds more than an object and a place for each member.
  if (checkNesting(text, maxNesting) > 2 * Math.max(maxMembers, maxBatch) + SPARE_CONTAINERS) {
    throw new Refusal('limit-exceeded', 'The body holds more objects than MAX_MEMBERS or MAX_BATCH allow for.');
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    const advice = `With curl, put it in single quotes, as in -d '{"root":"A"}', or send a file with -d @FILE.`;
    throw new Refusal('malformed-request', `The body is not JSON: ${(error as Error).message}. ${advice}`);
  }
}
