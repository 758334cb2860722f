import { MAX_MAGNITUDE } from '../../protocol/common.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import { listNames } from '../problems.js';
import { type Amounts, readAmounts } from './amounts.js';
import type { Column } from './attributes.js';
import type { Coordinates } from './geography.js';
import { DELAYS, isCapacity, type LinkRole, quantityOf } from './names.js';
import { NO_VALUE } from './numbers.js';
import type { ParsedTopology } from './topology.js';
import { type Dimension, scale, unitNamed } from './units.js';
import { sameName } from './words.js';

export interface Weights {
  source: string;
  /** By link; NaN where the file gives none. */
  values: Float64Array;
  /** The unit of the values, if they have one. */
  unit?: string;
}

const DIMENSIONS: Dimension[] = ['length', 'time', 'rate'];

export function chooseWeights(parsed: ParsedTopology, coordinates: Coordinates, lengths: () => Float64Array): Weights {
  const { weight: requested } = parsed.options;
  const hops = (): Weights => ({ source: 'hops', values: new Float64Array(parsed.from.length).fill(1) });
  const distance = (): Weights => ({ source: 'distance', values: lengths() });

  if (requested === undefined) {
    const column = onlyCost(parsed);
    if (column) return parseColumn(parsed, column);
    const fallback = coordinates.lat.some(Number.isNaN) ? hops() : distance();
    if (!parsed.conventions.onlyOwnCost) mentionUnusedNumbers(parsed, fallback.source);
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
  const named = linkAttributes
    .withRole('cost')
    .filter(({ name }) => !conventions.onlyOwnCost || name === conventions.costAttribute);
  const own = named.find(({ name }) => name === conventions.costAttribute);
  if (own && isCandidate(parsed, own)) return own;
  const weight = named.find(({ name }) => name === 'weight') ?? named.find(({ name }) => sameName(name, 'weight'));
  if (weight && isCandidate(parsed, weight)) {
    mentionRivals(parsed, weight, named);
    return weight;
  }
  const costs = named.filter((column) => isCandidate(parsed, column));
  if (costs.length < 2) return costs[0];
  const candidates = costs.map(({ name }) => name);
  const example = encodeURIComponent(Buffer.from(candidates[0]).toString());
  throw new Refusal(
    'ambiguous-file',
    `The weight could be any of ${listNames(candidates)}. Choose one, as in ?weight=${example}, or use ?weight=hops.`,
    { candidates },
  );
}

/** A delay is no rival: it is read as the delay. */
function mentionRivals({ warnings }: ParsedTopology, weight: Column<LinkRole>, costs: Column<LinkRole>[]): void {
  const rivals = costs
    .filter((column) => column !== weight && column.values.length > 0 && !DELAYS.includes(quantityOf(column.name)))
    .map(({ name }) => name);
  if (rivals.length === 0) return;
  warnings.note(`The weights are ${quote(weight.name)}. ?weight= can name another: ${listNames(rivals)}.`);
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

function parseColumn(parsed: ParsedTopology, column: Column<LinkRole>): Weights {
  const amounts = readAmounts(parsed, column, 'weight', (fault) => {
    throw fault();
  });
  const unit = convertToSmallestUnit(parsed, column.name, amounts);
  if (amounts.values.length > 1 && amounts.values.every((weight) => weight === 0)) {
    parsed.warnings.note(`Every ${quote(column.name)} is 0, so all trees cost the same. Try ?weight=hops.`);
  }
  return { source: column.name, values: amounts.values, unit };
}

/** Gives the unit that the values then have. */
function convertToSmallestUnit(
  parsed: ParsedTopology,
  name: string,
  { values, units, refuse }: Amounts,
): string | undefined {
  // Zero is zero in any unit.
  const firstUses = new Map<string, number>();
  values.forEach((value, link) => {
    if (value > 0 && !firstUses.has(units[link] ?? '')) firstUses.set(units[link] ?? '', link);
  });
  const spellings = [...firstUses.keys()];
  const other = spellings.find((each) => each.toLowerCase() !== spellings[0].toLowerCase());
  if (other === undefined) return spellings[0] || undefined;
  const dimension = DIMENSIONS.find((each) => spellings.every((spelling) => unitNamed(spelling, [each])));
  if (!dimension)
    throw refuse(firstUses.get(other) ?? 0, 'and earlier links are in another unit. Use one unit throughout');

  const known = spellings.flatMap((spelling) => unitNamed(spelling, [dimension]) ?? []);
  const smallest = known.reduce((least, unit) => (unit.size < least.size ? unit : least));
  const factors = new Map(known.map(({ size }, at) => [spellings[at], size / smallest.size]));
  values.forEach((value, link) => {
    values[link] = scale(value, factors.get(units[link] ?? '') ?? 1);
    if (values[link] > MAX_MAGNITUDE) throw refuse(link, `and a weight must be at most ${MAX_MAGNITUDE}`);
  });
  parsed.warnings.note(`${quote(name)} has several units, and was converted to the smallest: ${smallest.symbol}.`);
  return smallest.symbol;
}

/** The weights of the way back, in the unit of `forward`. One that cannot be read is left out. */
export function weighReverse(parsed: ParsedTopology, column: Column<LinkRole>, forward: Weights): Float64Array {
  const onFault = (fault: () => Refusal): void =>
    parsed.warnings.count('Links whose reverse weight cannot be read, left without one', () =>
      fault().message.slice(0, -1),
    );
  const given = { ...column, values: column.values.map((cell) => (NO_VALUE.test(String(cell)) ? undefined : cell)) };
  const { values, units, refuse } = readAmounts(parsed, given, 'weight', onFault, forward.source);
  units.forEach((spelling, link) => {
    if (!spelling || spelling.toLowerCase() === forward.unit?.toLowerCase()) return;
    const wanted = unitNamed(forward.unit ?? '', DIMENSIONS);
    const unit = wanted && unitNamed(spelling, [wanted.dimension]);
    values[link] = unit ? scale(values[link], unit.size / wanted.size) : Number.NaN;
    if (values[link] <= MAX_MAGNITUDE) return;
    values[link] = Number.NaN;
    onFault(() => refuse(link, `which cannot be given in the unit of ${quote(forward.source)}`));
  });
  return values;
}

/** Graph tools agree that a link without a `weight` weighs 1. Any other attribute can only be that of the way back. */
export function missingWeight(parsed: ParsedTopology, link: number, source: string, reverse?: number): number {
  if (parsed.conventions.tabular || !sameName(source, 'weight')) {
    if (reverse !== undefined) return reverse;
    const ends = [parsed.from[link], parsed.to[link]].map((node) => quote(parsed.ids[node])).join(' to ');
    throw parsed.refuse(parsed.places[link], `the link ${ends} has no ${quote(source)}. Add it, or use ?weight=hops`);
  }
  parsed.warnings.count('Links without a weight, given weight 1', () => parsed.describeLink(link));
  return 1;
}
