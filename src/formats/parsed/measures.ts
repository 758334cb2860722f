/** Each link's capacity and delay. What the request names must be right; a guess never refuses a file. */

import { MAX_MAGNITUDE } from '../../protocol/common.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import { listNames } from '../problems.js';
import { readAmounts } from './amounts.js';
import type { Column } from './attributes.js';
import type { Coordinates } from './geography.js';
import { CAPACITIES, DELAYS, isCapacity, type LinkRole, quantityOf } from './names.js';
import type { ParsedTopology } from './topology.js';
import { type Dimension, scale, type Unit, unitNamed } from './units.js';
import { sameName, wordsOf } from './words.js';

export interface Measure {
  source: string;
  /** The file's unit, for the answer. */
  unit: string;
  /** In Mbit/s or ms, by link; NaN where the file gives none. */
  values: Float64Array;
}

type Field = 'capacity' | 'delay';

/** Light in glass. */
const MS_PER_KM = 0.005;

/** `doubtfulAbove`: a larger number without a unit is hardly in ours. */
const FIELDS: Record<Field, { quantities: string[]; dimensions: Dimension[]; unit: string; doubtfulAbove: number }> = {
  capacity: { quantities: [...CAPACITIES, ''], dimensions: ['rate'], unit: 'Mbit/s', doubtfulAbove: 2e6 },
  delay: {
    quantities: DELAYS,
    dimensions: ['time', 'length'],
    unit: 'ms',
    doubtfulAbove: 2000,
  },
};

/** Attributes that have the same unit in whatever format they turn up: the Topology Zoo's, and RFC 8776's. */
const FIXED_UNITS = new Map([
  ['linkspeedraw', 'bit/s'],
  ['tedelaymetric', 'µs'],
]);

export function chooseCapacity(parsed: ParsedTopology): Measure | undefined {
  const { linkAttributes, options, warnings } = parsed;
  const columns = linkAttributes.withRole('capacity');
  const others = [...linkAttributes.ignored.keys()].filter((name) => isCapacity(name) && !/mtu|unit/i.test(name));
  if (options.capacity === undefined && others.length > 0 && columns.every(({ values }) => values.length === 0))
    warnings.note(`The links have no capacity. ?capacity= can name one of: ${listNames(others)}.`);
  return choose(parsed, 'capacity', columns);
}

export function chooseDelay(
  parsed: ParsedTopology,
  { lat }: Coordinates,
  lengths: () => Float64Array,
): Measure | undefined {
  const { linkAttributes, options } = parsed;
  const costs = linkAttributes.withRole('cost');
  if (!sameName(options.delay ?? '', 'distance')) return choose(parsed, 'delay', costs);
  const isLength = ({ name }: Column<LinkRole>): boolean => /^(km|miles|dist|distance|length)$/.test(wordsOf(name)[0]);
  const own = linkAttributes.named('distance') ?? (lat.every(Number.isNaN) ? costs.find(isLength) : undefined);
  if (own) return convert(parsed, 'delay', own, 'km');
  return { source: 'distance', unit: 'km', values: lengths().map((km) => scale(km, MS_PER_KM)) };
}

function choose(parsed: ParsedTopology, field: Field, columns: Column<LinkRole>[]): Measure | undefined {
  const requested = parsed.options[field];
  if (requested === 'none') return undefined;
  const column = requested === undefined ? guess(parsed, field, columns) : parsed.linkAttributes.named(requested);
  if (column) return convert(parsed, field, column, FIELDS[field].unit);
  if (requested === undefined && parsed.options[`${field}Unit`] === undefined) return undefined;
  const choices = listNames(['none', ...(field === 'delay' ? ['distance'] : []), ...parsed.linkAttributes.names()]);
  throw new Refusal('invalid-option', `No link has ${quote(requested ?? field)}. Set ?${field}= to one of ${choices}.`);
}

function guess(parsed: ParsedTopology, field: Field, columns: Column<LinkRole>[]): Column<LinkRole> | undefined {
  const given = columns.filter(({ values }) => values.length > 0);
  const { quantities } = FIELDS[field];
  const own = given.find(({ name }) => name === parsed.conventions[field]?.[0]);
  if (own) return own;
  for (const quantity of quantities) {
    const alike = given.filter(({ name }) => quantityOf(name) === quantity);
    const fixed = alike.find(({ name }) => FIXED_UNITS.has(wordsOf(name).join('')));
    if (fixed) return fixed;
    if (alike.length === 1) {
      const rivals = given.filter(
        (other) => other !== alike[0] && field === 'capacity' && CAPACITIES.includes(quantityOf(other.name)),
      );
      if (rivals.length > 0)
        parsed.warnings.note(
          `The capacity is ${quote(alike[0].name)}. ?capacity= can name another: ${listNames(rivals.map(({ name }) => name))}.`,
        );
      return alike[0];
    }
    if (alike.length === 0) continue;
    const names = listNames(alike.map(({ name }) => name));
    parsed.warnings.note(`The ${field} could be any of ${names}, so none was read. Choose one with ?${field}=.`);
    break;
  }
  return undefined;
}

