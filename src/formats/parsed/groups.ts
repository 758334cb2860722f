/** The affinities of nodes and links, and the shared-risk groups of links. */

import { MAX_NAME_LENGTH } from '../../protocol/common.js';
import { quote } from '../../protocol/refusal.js';
import type { Attributes, Value } from './attributes.js';
import { NO_VALUE } from './numbers.js';
import type { ParsedTopology } from './topology.js';

export interface Groups {
  source: string;
  /** By node or link. */
  values: (string[] | undefined)[];
}

export const MOST_GROUPS = 256;

export function readGroups(
  parsed: ParsedTopology,
  owners: 'Nodes' | 'Links',
  role: 'tags' | 'risks',
): Groups | undefined {
  const attributes: Attributes<string> = owners === 'Nodes' ? parsed.nodeAttributes : parsed.linkAttributes;
  const describe = (index: number): string =>
    owners === 'Nodes' ? quote(parsed.ids[index]) : parsed.describeLink(index);
  const values: Groups['values'] = [];
  const sources = new Set<string>();
  let size = 0;
  for (const { name, values: cells } of attributes.withRole(role)) {
    const canBeMask = /admin/i.test(name);
    for (const [index, cell] of cells.entries()) {
      if (cell === undefined) continue;
      const items = (canBeMask && bitsOf(cell)) || itemsOf(cell);
      // A default in DOT or GraphML is written once, and may stand for a million copies.
      size += Math.max(String(cell).length, 4 * items.length);
      if (size > parsed.limits.maxUploadBytes) {
        parsed.warnings.note(`Written one by one, ${quote(name)} is past MAX_UPLOAD_BYTES, so no ${role} were read.`);
        return undefined;
      }
      const all = [...new Set([...(values[index] ?? []), ...items])];
      const kept = all.filter((item) => item.length <= MAX_NAME_LENGTH).slice(0, MOST_GROUPS);
      if (kept.length < all.length) {
        parsed.warnings.count(`${owners} with ${role} too long or too many to keep`, () => describe(index));
      }
      if (items.length === 0 || kept.length === 0) continue;
      values[index] = kept;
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
