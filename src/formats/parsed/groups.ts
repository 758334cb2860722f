/** Each link's affinities and shared-risk groups. */

import { MAX_NAME_LENGTH } from '../../protocol/common.js';
import { quote } from '../../protocol/refusal.js';
import type { Value } from './attributes.js';
import { NO_VALUE } from './numbers.js';
import type { ParsedTopology } from './topology.js';

export interface Groups {
  source: string;
  /** By link. */
  values: (string[] | undefined)[];
}

export const MOST_GROUPS = 256;

export function readGroups(parsed: ParsedTopology, role: 'tags' | 'risks'): Groups | undefined {
  const values: Groups['values'] = [];
  const sources = new Set<string>();
  let size = 0;
  for (const { name, values: cells } of parsed.linkAttributes.withRole(role)) {
    const canBeMask = /admin/i.test(name);
    for (const [link, cell] of cells.entries()) {
      if (cell === undefined) continue;
      const items = (canBeMask && bitsOf(cell)) || itemsOf(cell);
      // A default in DOT or GraphML is written once, and may stand for a million copies.
      size += Math.max(String(cell).length, 4 * items.length);
      if (size > parsed.limits.maxUploadBytes) {
        parsed.warnings.note(`Written link by link, ${quote(name)} is past MAX_UPLOAD_BYTES, so no ${role} were read.`);
        return undefined;
      }
      const all = [...new Set([...(values[link] ?? []), ...items])];
      const kept = all.filter((item) => item.length <= MAX_NAME_LENGTH).slice(0, MOST_GROUPS);
      if (kept.length < all.length) {
        parsed.warnings.count(`Links with ${role} too long or too many to keep`, () => parsed.describeLink(link));
      }
      if (items.length === 0 || kept.length === 0) continue;
      values[link] = kept;
      sources.add(name);
    }
  }
  return sources.size === 0 ? undefined : { source: [...sources].join(', '), values };
}

/** `red;blue`, `['red', 'blue']`, `10 20`, or a list that the file gave as one: an item in each line. */
function itemsOf(cell: Value): string[] {
  const text = String(cell);
  const items = text.includes('\n')
    ? text.split('\n')
    : text.replace(/^[[({]|[\])}]$|['"]/g, '').split(/^[\d ]+$/.test(text) ? ' ' : /[,;|]/);
  return items
    .map((item) => item.trim())
    .filter((item) => item && !NO_VALUE.test(item) && item !== '_networkx_list_start');
}

/** An administrative group is a mask (RFC 3630): `5`, `0x5` and `00:00:00:05` all give bit0 and bit2. */
function bitsOf(cell: Value): string[] | undefined {
  const text = String(cell).replace(/^[\da-f]{2}(:[\da-f]{2})+$/i, (bytes) => `0x${bytes.replaceAll(':', '')}`);
  if (!/^(\d{1,20}|0x[\da-f]{1,64})$/i.test(text)) return undefined;
  return [...BigInt(text).toString(2)].reverse().flatMap((digit, bit) => (digit === '1' ? `bit${bit}` : []));
}
