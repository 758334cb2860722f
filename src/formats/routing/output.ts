/** What vtysh prints, for one command or for several in a row. */

import { Refusal } from '../../protocol/refusal.js';
import { linesOf } from '../lines.js';
import { parseJson } from '../parsers/json/dialect.js';
import type { ReadLimits } from '../types.js';

/** The JSON documents in the text, whatever tables and prompts lie around them. Undefined if it holds none. */
export function documentsIn(text: string, { maxNesting }: ReadLimits): unknown[] | undefined {
  const start = text.search(/\{\s*"/);
  if (start < 0) return undefined;
  const documents = text.slice(start, text.lastIndexOf('}') + 1 || undefined).replace(/\}[^{}[\]",]*\{/g, '},{');
  return parseJson(`[${documents}]`, maxNesting + 1) as unknown[];
}

/** The lines, trimmed and with plain spaces. Routers in different VRFs cannot reach each other, so there may be only one. */
export function* linesOfOneVrf(text: string): Generator<[content: string, line: number]> {
  const vrfs = new Set<string>();
  for (const [content, line] of linesOf(text)) {
    const trimmed = content.trim().replaceAll('\u00a0', ' ');
    const vrf = /^vrf(?: name)? *: (\S+)$/i.exec(trimmed)?.[1];
    if (vrf !== undefined && vrfs.add(vrf).size > 1) throw severalVrfs();
    if (trimmed !== '') yield [trimmed, line];
  }
}

export function severalVrfs(): Refusal {
  return new Refusal(
    'ambiguous-file',
    'The output holds several VRFs. Name one in the command, in place of "vrf all".',
  );
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
}
