/** The values that a link states for its own way back. They are never a reason to refuse a file. */

import { listNames } from '../problems.js';
import type { Column } from './attributes.js';
import { type Measure, measureReverse } from './measures.js';
import { type LinkRole, quantityOf, withoutReverse } from './names.js';
import type { ParsedTopology } from './topology.js';
import { type Weights, weighReverse } from './weights.js';
import { wordsOf } from './words.js';

const FIELDS = ['weight', 'delay', 'capacity'] as const;
const LONGEST_TEXT = 200;

/** By link; NaN where the file gives none. */
export type Reverse = Partial<Record<(typeof FIELDS)[number], Float64Array>>;

/** Each field's way back is the reverse of the attribute that it was read from, or else of its own name. */
export function readReverse(
  parsed: ParsedTopology,
  forward: { weight: Weights; delay?: Measure; capacity?: Measure },
): Reverse {
  const { linkAttributes, options, warnings } = parsed;
  const columns = [...linkAttributes.withRole('reverseAmount'), ...linkAttributes.withRole('reverse').flatMap(unpack)];
  const unused = new Set(columns.filter(({ values }) => values.length > 0));
  const given = [...unused];
  const reverse: Reverse = {};
  for (const field of FIELDS) {
    const source = forward[field]?.source;
    const isComputed = source !== undefined && !linkAttributes.named(source);
    const names = [isComputed ? undefined : source, options[field] || source === 'distance' ? undefined : field];
    // A weight has no unit to convert to, so there cost_km and reverse_cost_m do not match.
    const keyOf = (name: string): string => (field !== 'weight' && quantityOf(name)) || wordsOf(name).join('');
    const [column] = names.flatMap((name) =>
      given.filter((each) => name !== undefined && keyOf(withoutReverse(each.name)) === keyOf(name)),
    );
    if (!column) continue;
    unused.delete(column);
    reverse[field] =
      field === 'weight'
        ? weighReverse(parsed, column, forward.weight)
        : measureReverse(parsed, field, column, source ?? field);
  }
  const sources = FIELDS.map((field) => forward[field]?.source);
  const left = [...unused].map(({ name }) => name).filter((name) => !sources.includes(name));
  if (left.length > 0)
    warnings.note(`Not the reverse of the weight, delay or capacity, so not read: ${listNames(left)}.`);
  return reverse;
}

/** A format without nesting holds `reverse` as JSON or Python writes it: `{"weight": 5}`. */
function unpack({ name, values: cells }: Column<LinkRole>): Column<LinkRole>[] {
  return FIELDS.map((field) => {
    const pattern = new RegExp(`[{,]\\s*["']?${field}["']?\\s*:\\s*["']?([^\\s,"'}][^,"'}]*)`);
    const values: string[] = [];
    cells.forEach((cell, link) => {
      const match = typeof cell === 'string' && cell.length <= LONGEST_TEXT && pattern.exec(cell);
      if (match) values[link] = match[1].trim();
    });
    return { name: `${name}.${field}`, role: 'reverseAmount', values };
  });
}
