/** The words in the names of attributes and columns. */

export const vocabulary = (words: string): Set<string> => new Set(words.split(/\s+/));

/** `ietf-te:teDefault-Metric (ms)` gives te, default, metric, ms. */
export function wordsOf(name: string): string[] {
  const spaced = withoutModule(name)
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2');
  return spaced.toLowerCase().match(/\p{L}+|\d+/gu) ?? [];
}

/** YANG puts the module before a name. */
export function withoutModule(name: string): string {
  return name.replace(/^[\w.-]+:(?=\S)/, '');
}

export function sameName(one: string, other: string): boolean {
  return withoutModule(one).trim().toLowerCase() === withoutModule(other).trim().toLowerCase();
}
