import { MAX_MAGNITUDE } from '../../protocol/common.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { Column } from './attributes.js';
import { type Coordinates, measureLinks } from './geography.js';
import { isCapacity, type LinkRole, sameName } from './names.js';
import { decimalMarkOf, parseDigits, splitUnit } from './numbers.js';
import type { ParsedTopology } from './topology.js';

export interface Weights {
  source: string;
  /** By link; NaN where the file gives none. */
  values: Float64Array;
}

const NO_VALUE = /^(nan|na|n\/a|null|none|-)$/i;

export function listNames(names: string[]): string {
  return names.slice(0, 12).map(quote).join(', ') + (names.length > 12 ? ', …' : '');
}

export function chooseWeights(parsed: ParsedTopology, coordinates: Coordinates): Weights {
  const { weight: requested } = parsed.options;
  const hops = (): Weights => ({ source: 'hops', values: new Float64Array(parsed.from.length).fill(1) });
  const distance = (): Weights => ({ source: 'distance', values: measureLinks(parsed, coordinates) });

  if (requested === undefined) {
    const column = onlyCost(parsed);
    if (column) return parseColumn(parsed, column);
    const fallback = coordinates.lat.some(Number.isNaN) ? hops() : distance();
    mentionUnusedNumbers(parsed, fallback.source);
    return fallback;
  }
  if (sameName(requested, 'hops')) return hops();
  const column = parsed.linkAttributes.named(requested);
  if (column) {
    if (sameName(requested, 'distance') && !coordinates.lat.every(Number.isNaN)) {
      parsed.warnings.note(`The weights are the links' own ${quote(column.name)}, not great-circle distances.`);
    }
    return parseColumn(parsed, column);
  }
  if (sameName(requested, 'distance')) return distance();
  if (parsed.from.length === 0) return hops();
  const names = parsed.linkAttributes.names();
  const choices = names.length === 0 ? '' : `one of ${listNames(names)}, or `;
  throw new Refusal('invalid-option', `No link has ${quote(requested)}. Set ?weight= to ${choices}hops or distance.`);
}

function onlyCost(parsed: ParsedTopology): Column<LinkRole> | undefined {
  const { linkAttributes, conventions } = parsed;
  const costs = linkAttributes.columns.filter((column) => column.role === 'cost' && isCandidate(parsed, column));
  const own = costs.find(({ name }) => name === conventions.costAttribute);
  if (own || costs.length < 2) return own ?? costs[0];
  const candidates = costs.map(({ name }) => name);
  const example = encodeURIComponent(Buffer.from(candidates[0]).toString());
  throw new Refusal(
    'ambiguous-file',
    `The weight could be any of ${listNames(candidates)}. Choose one, as in ?weight=${example}, or use ?weight=hops.`,
    { candidates },
  );
}

/** A cost that few links have is a remark on those links, and not the weight of all. */
function isCandidate({ from, conventions, warnings }: ParsedTopology, { name, values }: Column<LinkRole>): boolean {
  const given = values.filter((value) => typeof value === 'number' || (value && !NO_VALUE.test(value))).length;
  if (given === 0) return false;
  if (2 * given >= from.length || conventions.tabular || sameName(name, 'weight')) return true;
  warnings.note(`Only ${given} of ${from.length} links have ${quote(name)}, so it is not the weight.`);
  return false;
}

function mentionUnusedNumbers({ linkAttributes, warnings }: ParsedTopology, source: string): void {
  const unused = [...linkAttributes.ignored]
    .filter(([name, numeric]) => numeric && name !== 'key' && !isCapacity(name))
    .map(([name]) => name);
  if (unused.length === 0) return;
  warnings.note(
    `No cost attribute was recognised, so the weights are ${source}. ?weight= can name one of: ${listNames(unused)}.`,
  );
}

function parseColumn(parsed: ParsedTopology, { name, values }: Column<LinkRole>): Weights {
  const refuse = (link: number, cause: string, code?: 'ambiguous-file'): Refusal =>
    parsed.refuse(parsed.places[link], `${quote(name)} is ${quote(String(values[link]))}, ${cause}`, code);
  const mark = decimalMarkOf(values, parsed.conventions.decimalMark ?? '.');
  if (typeof mark === 'object') {
    const cause = 'which could hold a decimal mark or a thousands separator. Save the numbers without the latter';
    throw refuse(mark.ambiguous, `${cause}, or with other than three decimals`, 'ambiguous-file');
  }

  let commonUnit: string | undefined;
  const parse = (text: string, link: number): number => {
    const [digits, unit] = splitUnit(text) ?? ['', ''];
    const number = parseDigits(digits, mark);
    if (Number.isNaN(number)) {
      const otherMark = !Number.isNaN(parseDigits(digits, mark === '.' ? ',' : '.'));
      if (otherMark) throw refuse(link, `but other rows have "${mark}" as the decimal mark`, 'ambiguous-file');
      throw refuse(link, 'which is not a number. Correct it, or choose other weights with ?weight=');
    }
    if (number === 0) return 0;
    commonUnit ??= unit;
    if (unit !== commonUnit) throw refuse(link, 'and earlier links are in another unit. Use one unit throughout');
    return number;
  };

  const weights = new Float64Array(parsed.from.length).fill(Number.NaN);
  for (let link = 0; link < weights.length; link++) {
    const value = values[link];
    if (value === undefined || parsed.from[link] === parsed.to[link]) continue;
    weights[link] = typeof value === 'number' ? value : parse(value, link);
    if (weights[link] < 0)
      throw refuse(link, 'and a weight cannot be negative. Correct it, or choose other weights with ?weight=');
    if (weights[link] > MAX_MAGNITUDE) throw refuse(link, `and a weight must be at most ${MAX_MAGNITUDE}`);
  }
  return { source: name, values: weights };
}

/** Graph tools agree that a link without a `weight` weighs 1. No other attribute has such a custom. */
export function missingWeight(parsed: ParsedTopology, link: number, source: string): number {
  if (parsed.conventions.tabular || !sameName(source, 'weight')) {
    const ends = [parsed.from[link], parsed.to[link]].map((node) => quote(parsed.ids[node])).join(' to ');
    throw parsed.refuse(parsed.places[link], `the link ${ends} has no ${quote(source)}. Add it, or use ?weight=hops`);
  }
  parsed.warnings.count('Links without a weight, given weight 1', () => parsed.describeLink(link));
  return 1;
}
