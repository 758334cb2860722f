import { unguardFormula } from '../../formula.js';
import type { ParsedTopology } from '../../parsed/topology.js';

/** The same to the eye: accents composed, one kind of space, none at the ends, no zero-width marks. */
function tidy(name: string): string {
  if (/^[!-~]*$/.test(name)) return name;
  return name
    .replace(/[\u200b\ufeff]/g, '')
    .replace(/\s+/g, ' ')
    .trim()
    .normalize();
}

/** The nodes that a table's cells name. Spellings that differ invisibly are one node, under the tidy spelling. */
export class Spellings {
  private readonly untidy = new Map<string, number>();

  constructor(private readonly parsed: ParsedTopology) {}

  node(cell: string, line: number): number {
    const { parsed, untidy } = this;
    const name = unguardFormula(cell);
    if (parsed.has(name)) return parsed.node(name, line);
    const key = tidy(name);
    const twin = parsed.has(key) ? parsed.node(key, line) : untidy.get(key);
    if (twin === undefined || key === '') {
      const node = parsed.node(name, line);
      if (key !== name) untidy.set(key, node);
      return node;
    }
    if (key.length <= parsed.ids[twin].length) parsed.ids[twin] = key;
    parsed.warnings.note(
      'Names that differ only invisibly (in spaces, or in how accents are encoded) were read as one.',
    );
    return twin;
  }
}
