/** Units of length, time and data rate. */

export type Dimension = 'length' | 'time' | 'rate';

export interface Unit {
  symbol: string;
  dimension: Dimension;
  /** In km, ms or Mbit/s. */
  size: number;
}

const rate = (prefix: string, word: string): string =>
  `${prefix}|(${prefix}|${word})(b|bits?)(ps|/s|/sec|persec)?|${prefix}be`;

const UNITS: [Dimension, symbol: string, size: number, spellings: string][] = [
  ['length', 'km', 1, 'kms?|kilomet(er|re)s?'],
  ['length', 'm', 1e-3, 'm|met(er|re)s?'],
  ['length', 'cm', 1e-5, 'cm|centimet(er|re)s?'],
  ['length', 'mi', 1.609344, 'mi|miles?'],
  ['length', 'ft', 3.048e-4, 'ft|foot|feet'],
  ['length', 'in', 2.54e-5, 'in|inch|inches'],
  ['time', 's', 1e3, 's|secs?|seconds?'],
  ['time', 'ms', 1, 'ms|msecs?|millis|milliseconds?'],
  ['time', 'µs', 1e-3, '[uµμ](s|secs?)|micros|microseconds?'],
  ['time', 'ns', 1e-6, 'ns|nsecs?|nanos|nanoseconds?'],
  ['rate', 'bit/s', 1e-6, 'bps|b/s|bits?(/s|/sec|persec)?'],
  ['rate', 'byte/s', 8e-6, 'bytes?(/s|/sec|persec)?'],
  ['rate', 'kbit/s', 1e-3, rate('k', 'kilo')],
  ['rate', 'Mbit/s', 1, rate('m', 'mega')],
  ['rate', 'Gbit/s', 1e3, `${rate('g', 'giga')}|ge|gige?`],
  ['rate', 'Tbit/s', 1e6, rate('t', 'tera')],
];
const PATTERNS = UNITS.map(([dimension, symbol, size, spellings]): [RegExp, Unit] => [
  new RegExp(`^(${spellings})$`, 'i'),
  { symbol, dimension, size },
]);

/** The first of the dimensions that has the unit decides: `M` is a metre or a megabit. */
export function unitNamed(text: string, dimensions: readonly Dimension[]): Unit | undefined {
  const trimmed = text.trim();
  for (const dimension of dimensions) {
    const unit = PATTERNS.find(([pattern, each]) => each.dimension === dimension && pattern.test(trimmed))?.[1];
    if (!unit) continue;
    const inBytes = dimension === 'rate' && /^[kKMGT]B(ps|\/s)$/.test(trimmed);
    return inBytes ? { ...unit, symbol: `${trimmed[0]}B/s`, size: 8 * unit.size } : unit;
  }
  return undefined;
}

/** A product, without the noise that binary fractions leave in its last digits. */
export function scale(value: number, factor: number): number {
  return factor === 1 ? value : Number((value * factor).toPrecision(14));
}