/** The unit of the values that have none of their own: from the request, the format, or a name such as `delay_us`. */
function statedUnit({ options, conventions }: ParsedTopology, field: Field, name: string): Unit | undefined {
  const { dimensions } = FIELDS[field];
  const requested = options[`${field}Unit`];
  if (requested !== undefined) {
    const unit = unitNamed(requested, dimensions);
    if (unit) return unit;
    const examples = field === 'delay' ? 's, ms, us, ns or km' : 'bps, kbps, Mbps, Gbps or byte/s';
    throw new Refusal('invalid-option', `?${field}Unit= is ${quote(requested)}. Use ${examples}.`);
  }
  const [ownName, ownUnit] = conventions[field] ?? [];
  const words = wordsOf(name);
  const lastToken = /[\p{L}/]+(?=\W*$)/u.exec(name)?.[0];
  const spellings = [
    name === ownName ? ownUnit : undefined,
    conventions.unitOfAllRates,
    FIXED_UNITS.get(words.join('')),
    lastToken,
    ...words,
  ];
  return spellings.flatMap((each) => (each && each !== 'in' && unitNamed(each, dimensions)) || [])[0];
}

/** The way back has the unit of the attribute `forward`, unless it gives its own. */
export function measureReverse(
  parsed: ParsedTopology,
  field: Field,
  column: Column<LinkRole>,
  forward: string,
): Float64Array | undefined {
  const usual = field === 'delay' && sameName(parsed.options.delay ?? '', 'distance') ? 'km' : FIELDS[field].unit;
  return convert(parsed, field, column, usual, forward)?.values;
}

function convert(
  parsed: ParsedTopology,
  field: Field,
  column: Column<LinkRole>,
  usual: string,
  forward?: string,
): Measure | undefined {
  const { name } = column;
  const { dimensions, doubtfulAbove } = FIELDS[field];
  const isGuess = parsed.options[field] === undefined || forward !== undefined;
  const what = forward === undefined ? field : `reverse ${field}`;
  const onFault = (fault: () => Refusal): void => {
    if (!isGuess) throw fault();
    parsed.warnings.count(`Links whose ${what} cannot be read, left without one`, () => fault().message.slice(0, -1));
  };
  const { values, units, refuse } = readAmounts(parsed, column, field, onFault, forward);
  const stated =
    statedUnit(parsed, field, name) ?? (forward === undefined ? undefined : statedUnit(parsed, field, forward));
  // Inventories give a bare "speed" in kbit/s, Mbit/s or Gbit/s, and it may even be a road's.
  if (isGuess && !stated && units.length === 0 && sameName(name, 'speed')) {
    const remedy = 'Give its unit, as in ?capacityUnit=Gbps or ?capacityUnit=Mbps';
    parsed.warnings.note(`${quote(name)} has no unit, so it was not read, and the links have no capacity. ${remedy}.`);
    return undefined;
  }

  const bySpelling = new Map([['', stated ?? unitNamed(usual, dimensions)]]);
  const symbols = new Set<string>();
  values.forEach((value, link) => {
    if (Number.isNaN(value)) return;
    const spelling = units[link] ?? '';
    if (!bySpelling.has(spelling)) bySpelling.set(spelling, unitNamed(spelling, dimensions));
    const unit = bySpelling.get(spelling);
    values[link] = unit ? scale(value, unit.size * (unit.dimension === 'length' ? MS_PER_KM : 1)) : Number.NaN;
    if (!unit || values[link] > MAX_MAGNITUDE) {
      values[link] = Number.NaN;
      onFault(() => refuse(link, unit ? 'which is too large' : `and ${quote(spelling)} is not a unit of ${field}`));
    } else if (stated || spelling !== '') symbols.add(unit.symbol);
    else {
      symbols.add(`${usual} (assumed)`);
      if (values[link] <= doubtfulAbove) return;
      parsed.warnings.note(
        `${quote(name)} has no unit, and is very large for ${usual}. Give its unit with ?${field}Unit=.`,
      );
    }
  });
  return symbols.size === 0 ? undefined : { source: name, unit: [...symbols].join(', '), values };
}
