const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const PRECISE = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 4 });
const SCIENTIFIC = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 4, notation: 'scientific' });

export function figure(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-4)) return SCIENTIFIC.format(value);
  return (size >= 1000 ? WHOLE : PRECISE).format(value);
}

export const counted = (count: number, noun: string): string => `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;

/** The first few, and how many more there are. */
export function listed(names: string[], most = 3): string {
  const first = names.slice(0, most).join(', ');
  return names.length > most ? `${first} and ${figure(names.length - most)} more` : first;
}

/** Leaves out those that do not apply. */
export const sentences = (all: (string | false | undefined)[]): string => all.filter(Boolean).join(' ');

/** By the browser's clock and time zone. A moment of another day has its date too. */
export function moment(time: Date): string {
  const clock = time.toLocaleTimeString('en-GB');
  if (time.toDateString() === new Date().toDateString()) return clock;
  return `${time.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' })} ${clock}`;
}

/** Rounding error must not print as -0.0%. */
export const percent = (share: number): string => `${(Math.round(share * 1000) / 10 + 0).toFixed(1)}%`;

/** A bound is rounded up, or it would claim too much. What is left of a sum's rounding error does not count. */
export const atMost = (share: number): string => `≤ ${percent(Math.ceil(share * 1000 - 1e-6) / 1000)}`;

/** Puts leaf2 before leaf10. */
export const inNaturalOrder: (a: string, b: string) => number = new Intl.Collator('en', { numeric: true }).compare;

/** For searching: sets case and accents aside. */
export const fold = (text: string): string => text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : `${error}`);
